"""The recordings of one camera share a unit, and with that a world."""

import argparse
from pathlib import Path

import numpy as np

from stnrsfm.api.restoring import in_unit
from stnrsfm.api.unit import Unit
from stnrsfm.body_model import BodyModel
from stnrsfm.command.state import change_state, digest, read_state
from stnrsfm.errors import warn
from stnrsfm.models.scales import CLEAR_CHANGE, KNOWN_TILT
from stnrsfm.scene import Reconstruction


def in_the_shared_unit(result: Reconstruction, model: BodyModel | str, out: Path) -> Reconstruction | None:
    """The camera's height is the one length that all its recordings share. None for a recording that cannot.

    A model from tracks holds it. With any other, the first recording that shows the floor sets it for `out`.
    """
    if result.floor is None or result.intrinsics is None:
        warn("it shows no floor, so it has a unit of its own, and its world columns are empty")
        return None
    if isinstance(model, BodyModel) and model.floor is not None:
        same = result.details.get("same_camera") and np.isclose(result.floor[3], model.floor[3])
        shared = result if same else None
    else:
        if (first := read_state(out).get("camera")) is None:
            change_state(out, camera=(first := [*result.floor.tolist(), result.details["focal"]]))
        if KNOWN_TILT * np.hypot(*first[:2]) > CLEAR_CHANGE * abs(
            first[2]
        ):  # what an error of "up" does to that height
            warn("the camera is too level for its height to give a unit, so each recording takes its own bodies' size")
            return None
        # The depth stretches with an estimate of the focal length, so the floors are compared under the first one's.
        own = result.floor * [1, 1, result.details["focal"] / first[4], 1]
        own /= np.linalg.norm(own[:3])
        factor = first[3] / (own[3] or np.inf)
        same = own[:3] @ first[:3] > np.cos(5 * KNOWN_TILT) and 1 / 2 < factor < 2
        shared = in_unit(result, factor) if same else None
    if shared is None:
        warn("it seems to be from another camera than the rest, so it has a floor and a unit of its own")
    return shared


class SharedMetres:
    """The first recording in the shared unit sets them for `out`. So a smaller animal in a later one stays smaller."""

    def __init__(self, options: argparse.Namespace, model: BodyModel | str, out: Path) -> None:
        self.out, self.wants_length = out, options.length is not None
        known = model.checksum() if isinstance(model, BodyModel) else model
        self.settings = digest(
            known, [getattr(options, name) for name in ("length", "body_size", "focal", "calibration")]
        )
        state = read_state(out)
        self.unit = Unit(*state["unit"]) if state.get("unit_from") == self.settings else None

    def in_the_place_of(self, own: Unit | None, recording: str) -> Unit | None:
        if own is None:  # an estimate from people is not lent to a recording without any
            return self.unit if self.unit and self.unit.setting else None
        if self.unit is None and (own.setting is not None or not self.wants_length):
            self.unit = own._replace(basis=f"in {recording}, {own.basis}")
            change_state(self.out, unit=self.unit, unit_from=self.settings)
        if self.unit is not None and own.setting and abs(np.log(ratio := self.unit.metres / own.metres)) > CLEAR_CHANGE:
            warn(f"{self.unit.basis}, and here it is {ratio:.0%} of that; if the camera has moved, run this file alone")
        return self.unit or own
