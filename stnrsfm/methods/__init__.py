"""The project's methods. Their names and settings are public; reach them through `reconstruct` or Hydra."""

from stnrsfm.methods.flat import Flat
from stnrsfm.methods.plus.method import OursPlus
from stnrsfm.methods.union.union import UnionAsPrinted, UnionOfSubspaces

__all__ = ["Flat", "OursPlus", "UnionAsPrinted", "UnionOfSubspaces"]
