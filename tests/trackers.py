"""Two people's tracks, written as each tracker writes them."""

import csv
import json
import pickle
from fractions import Fraction

import av
import h5py
import numpy as np

FRAMES, JOINTS = 40, 17
_RNG = np.random.default_rng(0)
_POSE = _RNG.uniform(-1, 1, (2, 1, JOINTS, 2)) * [40, 100]
_PATH = np.linspace([[200, 300], [700, 320]], [[700, 300], [200, 320]], FRAMES).swapaxes(0, 1)[:, :, None]
# (people, frames, joints, x y score). They cross in the middle.
PEOPLE = np.concatenate(
    [_POSE + _PATH + _RNG.normal(size=(2, FRAMES, JOINTS, 2)), _RNG.uniform(0.7, 1, (2, FRAMES, JOINTS, 1))], axis=3
).round(3)
TRACKS = np.concatenate(PEOPLE[..., :2], axis=1).swapaxes(1, 2)
NAMES = [f"p{joint}" for joint in range(JOINTS)]


def shuffled(frame):
    """The people of a frame, in an order that changes."""
    return PEOPLE[:: -1 if frame % 3 == 1 else 1, frame]


def write_rows(path, rows, **format):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, **format).writerows(rows)
    return path


def write_json(path, document):
    path.write_text(json.dumps(document), encoding="utf-8")
    return path


def alphapose(folder):
    results = [
        {"image_id": f"{frame}.jpg", "category_id": 1, "keypoints": person.ravel().tolist(), "idx": [0.0]}
        for frame in sorted(range(FRAMES), key=str)
        for person in shuffled(frame)
    ]
    return write_json(folder / "alphapose-results.json", results)


def json_lines(folder):
    path = folder / "results.jsonl"
    path.write_text("\n".join(map(json.dumps, json.loads(alphapose(folder).read_text()))))
    return path


def coco(folder):
    document = {
        "images": [
            {"id": 900 - f, "file_name": f"take2/{f:04}.png", "width": 960, "height": 540} for f in range(FRAMES)
        ],
        "annotations": [
            {"image_id": 900 - f, "category_id": 1, "keypoints": np.c_[person[:, :2], [2] * JOINTS].ravel().tolist()}
            for f in range(FRAMES)
            for person in shuffled(f)
        ],
        "categories": [{"id": 1, "name": "person", "keypoints": NAMES, "skeleton": [[1, 2], [2, 17]]}],
    }
    return write_json(folder / "coco.json", document)


def _instances(frame):
    return [{"keypoints": one[:, :2].tolist(), "keypoint_scores": one[:, 2].tolist()} for one in shuffled(frame)]


def mmpose_demo(folder):
    meta = {"keypoint_id2name": dict(enumerate(NAMES)), "skeleton_links": [[0, 1], [1, 16]]}
    frames = [{"frame_id": frame + 1, "instances": _instances(frame)} for frame in range(FRAMES)]
    return write_json(folder / "results.json", {"meta_info": meta, "instance_info": frames})


def mmpose_inferencer(folder):
    return write_json(folder / "take.json", [{"frame_id": f, "instances": _instances(f)} for f in range(FRAMES)])


def mmpose_images(folder):
    for frame in range(FRAMES):
        write_json(folder / f"img{frame}.json", _instances(frame))
    return folder


def openpose(folder):
    for frame in range(FRAMES):
        people = [{"person_id": [-1], "pose_keypoints_2d": one.ravel().tolist()} for one in shuffled(frame)]
        write_json(folder / f"take 2_{frame:012}_keypoints.json", {"version": 1.3, "people": people})
    return folder


def sleap_table(folder, tracked=True):
    header = ["track", "frame_idx", "instance.score", *(f"{n}.{role}" for n in NAMES for role in ("x", "y", "score"))]
    rows = [
        [f"track_{place}" if tracked else "", frame, 0.9, *person.ravel()]
        for frame in range(FRAMES)
        for place, person in enumerate(PEOPLE[:, frame] if tracked else shuffled(frame))
    ]
    return write_rows(folder / "take.analysis.csv", [header, *rows])


def sleap_untracked_table(folder):
    return sleap_table(folder, tracked=False)


def sleap_analysis(folder, order=(0, 3, 2, 1), dims=None):
    with h5py.File(folder / "take.analysis.h5", "w") as file:
        file["tracks"] = PEOPLE[..., :2].transpose(order)
        file["node_names"], file["track_names"] = np.array(NAMES, "S"), np.array(["Ann", "Bo"], "S")
        file["edge_inds"] = [[0, 1], [1, 16]]
        if dims:
            file["tracks"].attrs["dims"] = json.dumps(dims)
    return folder / "take.analysis.h5"


def sleap_untransposed(folder):
    return sleap_analysis(folder, (1, 2, 3, 0))


def sleap_named_axes(folder):
    return sleap_analysis(folder, (1, 0, 2, 3), ["frame", "track", "node", "xy"])


def sleap_array(folder):
    np.save(folder / "take.npy", PEOPLE.swapaxes(0, 1))
    return folder / "take.npy"


def sleap_locations(folder):
    np.save(folder / "take.npy", PEOPLE[..., :2].transpose(1, 2, 3, 0))
    return folder / "take.npy"


COLUMNS = [("net", who, name, role) for who in ("a", "b") for name in NAMES for role in ("x", "y", "likelihood")]
VALUES = PEOPLE.swapaxes(0, 1).reshape(FRAMES, -1)


def deeplabcut_table_layout(folder, columns=None):
    rows = np.zeros(FRAMES, [("index", "i8"), ("values_block_0", "f8", len(COLUMNS))])
    rows["index"], rows["values_block_0"] = range(FRAMES), VALUES
    with h5py.File(folder / "take.h5", "w") as file:
        group = file.create_group("df_with_missing")
        group.attrs["pandas_type"] = np.bytes_("frame_table")
        group["table"] = rows
        group["table"].attrs["values_block_0_kind"] = np.bytes_(pickle.dumps(columns or COLUMNS, 0))
    return folder / "take.h5"


def deeplabcut_labels(folder):
    kept = [place for place, column in enumerate(COLUMNS) if column[3] != "likelihood"]
    levels = zip(("scorer", "individuals", "bodyparts", "coords"), np.array(COLUMNS)[kept].T, strict=True)
    rows = [[f"labeled-data\\take1\\img{97 * f * f:06}.png", *VALUES[f, kept]] for f in range(FRAMES)]
    return write_rows(folder / "CollectedData.csv", [*([level, *names] for level, names in levels), *rows])


def wide_with_ids(folder):
    header = ["time", "track_id", *(f"{role}_{name}" for name in NAMES for role in ("x", "y", "conf"))]
    rows = [[round(f / 29.97, 3), who, *PEOPLE[who, f].ravel()] for who in (0, 1) for f in range(FRAMES)]
    return write_rows(folder / "wide.csv", [header, *rows])


def long_with_ids(folder, person="person_id"):
    rows = [[f, who, NAMES[j], *PEOPLE[who, f, j]] for who, f, j in np.ndindex(PEOPLE.shape[:3])]
    return write_rows(folder / "long.csv", [["frame", person, "node", "x", "y", "score"], *rows])


def long_with_tracks(folder):
    return long_with_ids(folder, "track")


def alphapose_tracked(folder):
    results = [
        {"image_id": f"{frame}.jpg", "keypoints": PEOPLE[who, frame].ravel().tolist(), "idx": who + 1}
        for frame, who in np.ndindex(FRAMES, 2)
    ]
    return write_json(folder / "alphapose-results.json", results)


def nwb(folder, points=PEOPLE, videos=("take.mp4", "take.mp4"), **filming):
    """As pynwb and ndx-pose 0.4 do. The first body's series share their times, and the second's have a rate."""
    with h5py.File(folder / "take.nwb", "w") as file:

        def typed(path, kind):
            file.require_group(path).attrs["neurodata_type"] = kind
            return file[path]

        skeleton = typed("processing/behavior/Skeletons/body", "Skeleton")
        skeleton["nodes"], skeleton["edges"] = NAMES, np.array([[0, 1], [1, 16]], "u1")
        for who, body, video in zip(("Ann", "Bo"), points, videos, strict=False):
            group = typed(f"processing/behavior/{who}", "PoseEstimation")
            group.update({"body": h5py.SoftLink(skeleton.name), "original_videos": [video], **filming})
            for joint, name in enumerate(NAMES):
                series = typed(f"{group.name}/{name}", "PoseEstimationSeries")
                series["data"], series["confidence"] = body[:, joint, :-1], body[:, joint, -1]
                if who == "Bo":
                    series.create_dataset("starting_time", data=2.0).attrs["rate"] = 50.0
                else:
                    times = h5py.SoftLink(f"{group.name}/p0/timestamps")
                    series["timestamps"] = times if joint else np.linspace(2, 2.78, FRAMES)
    return folder / "take.nwb"


def yolo(folder, each=3, score=False, track=False):
    """For an image of 1000 × 500."""
    for frame in range(FRAMES):
        lines = []
        for who, person in enumerate((PEOPLE[:, frame] if track else shuffled(frame)) / [1000, 500, 1]):
            low, high = person[:, :2].min(axis=0), person[:, :2].max(axis=0)
            numbers = [0, *(low + high) / 2, *(high - low), *person[:, :each].ravel()]
            if score:
                numbers.append(0.91)
            if track:
                numbers.append(who + 4)
            lines.append(" ".join(f"{number:g}" for number in numbers) + "\n")
        (folder / f"take_2_{frame + 1}.txt").write_text("".join(lines))
    return folder


WRITERS = [
    *(alphapose_tracked, nwb),
    *(alphapose, json_lines, coco, mmpose_demo, mmpose_inferencer, mmpose_images, openpose),
    *(sleap_table, sleap_untracked_table, sleap_analysis, sleap_untransposed, sleap_named_axes),
    *(sleap_array, sleap_locations, deeplabcut_table_layout, deeplabcut_labels),
    *(wide_with_ids, long_with_ids, long_with_tracks),
]


def write_tracks(path, scene):
    """As a wide table."""
    path.parent.mkdir(exist_ok=True)
    header = ["frame", *(f"{name}_{axis}" for name in scene.point_names for axis in "xy")]
    return write_rows(path, [header, *([frame, *points.T.ravel()] for frame, points in enumerate(scene.tracks))])


def timed_video(path, times, images=None, aspect=1):
    """Each frame has its own time, in milliseconds, and the header states no useful rate."""
    images = np.zeros((len(times), 120, 160, 3), np.uint8) if images is None else list(images)
    with av.open(path, "w") as file:
        stream = file.add_stream("libvpx" if path.suffix == ".webm" else "libx264", 25, {"crf": "12"})
        stream.codec_context.height, stream.codec_context.width = images[0].shape[:2]
        stream.codec_context.time_base, stream.codec_context.sample_aspect_ratio = Fraction(1, 1000), Fraction(aspect)
        for time, image in zip(times, images, strict=True):
            frame = av.VideoFrame.from_ndarray(image, "rgb24")
            frame.pts, frame.time_base = round(1000 * time), Fraction(1, 1000)
            file.mux(stream.encode(frame))
        file.mux(stream.encode(None))
    return path
