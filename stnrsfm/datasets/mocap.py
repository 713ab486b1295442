"""The eight motion-capture sequences from which the paper's pairs are made."""

from collections.abc import Sequence

from scipy.io import loadmat

from stnrsfm.datasets.compose import Y_UP_TO_Z_UP, Body, Protocol, compose, filmed
from stnrsfm.datasets.files import fetch
from stnrsfm.errors import InputError, require_choice
from stnrsfm.scene import Scene

SEQUENCES = ("dance", "drink", "face", "pickup", "shark", "stretch", "walking", "yoga")


def mocap_body(name: str) -> Body:
    """One of the sequences of Akhter et al. or Torresani et al."""
    require_choice("a source", name, *SEQUENCES)
    variables = loadmat(fetch(f"mocap/{'jaws' if name == 'shark' else name}.mat"))
    if "P3_gt" in variables:
        stacked = variables["P3_gt"]
        return Body(stacked.reshape(3, -1, stacked.shape[1]).swapaxes(0, 1)[:, Y_UP_TO_Z_UP])
    rotations = variables["Rs"].reshape(-1, 2, 3) if "Rs" in variables else None
    return Body(variables["S"].reshape(-1, 3, variables["S"].shape[1]), rotations)


def composed(sources: Sequence[str], protocol: Protocol) -> Scene:
    """Named sequences, side by side under one protocol."""
    if isinstance(sources, str) or not sources:
        raise InputError("dataset.sources must be a list such as [dance,yoga]")
    return compose("_".join(sources), [mocap_body(name) for name in sources], protocol)


def single(source: str) -> Scene:
    """One sequence with the tracks that its authors distribute, as the single-body literature uses it."""
    body = mocap_body(source)
    if body.own_rotations is None:
        return compose(source, [body], Protocol(name="as_distributed", own_cameras=True))
    return filmed(source, [body.shape], body.own_rotations)
