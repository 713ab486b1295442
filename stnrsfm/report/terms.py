"""The words that tables and figures use: the paper's names, and one sentence that defines each term."""

import re
from collections.abc import Iterable, Sequence

from stnrsfm.datasets.compose import HOW_INFERRED
from stnrsfm.datasets.mocap import SEQUENCES
from stnrsfm.harness.jobs.job import NOT_IDENTIFYING, shareable_settings
from stnrsfm.harness.jobs.method_names import PAPER_NAMES
from stnrsfm.harness.jobs.overrides import as_text, short
from stnrsfm.harness.studies.metrics import BAND_FRAMES
from stnrsfm.harness.studies.records import Record
from stnrsfm.scene import Reconstruction, Scene

NOT_FROM_PAPER = "ours_plus"
FROM_THE_REFERENCE = (
    "Methods marked (reference) were not run here. Their scores are the project's reference results, and their seconds "
    "are from another machine."
)
AT_PROGRAM_DEFAULTS = "with SSC at its program's defaults, a setting that was searched for to match the paper's Table 1"
IN_FIGURES = PAPER_NAMES | {"ours_plus": "ours_plus (not from the paper)", "flat": "zero depth"}
TERMS = {
    "inferred": "the two bodies overlap, and neither turns by itself; this is our guess at what the authors did",
    "inferred_apart": "like inferred, with the bodies moved apart",
    "separated": "upright bodies of one size stand three radii apart and turn as captured; rank methods by this one",
    "intersecting": "like separated, but half a radius apart",
    "as_distributed": "each body keeps the camera and the units of its file, so one mostly dwarfs the other",
    "e3d": "the relative 3D error, with each frame aligned to the truth; 0.1 is a tenth of the scene's radius",
    "e3d_global": "e3d with one alignment for all frames",
    "e3d_body": "e3d of each body alone",
    "e3d_scaled": "the relative 3D error, with each frame aligned and scaled to the truth",
    "e3d_scaled_body": "the relative 3D error of each body alone, with each frame aligned and scaled to the truth",
    "e3d_unmirrored": "the relative 3D error, with each frame turned and scaled, but never mirrored",
    "e3d_unmirrored_body": "the same for each body alone",
    "e_ms": "the share of points that are given to the wrong body",
    "solve_seconds": "the time of the solve alone, with any estimate of the cameras",
    "e_activity": "the share of frames that are given to the wrong activity",
    "final_residual": "the largest violation of a constraint when the solver stops",
    "c1_density": "the share of the coefficients in C1 that are not zero",
    "c2_density": "the share of the coefficients in C2 that are not zero",
    "spatial_blocks": "the number of blocks in the affinity of points, by the largest gap between its eigenvalues",
    "temporal_blocks": "the number of blocks in the affinity of frames, by the largest gap between its eigenvalues",
    "temporal_band": f"the share of the affinity of frames that joins frames at most {BAND_FRAMES} apart",
    "crossing": "the share of the affinity of points that joins different bodies",
    "cut_found": "the normalised cut of the clusters that were found, which spectral clustering tries to make small",
    "cut_true": "the normalised cut of the true bodies",
    "flat": "zero depth, the figure to beat",
    "bmm": "the block matrix method of Dai, Li and He (2012)",
    "rbmm": "BMM with the better cameras and weights of Kumar (2020)",
    "organic": "rbmm with averaged cameras and a free first singular value, by Kumar and Van Gool (2022)",
    "pta": "trajectories as sums of cosines, by Akhter et al. (2008)",
    "csf2": "basis shapes whose weights are sums of cosines, by Gotardo and Martinez (2011)",
    "ssc2d_pnd": "sparse subspace clustering of the tracks, then PND on each cluster",
    "bmm_ssc3d_program_defaults": f"bmm_ssc3d {AT_PROGRAM_DEFAULTS}",
    "ssc2d_bmm_program_defaults": f"ssc2d_bmm {AT_PROGRAM_DEFAULTS}",
    "pnd": "the Procrustean normal distribution of Lee et al. (2013)",
    "zhu": "the temporal union of subspaces of Zhu et al. (2014)",
    "kumar": "the spatial union of subspaces of Kumar, Dai and Li (2016), the paper's forerunner",
    "bmm_ssc3d": "BMM, then sparse subspace clustering of the 3D trajectories",
    "ssc2d_bmm": "sparse subspace clustering of the tracks, then BMM on each cluster",
    "ours": "the paper's algorithm, with two corrections",
    "ours_as_printed": "the paper's algorithm without the two corrections",
    "ours_tuned": "the paper's method with the three λ tuned on the eight pairs under inferred, one setting for all",
    "ours_plus": "this project's own method, which is not from the paper (†)",
}


def column_label(name: str) -> str:
    """Return a column's name, with a dagger after the method that is not from the paper."""
    return name.replace(NOT_FROM_PAPER, f"{NOT_FROM_PAPER}†") if name.partition(" (")[0] == NOT_FROM_PAPER else name


def paper_name(name: str) -> str:
    """Return the name that a figure gives to a method, or to a scene that is composed of the paper's sequences."""
    composed = all(part in SEQUENCES for part in name.split("_"))
    return name.title().replace("_", "+") if composed else IN_FIGURES.get(name, name)


def readable(heading: str, runs: Iterable[Record]) -> str:
    """Replace the key that begins a heading, such as `ours`, by the method's name in the literature.

    A user may call their own method `ours`, so the heading stays as it is unless its runs are of that method.
    """
    key = re.match(r"\w*", heading)[0]  # type: ignore[index]
    methods = {run.method.removesuffix("_program_defaults") for run in runs if run.method}
    if key not in PAPER_NAMES or not methods <= {key}:
        return heading
    return PAPER_NAMES[key] + heading.removeprefix(key)


def terms_of(records: Iterable[Record], metrics: Iterable[str]) -> dict[str, str]:
    """Return the definitions of `metrics`, and of the protocols and methods of the finished runs."""
    used = {*metrics, *(word for run in records if run.finished for word in (run.protocol, run.method))}
    return {
        term: f"{PAPER_NAMES[term]}, which is {meaning}" if term in PAPER_NAMES else meaning
        for term, meaning in TERMS.items()
        if term in used
    }


def mark_of(records: Iterable[Record]) -> str:
    """Say whose code made these runs. Return "" if it is today's."""
    return " and ".join(dict.fromkeys(record.mark for record in records if record.mark))


def heading_mark(records: Sequence[Record]) -> str:
    """Say what a method's heading must not hide: the truth that it was given, and whose code ran if not today's."""
    marks = []
    if any(record.is_supervised for record in records):
        marks.append("supervised")
    if any(record.changes.get("bodies") == "separate" for record in records):
        marks.append("true bodies")
    return ", ".join(filter(None, [*marks, mark_of(records)]))


def caveats(records: Sequence[Record]) -> list[str]:
    """List what must be said wherever these runs are shown. The known methods' misfits are not repeated."""
    sentences = []
    for mark in dict.fromkeys(record.mark for record in records if record.mark):
        methods = ", ".join(dict.fromkeys(record.method for record in records if record.mark == mark))
        sentences.append(f"The store has no run of today's code for {methods}. These figures come from the {mark}.")
    if any(record.is_reference for record in records):
        sentences.append(FROM_THE_REFERENCE)
    if any(record.protocol.startswith("inferred") for record in records):
        sentences.append(HOW_INFERRED)
    misfits = {record.method: record.misfit for record in records if record.misfit and record.method not in TERMS}
    return sentences + [f"Warning for {method}: {reason}." for method, reason in misfits.items()]


def titled_results(records: Iterable[Record]) -> list[tuple[str, Record, Reconstruction, Scene]]:
    """Load each distinct run, and give it a title that no other has.

    A title has the method, the scene and the protocol in the paper's names. The method's changed settings follow, and
    any others in which runs of one title differ.
    """
    distinct = {record.run_id: record for record in records}.values()
    loaded = [(record, *files) for record in distinct if (files := record.load())]
    titles = []
    for record, _, scene in loaded:
        name = scene.title.replace(scene.name, paper_name(scene.name), 1)
        titles.append(", ".join(filter(None, [f"{paper_name(record.method)} on {name}", record.protocol])))
    results = []
    for title, (record, result, scene) in zip(titles, loaded, strict=True):
        alike = [other.settings for same, (other, _, _) in zip(titles, loaded, strict=True) if same == title]
        named = {
            key: as_text(shareable_settings(value))
            for key, value in record.settings.items()
            if (key.startswith("method.") and key in record.changes)
            or (key.partition(".")[0] not in NOT_IDENTIFYING and any(other.get(key) != value for other in alike))
        }
        results.append((f"{title}, {short(named)}" if named else title, record, result, scene))
    return results
