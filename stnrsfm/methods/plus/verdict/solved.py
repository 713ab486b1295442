"""A scene on its way from the solvers to the verdict."""

from typing import NamedTuple

from stnrsfm.methods.plus.verdict.trust import Trust
from stnrsfm.numerics import Array
from stnrsfm.scene import Reconstruction


class Solved(NamedTuple):
    """The answer so far, and what is known of each of its bodies."""

    answer: Reconstruction
    members: list[Array]  # indices into the scene's points
    trusts: list[Trust]
    clear_mirrors: list[bool]
    open_offsets: str | None  # why the depth between bodies is uncertain, if it is
