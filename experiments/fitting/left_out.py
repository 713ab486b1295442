"""The whole of `ours_plus` on each kind of body, under a calibration that has not seen that kind."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from types import SimpleNamespace
from typing import NamedTuple
from unittest import mock

import numpy as np

from experiments.fitting.kinds import Trial
from experiments.fitting.weights import GOOD, POOR
from stnrsfm import Reconstruction, Scene, reconstruct
from stnrsfm.datasets.scoring import true_and_found_heights
from stnrsfm.methods.plus.verdict import calibration
from stnrsfm.numerics import Array
from stnrsfm.numerics.alignment import scaled_alignments
from stnrsfm.report.trust import FACTOR

LEAST_SCORED = 30  # frames, for a tenth of them to mean anything


class Outcome(NamedTuple):
    """The verdict on one body, beside its true error."""

    name: str
    modelled: bool
    error: float
    relative_error: float
    whole_of_flat: float
    expected: float
    reliable: bool
    doubted: float  # the error of the tenth of the frames that it doubts most, over that of the rest; for real clips
    worst: float  # the same for the tenth that are most wrong, which no verdict can exceed
    heights: float  # the error that it states of its heights, over the true one


def outcomes_of(trial: Trial, weights: calibration.Calibration) -> list[Outcome]:
    """Solve a trial under this calibration, and return each body's verdict beside its true error."""
    warnings.simplefilter("ignore")
    scene = trial.scene()
    with mock.patch.object(calibration, "fitted", return_value=weights):
        result = reconstruct(scene.tracks, method="ours_plus", **trial.arguments(scene))
    return list(_outcomes(trial, scene, result, reconstruct(scene.tracks, method="flat")))


def _outcomes(trial: Trial, scene: Scene, result: Reconstruction, flat: Reconstruction) -> Iterator[Outcome]:
    assert scene.shape is not None and scene.labels is not None and result.frame_errors is not None  # noqa: PT018
    truth = scene.shape

    def errors(found: Reconstruction, members: Array) -> Array:
        """Return each frame's error. Only without a lens is a mirror image forgiven."""
        return scaled_alignments(found.shape[:, :, members], truth[:, :, members], scene.intrinsics is None)[1]

    whole = np.nanmean(errors(result, scene.labels >= 0)) / np.nanmean(errors(flat, scene.labels >= 0))
    for label, members in enumerate(scene.labels == value for value in np.unique(scene.labels)):
        if not (scored := ~np.isnan(each := errors(result, members))).any():
            continue
        each, doubted, worst, heights = each[scored], np.nan, np.nan, np.nan
        if scene.origin == "measured" and scene.intrinsics is not None and len(each) >= LEAST_SCORED:
            doubted, worst = (_tenth_over_rest(each, doubt) for doubt in (result.frame_errors[scored, label], each))
        if (pair := true_and_found_heights(result, scene, members)) is not None:
            heights = result.details[f"height_error_{label}"] / np.sqrt(np.nanmean((pair[1] - pair[0]) ** 2))
        expected = result.details[f"expected_error_{label}"]
        reliable = bool(result.details[f"reliable_{label}"])
        ratio = float(each.mean() / np.nanmean(errors(flat, members)))
        yield Outcome(
            trial.name,
            trial.model != "none",
            each.mean(),
            ratio,
            float(whole),
            expected,
            reliable,
            doubted,
            worst,
            heights,
        )


def _tenth_over_rest(errors: Array, doubt: Array) -> float:
    rest, tenth = np.split(errors[np.argsort(doubt, kind="stable")], [len(errors) - len(errors) // 10])
    return float(tenth.mean() / rest.mean())


def grid(outcomes: Mapping[str, Sequence[Outcome]]) -> list[list[str]]:
    """Build the table, with a row for each kind without a model and with one, and rows for all kinds."""
    everything = [outcome for of_kind in outcomes.values() for outcome in of_kind]
    rows = [
        [
            *(
                "kind",
                "bodies",
                "error over flat's",
                f"reliable, though over {POOR}",
                f"reliable, of those under {GOOD}",
            ),
            *(
                f"stated within {FACTOR}",
                "bodies over 1.1",
                "worst body",
                "worst scene",
                "doubted tenth",
                "worst tenth",
            ),
            f"heights within {FACTOR}",
        ],
        ["aim", "", "", "0", "85 %", "75 %", "0", "1.10", "1.10", "1.50", "", ""],
    ]
    for kind, of_kind in (*outcomes.items(), ("all", everything)):
        for modelled in (False, True):
            if group := [outcome for outcome in of_kind if outcome.modelled == modelled]:
                rows.append([f"{kind}, with a model" if modelled else kind, *_cells(group)])
    return [*rows, ["all, with a model and without", *_cells(everything)]]


def _cells(group: Sequence[Outcome]) -> list[str]:
    found = SimpleNamespace(**dict(zip(Outcome._fields, map(np.array, zip(*group, strict=True)), strict=True)))

    def share(flags: Array) -> str:
        return f"{100 * flags.mean():.0f} % of {len(flags)}" if len(flags) else ""

    def within(ratios: Array) -> str:
        return share(np.abs(np.log(ratios[~np.isnan(ratios)])) <= np.log(FACTOR))

    return [
        *(
            str(len(group)),
            f"{np.mean(found.relative_error):.2f}",
            str(np.sum(found.reliable & (found.relative_error > POOR))),
        ),
        *(share(found.reliable[found.relative_error < GOOD]), within(found.expected / found.error)),
        *(
            str(np.sum(found.relative_error > 1.1)),
            f"{np.max(found.relative_error):.2f}",
            f"{np.max(found.whole_of_flat):.2f}",
        ),
        *("" if np.isnan(values).all() else f"{np.nanmean(values):.2f}" for values in (found.doubted, found.worst)),
        within(found.heights),
    ]
