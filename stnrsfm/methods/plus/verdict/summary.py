"""The judgement on a whole scene, as figures and in plain words."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from stnrsfm.body_figures import BodyFigures
from stnrsfm.io.guards import counted
from stnrsfm.messages import SentenceOnBodies, spell
from stnrsfm.methods.plus.verdict.error_estimate import ErrorEstimate
from stnrsfm.methods.plus.verdict.heights import Heights
from stnrsfm.methods.plus.verdict.trust import Trust
from stnrsfm.models.scales import POSE_FRAMES
from stnrsfm.numerics.viewpoint import CLEAR_TURN, SLIGHT_TURN
from stnrsfm.scene import LEAST_POINTS


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """The judgement on a whole scene, with its bodies keyed by their labels."""

    bodies: Mapping[int, Trust]
    lens: bool
    clear_mirrors: Mapping[int, bool]  # without a lens, only relative to the other bodies
    open_offsets: str | None  # why the depth between bodies is in doubt, even if each body's own is not
    model: str | None  # the name of the body model that was offered
    offsets_kept: float = 1.0
    tilt: float | None = None  # of the camera from the normal of a fitted floor, in degrees
    heights: Mapping[int, Heights] = field(default_factory=dict)  # if that floor is claimed
    from_below: bool = False
    squeeze: float = 1.0

    @property
    def counted(self) -> dict[int, Trust]:
        """The bodies that count for the scene. Landmarks do so only if nothing moves."""
        return {label: body for label, body in self.bodies.items() if not body.scenery} or dict(self.bodies)

    @property
    def reliable(self) -> bool:
        return all(body.reliable for body in self.counted.values())

    @property
    def doubt_of_offsets(self) -> str | None:
        """Why the depth between bodies cannot be trusted."""
        if not self.reliable:
            return "it rests on their own depths"
        enough = ErrorEstimate(self.offsets_kept, share=0).reliable
        return self.open_offsets or (None if enough else "their sizes tell too little of it")

    def details(self) -> dict[str, float]:
        """Return the figures of the whole scene. docs/trust.md lists their keys."""
        errors = [body.estimate.error for body in self.counted.values()]
        figures = {"reliable": float(self.reliable), "expected_error": float(np.mean(errors))}
        if len(self.counted) > 1:
            figures["offsets_reliable"] = float(self.doubt_of_offsets is None)
            figures["offsets_kept"] = self.offsets_kept
        if self.heights and self.tilt is not None:
            error, rise = np.mean(list(self.heights.values()), axis=0).tolist()
            figures |= {"floor_tilt": self.tilt, "height_error": error, "rise_shown": rise}
        return figures

    def body_figures(self) -> dict[int, BodyFigures]:
        """Return the figures of each body, by its label."""
        bodies = {}
        for label, body in self.bodies.items():
            heights = self.heights.get(label)
            bodies[label] = BodyFigures(
                reliable=bool(body.reliable),
                expected_error=body.estimate.error,
                mirror_reliable=bool((self.lens or body.modelled) and body.reliable and self.clear_mirrors[label]),
                turn=body.turn,
                scenery=True if body.scenery else None,
                model=None if self.model is None else bool(body.modelled),
                person=True if self.model == "person" and body.model_fits else None,
                model_gain=body.model_gain,
                height_error=None if heights is None else heights.error,
                rise_shown=None if heights is None else heights.rise,
            )
        return bodies

    def lines(self) -> tuple[str, ...]:
        """Return the verdict's sentences: the headline, what is in doubt and what would help, and what else holds."""
        return self._headline(), *self.caveats(), *self._notes(), *self._model_notes()

    def caveats(self) -> list[str]:
        """Return the sentences that are also issued as warnings, for a program that reads no verdict."""
        caveats = [
            self._on_bodies("", [label], f" {_reason(body, self.tilt)}")
            for label, body in self.counted.items()
            if not replace(body, squeezed=False).reliable
        ]
        if self.squeeze != 1:
            shape, lengths = ("narrow", "9 to 16") if self.squeeze < 1 else ("wide", "16 to 9")
            caveats.append(
                f"The video seems to be squeezed: the bodies are too {shape} for the model, as after a resize between "
                f"16:9 and a square; undo that, or set {spell('focal')} to two lengths, for x and y, as {lengths}."
            )
        vague = [label for label, body in self.counted.items() if body.reliable and not self.clear_mirrors[label]]
        if vague and self.lens:
            caveats.append(self._on_bodies("", vague, " may be mirrored in depth; a body model would settle it"))
        elif vague:
            caveats.append(
                self._on_bodies("", vague, " may be mirrored in depth relative to the others; a lens would settle it")
            )
        if len(self.counted) > 1 and (why := self.doubt_of_offsets):
            shrunk = f", and is shrunk to {self.offsets_kept:.0%}" if self.offsets_kept < 0.995 else ""
            caveats.append(f"The depth between bodies cannot be trusted{shrunk}: {why}.")
        return caveats

    def _headline(self) -> str:
        good = [label for label, body in self.counted.items() if body.reliable]
        if not good:
            return "The depth cannot be trusted."
        error = np.mean([self.bodies[label].estimate.error for label in good])
        trusted = f" can be trusted, to about {max(error, 0.01):.0%} of its size"
        if not self.reliable:
            return self._on_bodies("only the depth of ", good, trusted)
        return f"The depth{trusted}." if len(good) == 1 else f"Each body's depth{trusted}."

    def _notes(self) -> list[str]:
        notes = []
        if len(self.counted) > 1 and self.doubt_of_offsets is None:
            notes.append("the depth between bodies can be trusted")
        if any(body.reliable for body in self.counted.values()):
            if not self.lens and not any(body.model_fits for body in self.counted.values()):
                notes.append(
                    f"without a lens, the whole scene may be mirrored in depth; set {spell('focal')} to settle it"
                )
            elif all(self.clear_mirrors.values()) and self.reliable:
                notes.append("nothing is mirrored")
        if self.heights:
            error, rise = np.mean(list(self.heights.values()), axis=0)
            looking = "up at" if self.from_below else "down on"
            notes.append(f"a floor is found, and the camera is {self.tilt:.0f}° from looking straight {looking} it")
            notes.append(
                f"heights are off by about {max(error, 0.01):.0%} of a body's size, and a rise, such as a rear, shows "
                f"at about {rise:.0%} of its true height"
            )
        if self.lens and any(body.kept and not body.sheet for body in self.counted.values()):
            side = (
                "below the bodies, as was set"
                if self.from_below
                else f"above the bodies or level with them (if not, set {spell('from_below', True)})"
            )
            notes.append(f"it is assumed that the camera is {side}, and that the image is not flipped")
        notes += [
            f"the {body.points} points of label {label} stand still, so they are taken for landmarks and have no depth"
            for label, body in self.bodies.items()
            if label not in self.counted
        ]
        return [_sentence(note) for note in notes]

    def _model_notes(self) -> list[str]:
        """Say which bodies took the model, and why the others did not."""
        groups: dict[tuple[str, str], list[int]] = defaultdict(list)
        if self.model is None:
            return []
        for label, body in self.counted.items():
            why = "too few points have its names" if body.model_gain is None else "it does not fit the tracks"
            groups[("is used", "") if body.modelled else ("is not used", f", since {why}")].append(label)
        return [
            self._on_bodies(f"the model {self.model} {use} for ", labels, reason)
            for (use, reason), labels in groups.items()
        ]

    def _on_bodies(self, before: str, labels: Sequence[int], after: str) -> str:
        """Make a sentence that mentions some bodies between the words `before` and `after`."""
        if len(self.bodies) == 1:
            return _sentence(f"{before}the body{after}")
        return SentenceOnBodies(before, labels, f"{after}.")


def _reason(body: Trust, tilt: float | None) -> str:
    """Say why a body is not reliable, and what the user can do about that."""
    shrunk = f"its depth is shrunk to {body.kept:.0%}" if body.kept >= 0.005 else "it has no depth of its own"
    shrunk = shrunk if body.kept < 0.995 else "its depth is rough"
    advice = "give a body model, or more recordings from a fixed camera"
    if body.by_floor and tilt is not None and tilt < 2 * SLIGHT_TURN and body.turn > CLEAR_TURN:
        return f"is seen from almost straight above, so {shrunk}; give a body model, or tilt the camera by 30° or more"
    if body.by_floor:
        more = "more" if body.modelled else "several"
        turning = f"turns on the floor by about {body.turn:.0f}°"
        return f"{turning}, but shows too little for sure heights, so {shrunk}; learn from {more} recordings together"
    if body.modelled and not body.model_fits:
        return f"does not fit the model; check the points' names, or set {spell('model', 'none')}"
    if body.modelled:
        return "shows too little for the model to settle its depth; track more of its points, or film more of it"
    if body.sheet:
        return "fits a surface without stretch too loosely; check the lens, or give more views"
    if body.mirror_doubt:
        return f"may be mirrored in depth, so {shrunk}; {advice}"
    if body.points >= LEAST_POINTS and body.turn < 2 * SLIGHT_TURN and not body.planar:
        return f"turns by only about {body.turn:.0f}°, so {shrunk}; {advice}"
    if body.points < 2 * LEAST_POINTS:
        return f"has only {counted(body.points, 'point')}, so {shrunk}; track more of them"
    if body.planar:
        return "is flat, so its depth is rough; track points off its plane"
    if body.frames < 2 * POSE_FRAMES:
        return f"is well seen in only {body.frames} frames, so {shrunk}; {advice}"
    return f"turns too little for how much it deforms, so {shrunk}; {advice}"


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
