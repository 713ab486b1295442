"""An explanation of a body's tracks: a starting pose, and the terms that move it. choose.py decides among them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from stnrsfm.methods.plus.body.model_depth import ModelDepth
from stnrsfm.methods.plus.body.sheet import Sheet
from stnrsfm.methods.plus.body.starts import Starts
from stnrsfm.methods.plus.body.state import State
from stnrsfm.methods.plus.body.virtual_camera import VirtualCamera
from stnrsfm.methods.plus.fit import fit
from stnrsfm.methods.plus.terms import Term
from stnrsfm.methods.plus.terms.rigid_links import RigidLinks
from stnrsfm.methods.plus.terms.shape_prior import ShapePrior
from stnrsfm.methods.plus.tracks.body_tracks import BodyTracks
from stnrsfm.models.scales import EXACT
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import flattened
from stnrsfm.numerics.neighbours import NO_PAIRS

Kind = TypeVar("Kind", bound=Term)


@dataclass
class Explanation:
    """A body under one focal length and one mirror image. With no terms, it stays at its start."""

    starts: Starts
    camera: VirtualCamera
    state: State
    terms: Sequence[Term] = ()
    model: ModelDepth | None = None  # if the start is a body model's
    sheet: Sheet | None = None  # if it is that of a surface without stretch
    final_rounds: int = 0
    kept: float = 1.0  # the share of the depth that `points` shows
    mirrored: bool = False  # it is the mirror image of its start
    mirror_belief: float = 1.0  # from 0 if its mirror image is as likely, to 1 if that is ruled out

    @property
    def body(self) -> BodyTracks:
        return self.starts.body

    @property
    def points(self) -> Array:
        """(frames, 3, core) in camera coordinates."""
        return flattened(self.camera.in_camera(self.state.pose), self.kept, self.camera.focal is not None)

    @property
    def deviance(self) -> float:
        """Twice the negative log evidence of a frame, roughly, up to a constant of the body and the kind of start."""
        if self.sheet is not None:
            return 2 * self.state.points * float(np.log(self.sheet.strain + 1e-4))
        return prior.volume() if (prior := self.term(ShapePrior)) else 0.0

    @property
    def pairs(self) -> Array:
        """The links (B, 2)."""
        if self.sheet is not None:
            return self.sheet.pairs
        return term.links.pairs if (term := self.term(RigidLinks)) else NO_PAIRS

    def term(self, kind: type[Kind]) -> Kind | None:
        """Return the objective's term of this class, or None."""
        return next((term for term in self.terms if isinstance(term, kind)), None)

    def refined(self) -> "Explanation":
        """Fit to the end, with the points that are often hidden free to leave their rays."""
        state = replace(self.state, free=self.state.observations.often_hidden())
        return replace(self, state=fit(state, self.terms, self.final_rounds, EXACT))
