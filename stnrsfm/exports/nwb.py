"""Neurodata Without Borders, with the ndx-pose extension."""

import re
import uuid
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from stnrsfm.io.output.own_files import SOFTWARE
from stnrsfm.io.records import sure_score
from stnrsfm.io.skeletons import bones_among
from stnrsfm.pictures.subject import Output
from stnrsfm.scene import Session

MOST_NWB_POINTS = 1000  # each is a series of its own
UNKNOWN_START = datetime(1970, 1, 1, tzinfo=UTC)
_ON_A_FLOOR = (
    "The origin is on the floor below the camera. Z is up, Y leads away from the camera, and X is to its right."
)
_WITHOUT_FLOOR = (
    "No floor was found. The origin is below the bodies, and Z is the image's up, or that of standing people."
)


def write_nwb(path: Path, output: Output) -> None:
    """Write a pose estimation for each body, in metres with Z up. The first has the name that other programs expect."""
    from ndx_pose import PoseEstimation, PoseEstimationSeries, Skeleton, Skeletons  # they take a second to load
    from pynwb import NWBHDF5IO, NWBFile

    result, scene, view = output.result, output.scene, output.view
    file = NWBFile(
        identifier=f"{SOFTWARE}-{uuid.uuid4()}",
        notes=" ".join([*view.verdict, *output.measures(in_metres=True)]),
        **_session_fields(scene.session, output.title),
    )
    behavior = file.create_processing_module("behavior", "3D points, reconstructed from one camera's tracks")
    behavior.add(skeletons := Skeletons())
    points = output.in_metres(z_up=True)
    times, rate, _ = output.timeline
    is_exact = np.allclose(times, times[0] + np.arange(len(times)) / rate, rtol=0, atol=2e-6)
    clock = {"starting_time": float(times[0]), "rate": rate} if is_exact else {"timestamps": times}
    confidence = 1.0 * ~np.isnan(scene.tracks[:, 0])
    if scene.confidence is not None:
        confidence *= np.minimum(scene.confidence / sure_score(scene.confidence[confidence > 0]), 1)
    if result.rejected is not None:
        confidence[result.rejected] = 0
    for number, (label, body) in enumerate(view.body_names.items(), 1):
        members = np.flatnonzero(view.labels == label)
        ending = f"_{number}" if number > 1 else ""
        nodes = _node_names([output.point_names[point].removeprefix(f"{body}:") for point in members])
        edges = bones_among(view.links, members).astype(np.uint16)
        skeletons.add_skeletons(
            skeleton := Skeleton(name=f"Skeleton{ending}", nodes=nodes, edges=edges if len(edges) else None)
        )
        series = [
            PoseEstimationSeries(
                name=node,
                description=output.point_names[point],
                data=points[:, :, point],
                unit="meters",
                comments=str(output.unit),
                reference_frame=_WITHOUT_FLOOR if result.floor is None else _ON_A_FLOOR,
                confidence=confidence[:, point],
                confidence_definition="The tracker's, from 0 to 1, or else 1; 0 where the point is unseen or rejected.",
                **clock,
            )
            for node, point in zip(nodes, members, strict=True)
        ]
        software = {"source_software": SOFTWARE, "source_software_version": version(SOFTWARE)}
        behavior.add(
            PoseEstimation(
                name=f"PoseEstimation{ending}",
                description=body,
                pose_estimation_series=series,
                skeleton=skeleton,
                **software,
            )
        )
    with NWBHDF5IO(path, "w") as writer:
        writer.write(file)


def _session_fields(session: Session | None, title: str) -> dict[str, Any]:
    """Return the arguments of `NWBFile` that say when and whom the input filmed."""
    from pynwb.file import Subject

    if session is None:
        description = f"{title}. When it was filmed is not known, so the start time is a placeholder."
        return {"session_description": description, "session_start_time": UNKNOWN_START}
    subject: dict[str, Any] = dict(session.subject)
    if "date_of_birth" in subject:
        subject["date_of_birth"] = datetime.fromisoformat(subject["date_of_birth"])
    return {
        "session_description": title,
        "session_start_time": datetime.fromisoformat(session.start),
        "timestamps_reference_time": datetime.fromisoformat(session.time_zero),
        "subject": Subject(**subject) if subject else None,
    }


def _node_names(names: list[str]) -> list[str]:
    """Make names distinct, and free of what NWB forbids in a name or itself uses in a pose estimation."""
    taken = {"", ".", "description", "source_software", "scorer", "Skeleton", "nodes", "edges", "dimensions"}
    nodes = []
    for number, name in enumerate(names):
        node = re.sub(r"[/:\x00]", "_", name)
        while node in taken:
            node += f"_{number}"
        taken.add(node)
        nodes.append(node)
    return nodes
