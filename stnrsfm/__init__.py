"""Multi-body non-rigid structure from motion. The names in `__all__` are the public interface."""

from stnrsfm.api import reconstruct
from stnrsfm.errors import InputError, ReconstructionWarning
from stnrsfm.methods.plus.model.body_model import BodyModel
from stnrsfm.methods.plus.model.storage import load_model, save_model
from stnrsfm.metrics import evaluate
from stnrsfm.models import learn_model
from stnrsfm.output.storage import load_result, save_result
from stnrsfm.reading.tracks import read_tracks
from stnrsfm.scene import Method, Problem, Reconstruction, Scene
from stnrsfm.stored import runs

__all__ = [
    "BodyModel",
    "InputError",
    "Method",
    "Problem",
    "Reconstruction",
    "ReconstructionWarning",
    "Scene",
    "evaluate",
    "learn_model",
    "load_model",
    "load_result",
    "read_tracks",
    "reconstruct",
    "runs",
    "save_model",
    "save_result",
]
