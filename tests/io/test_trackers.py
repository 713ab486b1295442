"""Each tracker's files, and what a user can pick from them."""

import gzip
import json
import os
import pickle
import subprocess
import sys

import h5py
import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_array
from test_arrays_in import Trap

import trackers
from stnrsfm import InputError, ReconstructionWarning, read_tracks
from stnrsfm.api.inputs import arguments_for
from trackers import FRAMES, JOINTS, NAMES, PEOPLE, TRACKS, write_json, write_rows

ONE = TRACKS[:, :, :JOINTS]
LOST = np.zeros((FRAMES, JOINTS), dtype=bool)
LOST[3::10, 2] = True
WITH_GAPS = np.where(LOST[:, None], np.nan, ONE)


@pytest.mark.parametrize("write", trackers.WRITERS, ids=lambda write: write.__name__)
def test_two_people_who_cross(tmp_path, write):
    scene = read_tracks(write(tmp_path))
    np.testing.assert_array_equal(scene.tracks, TRACKS)
    np.testing.assert_array_equal(scene.labels, np.repeat([0, 1], JOINTS))
    assert len(scene.body_names) == 2
    assert f"{FRAMES} frames of {2 * JOINTS} points" in scene.notes[0]
    if scene.confidence is not None:
        np.testing.assert_array_equal(scene.confidence, np.concatenate(PEOPLE[..., 2], axis=1))


@pytest.mark.parametrize("write", [trackers.coco, trackers.mmpose_demo, trackers.sleap_analysis])
def test_a_files_own_skeleton_and_names(tmp_path, write):
    scene = read_tracks(write(tmp_path))
    assert scene.skeleton.tolist() == [[0, 1], [1, 16], [17, 18], [18, 33]]
    assert scene.point_names[-1] == f"{scene.body_names[1]}:p16"


def test_a_known_model_names_its_joints_and_bones(tmp_path):
    scene = read_tracks(trackers.alphapose(tmp_path), keep="person1")
    bones = {tuple(scene.point_names[end].removeprefix("person1:") for end in bone) for bone in scene.skeleton}
    assert {("left_elbow", "left_wrist"), ("right_knee", "right_ankle"), ("left_hip", "right_hip")} <= bones
    assert scene.confidence is not None


def test_linking_bridges_an_absence_and_drops_a_passer_by(tmp_path):
    results = json.loads(trackers.alphapose(tmp_path).read_text())
    away = [PEOPLE[1, frame].ravel().tolist() for frame in range(15, 25)]  # hidden while they cross
    results = [result for result in results if result["keypoints"] not in away]
    passing = PEOPLE[0] * [0.5, 0.5, 1]
    results += [{"image_id": f"{f}.jpg", "keypoints": passing[f].ravel().tolist()} for f in range(5, 17)]
    path, expected = write_json(tmp_path / "busy.json", results), TRACKS.copy()
    expected[15:25, :, JOINTS:] = np.nan
    scene = read_tracks(path)
    np.testing.assert_array_equal(scene.tracks, expected)
    assert "passer-by, seen in at most 12 of the frames (too little to solve" in scene.notes[0]
    assert len(read_tracks(path, min_presence=0.2).body_names) == 3


def test_one_person_whose_image_jumps_stays_one(tmp_path):
    person = PEOPLE[0] + (np.arange(FRAMES) >= 20)[:, None, None] * [130, 0, 0]
    results = [{"image_id": frame, "keypoints": pose.ravel().tolist()} for frame, pose in enumerate(person)]
    np.testing.assert_array_equal(read_tracks(write_json(tmp_path / "a.json", results)).tracks, person[..., :2].mT)


def wide(tmp_path, spelling, before=(), values=ONE, **format):
    header = [
        *before,
        *(spelling.format(name=name, n=n, a=a, A=a.upper()) for n, name in enumerate(NAMES) for a in "xy"),
    ]
    rows = ([*[frame] * len(before), *points.T.ravel()] for frame, points in enumerate(values))
    return write_rows(tmp_path / "wide.csv", [header, *rows], **format)


@pytest.mark.parametrize(
    "spelling",
    ["{name}_{a}", "{name}.{a}", "{name} {A} (px)", "{a}_{n}", "{a}{n}", "{A}_{name}", "{name}{A}", "pt{n}_cam1_{A}"],
)
@pytest.mark.parametrize("before", [(), ("",), ("Frame",)])
def test_wide_tables(tmp_path, spelling, before):
    np.testing.assert_array_equal(read_tracks(wide(tmp_path, spelling, before, WITH_GAPS)).tracks, WITH_GAPS)


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_table_reads_alike_in_blocks_of_any_size(tmp_path, monkeypatch, delimiter):
    def spelled(number):
        return "" if np.isnan(number) else str(number).replace(".", "," if delimiter == ";" else ".")

    names = [f"p.{joint},é" if delimiter != "," else f"p.{joint}" for joint in range(JOINTS)]
    rows = [[f, names[j], *map(spelled, WITH_GAPS[f, :, j])] for f, j in np.ndindex(FRAMES, JOINTS)]
    path = write_rows(tmp_path / "a.csv", [["frame", "point", "x", "y"], *rows], delimiter=delimiter)
    monkeypatch.setattr("stnrsfm.io.text.table.BLOCK_LETTERS", 501)
    scene = read_tracks(path)
    np.testing.assert_array_equal(scene.tracks, WITH_GAPS)
    assert scene.point_names == tuple(names)
    write_rows(path, [["frame", "point", "x", "y"], *rows, rows[7]], delimiter=delimiter)
    with pytest.raises(InputError, match=f"lines 9 and {len(rows) + 2} both give"):
        read_tracks(path)


def test_a_row_of_units_is_skipped_and_a_spreadsheets_error_is_no_comment(tmp_path):
    path = wide(tmp_path, "{name}_{a}")
    header, first, rest = path.read_text().split("\n", 2)
    for unit in ("px", "-"):
        path.write_text("\n".join([header, ",".join([unit] * 2 * JOINTS), first, rest]))
        np.testing.assert_array_equal(read_tracks(path).tracks, ONE)
    path.write_text("\n".join([header, "#DIV/0!," + first.partition(",")[2], rest]))
    with pytest.raises(InputError, match="line 2: x is '#DIV/0!'"):
        read_tracks(path)


def test_dltdv_with_two_cameras_asks_for_one(tmp_path):
    header = [f"pt{j + 1}_cam{camera}_{axis}" for j in range(JOINTS) for camera in (1, 2) for axis in "XY"]
    path = write_rows(tmp_path / "xypts.csv", [header, *PEOPLE[..., :2].transpose(1, 2, 0, 3).reshape(FRAMES, -1)])
    with pytest.raises(InputError, match='cameras 1, 2; choose one, as in view="1"'):
        read_tracks(path)
    np.testing.assert_array_equal(read_tracks(path, view=2).tracks, TRACKS[:, :, JOINTS:])


def test_trackmate(tmp_path):
    header = [["LABEL", "ID", "TRACK_ID", "POSITION_X", "POSITION_Y", "FRAME", "VISIBILITY"]]
    header += [["Label", "Spot ID", "Track ID", "X", "Y", "Frame", "Visibility"]] * 2 + [
        ["", "", "", "(px)", "(px)", "", ""]
    ]
    spots = [[f"ID{f}_{j}", 100 * f + j, j, *ONE[f, :, j], f, 1] for j, f in np.ndindex(JOINTS, FRAMES)]
    scene = read_tracks(write_rows(tmp_path / "spots.csv", [*header, *spots, ["ID", 1, "", 5, 5, 0, 1]]))
    np.testing.assert_array_equal(scene.tracks, ONE)
    assert "1 spots that belong to no track" in scene.notes[0]


def long(tmp_path, values, *more):
    rows = [[f, NAMES[j], *values[f, :, j]] for f, j in np.ndindex(FRAMES, JOINTS)]
    return write_rows(tmp_path / "long.csv", [["frame", "point", "x", "y", *more], *rows])


JUNK = np.where(LOST[:, None], 5.0, ONE)
SCORED = np.concatenate([JUNK, np.where(LOST, 0.01, PEOPLE[0, :, :, 2])[:, None]], axis=1)


@pytest.mark.parametrize(("name", "scale"), [("score", 1), ("Conf", 1), ("confidence", 100)])
def test_a_column_of_scores_hides_the_junk(tmp_path, name, scale):
    np.testing.assert_array_equal(read_tracks(long(tmp_path, SCORED * [[1], [1], [scale]], name)).tracks, WITH_GAPS)


def test_a_mark_for_lost_points_is_never_taken_for_a_position_unasked(tmp_path):
    path = long(tmp_path, np.nan_to_num(WITH_GAPS, nan=-1))
    np.testing.assert_array_equal(read_tracks(path).tracks, WITH_GAPS)
    path = long(tmp_path, np.nan_to_num(WITH_GAPS, nan=0))
    with pytest.raises(InputError, match=r'exactly \(0, 0\); set zeros="unseen"'):
        read_tracks(path)
    np.testing.assert_array_equal(read_tracks(path, zeros="unseen").tracks, WITH_GAPS)


BY_POINT, LOGITS = JUNK.transpose(2, 0, 1)[None], np.where(LOST.T, 6.0, -6.0)[None]


@pytest.mark.parametrize(
    "arrays",
    [
        {"target_points": BY_POINT, "occluded": LOST.T[None], "query_points": np.zeros((1, JOINTS, 3))},
        {"tracks": BY_POINT, "occlusion": LOGITS, "expected_dist": 0 * LOGITS - 6},
        {"tracks": BY_POINT, "occlusion": 0 * LOGITS - 6, "expected_dist": LOGITS},
        {"tracks": BY_POINT, "visibles": ~LOST.T[None]},
        {"pred_tracks": JUNK.mT[None], "occluded": LOST[None]},
        {"keypoints": SCORED.mT},
    ],
    ids=["tapvid", "tapir", "tapir far off", "tapir with cotracker's names", "the reverse", "x, y, confidence"],
)
def test_point_trackers_arrays(tmp_path, arrays):
    np.savez(tmp_path / "a.npz", **arrays)
    scene = read_tracks(tmp_path / "a.npz")
    np.testing.assert_array_equal(scene.tracks, WITH_GAPS)
    assert scene.shape is None


def test_a_confidence_is_no_true_depth_under_a_stated_layout(tmp_path):
    np.save(tmp_path / "a.npy", SCORED.mT)
    assert read_tracks(tmp_path / "a.npy", layout="FPC").shape is None
    assert read_tracks(tmp_path / "a.npy", layout="FPC", third="depth").shape is not None


@pytest.mark.parametrize("version", [5, 7.3])
def test_a_sparse_mask(tmp_path, version):
    mask = csc_array(~LOST * 1.0)
    if version == 5:
        savemat(tmp_path / "a.mat", {"W": JUNK.reshape(-1, JOINTS), "mask": mask})
    else:
        with h5py.File(tmp_path / "a.mat", "w") as file:
            file["W"] = JUNK.reshape(-1, JOINTS).T
            file["mask/data"], file["mask/ir"], file["mask/jc"] = mask.data, mask.indices, mask.indptr
            file["mask"].attrs["MATLAB_sparse"] = FRAMES
    np.testing.assert_array_equal(read_tracks(tmp_path / "a.mat").tracks, WITH_GAPS)


def deeplabcut(tmp_path, individuals):
    header = [
        (who, name, role) for who, values in individuals.items() for name in NAMES[: values.shape[1]] for role in "xy*"
    ]
    levels = [["individuals"], ["bodyparts"], ["coords"]]
    levels = [
        [*start, *(cell.replace("*", "likelihood") for cell in row)]
        for start, row in zip(levels, zip(*header, strict=True), strict=True)
    ]
    values = np.concatenate(list(individuals.values()), axis=1).reshape(FRAMES, -1)
    rows = [[frame, *row] for frame, row in enumerate(values)]
    return write_rows(tmp_path / "dlc.csv", [["scorer", *["net"] * len(header)], *levels, *rows])


def test_an_absent_animal_is_left_out_and_landmarks_are_no_animal(tmp_path):
    corners = np.broadcast_to([[20.0, 30, 1], [920, 30, 1]], (FRAMES, 2, 3))
    scene = read_tracks(
        deeplabcut(tmp_path, {"z": PEOPLE[1], "b": PEOPLE[0] * np.nan, "a": PEOPLE[0], "single": corners})
    )
    assert scene.body_names == ("a", "z")
    assert scene.labels.tolist() == [0] * JOINTS + [-1] * 2 + [1] * JOINTS
    assert "never seen: all of b" in scene.notes[0]
    settings = dict.fromkeys(
        ("bodies", "activities", "skeleton", "focal", "principal_point", "image_size", "distortion")
    )
    assert (
        arguments_for(settings | {"cameras": "estimated", "camera_rank": "auto", "seed": 0, "model": "none"}, scene)[
            "bodies"
        ]
        == 2
    )


def test_a_named_index_is_no_frame(tmp_path):
    lines = (path := deeplabcut(tmp_path, {"a": PEOPLE[0]})).read_text().splitlines()
    path.write_text("\n".join([*lines[:4], "frame" + "," * 3 * JOINTS, *lines[4:]]))  # as pandas writes it
    np.testing.assert_array_equal(read_tracks(path).tracks, ONE)


def test_a_sleap_project_prefers_what_the_user_placed(tmp_path):
    instance = ["instance_id", "instance_type", "frame_id", "skeleton", "track", "from_predicted", "point_id_start"]
    point = [("x", "f8"), ("y", "f8"), ("visible", "?"), ("score", "f8")]
    rows = [(2 * f + who, 1, f, 0, who, -1, JOINTS * (2 * f + who)) for f, who in np.ndindex(FRAMES, 2)]
    predicted = np.array([(x, y, True, s) for x, y, s in PEOPLE.swapaxes(0, 1).reshape(-1, 3)], point)
    placed = predicted[JOINTS : 2 * JOINTS].copy()
    predicted["x"][JOINTS : 2 * JOINTS] += 50
    kinds = [{"py/reduce": [{}, {"py/tuple": [2]}]}, {"py/reduce": [{}, {"py/tuple": [1]}]}, {"py/id": 2}, {"py/id": 1}]
    links = [{"source": 16, "target": 15 - place, "type": kind} for place, kind in enumerate(kinds)]
    graph = {"nodes": [{"id": 16 - node} for node in range(JOINTS)], "links": links}
    with h5py.File(tmp_path / "a.slp", "w") as file:
        metadata = {"nodes": [{"name": name} for name in NAMES[::-1]], "skeletons": [{"nx_graph": graph}]}
        file.create_group("metadata").attrs.update(format_id=1.2, json=json.dumps(metadata))
        file["frames"] = np.array(
            [(f, 0, f) for f in range(FRAMES)], [(n, "u8") for n in ("frame_id", "video", "frame_idx")]
        )
        file["instances"] = np.array([*rows, (len(rows), 0, 0, 0, 1, 1, 0)], [(name, "i8") for name in instance])
        file["pred_points"], file["points"], file["tracks_json"] = predicted, placed, [b'[0, "Ann"]', b'[0, "Bo"]']
    scene = read_tracks(tmp_path / "a.slp")
    np.testing.assert_array_equal(scene.tracks, TRACKS)
    assert (scene.point_names[JOINTS], scene.skeleton[:2].tolist()) == ("Bo:p0", [[0, 2], [0, 3]])


def test_when_all_is_doubtful_the_error_names_the_limit(tmp_path):
    path = deeplabcut(tmp_path, {"a": PEOPLE[0] * [1, 1, 0.4]})
    with pytest.raises(InputError, match=r"highest likelihood is 0\.4, and min_likelihood is 0\.6"):
        read_tracks(path)
    np.testing.assert_array_equal(read_tracks(path, min_likelihood=0.2).tracks, ONE)


def test_shares_of_the_image_need_its_size(tmp_path):
    path = long(tmp_path, ONE / [[960], [540]])
    with pytest.warns(ReconstructionWarning, match="set image_size"):
        read_tracks(path)
    np.testing.assert_allclose(read_tracks(path, image_size=(960, 540)).tracks, ONE)
    np.testing.assert_array_equal(read_tracks(long(tmp_path, ONE), image_size=(960, 540)).tracks, ONE)


def test_picking_points_bodies_and_frames(tmp_path):
    path = trackers.sleap_analysis(tmp_path)
    scene = read_tracks(path, keep="Bo", drop=["p0", "p1?"], frames=(10, 19))
    np.testing.assert_array_equal(scene.tracks, TRACKS[10:20, :, JOINTS + 1 : JOINTS + 10])
    assert (scene.body_names, scene.labels.max(), scene.frame_numbers[0], len(scene.skeleton)) == (("Bo",), 0, 10, 0)
    assert read_tracks(path, keep=["Ann:p3", "p4"]).point_names == ("Ann:p3", "Ann:p4", "Bo:p4")
    for settings, cause in (
        ({"drop": "tail"}, "drop names 'tail', which it lacks; its points are p0, p1.*its bodies are Ann, Bo"),
        ({"keep": "Bo", "drop": "Bo"}, "leave no point"),
        ({"frames": (50, None)}, "they run from 0 to 39"),
        ({"frames": 5}, "the first and the last frame"),
        ({"frame": 5}, "a setting of read_tracks must be one of"),
    ):
        with pytest.raises(InputError, match=cause):
            read_tracks(path, **settings)


def test_no_pickle_is_run(tmp_path):
    trap = Trap(tmp_path / "sprung")
    (tmp_path / "tapvid.pkl").write_bytes(pickle.dumps(trap))
    with pytest.raises(InputError, match=r"to_csv"):
        read_tracks(trackers.deeplabcut_table_layout(tmp_path, [*trackers.COLUMNS[1:], trap]))
    with pytest.raises(InputError, match=r"numpy\.save"):
        read_tracks(tmp_path / "tapvid.pkl")
    assert not trap.path.exists()


def test_a_link_in_hdf5_reads_no_other_file(tmp_path):
    other = trackers.sleap_analysis(tmp_path)
    with h5py.File(tmp_path / "link.h5", "w") as file:
        file["node_names"], file["tracks"] = np.array(NAMES, "S"), h5py.ExternalLink(other, "tracks")
    with pytest.raises(InputError, match="no dataset of its own named tracks"):
        read_tracks(tmp_path / "link.h5")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('[{"image_id": 0, "keypoints": [1, 2, 0.5', "cut off"),
        ('[{"image_id": 0, "keypoints": [1, 2, 0.5, 4]}]', "4 numbers, not x, y and a score"),
        ('[{"image_id": 0, "keypoints": [1, "left", 0.5]}]', "not a list of finite numbers"),
        (
            '[{"image_id": 0, "keypoints": [1, 2, 1]}, {"image_id": 1, "keypoints": [1, 2, 1, 1, 2, 1]}]',
            "1 and 2 points",
        ),
        ('[{"image_id": 0, "keypoints": [1, 2, 0.1]}]', "min_likelihood=0.3"),
        ('{"people": []}', "holds no detections"),
        ('{"settings": 1}', "holds no keypoints"),
        ("[" * 100_000, "nested too deeply"),
        ("", "it is empty"),
    ],
    ids=lambda value: value[:25],
)
def test_broken_json_names_the_cause(tmp_path, content, cause):
    (tmp_path / "a.json").write_text(content)
    with pytest.raises(InputError, match=cause):
        read_tracks(tmp_path / "a.json")


CAPPED = """
import resource, sys, stnrsfm
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)
for path in sys.argv[1:]:
    try:
        if "lens" in path:
            stnrsfm.read_tracks(sys.argv[1], calibration=path)
        (stnrsfm.learn_model if "3d" in path else stnrsfm.read_tracks)(path)
    except stnrsfm.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the cap")
def test_huge_files_are_refused_before_they_fill_the_memory(tmp_path):
    for name in ("a.csv", "a.json", "3d.csv"):
        (tmp_path / name).touch()
        os.truncate(tmp_path / name, 2**30)
    for name, frames in (("huge.h5", 10**12), ("large.h5", 8 * 10**6), ("unwritten.h5", 10**4)):
        with h5py.File(tmp_path / name, "w") as file:
            file["node_names"] = np.array(NAMES, "S")
            file.create_dataset("tracks", (1, 2, JOINTS, frames), "f8", chunks=(1, 2, JOINTS, 100))
    with h5py.File(tmp_path / "huge.nwb", "w") as file:
        series = file.create_group("processing/behavior/all/camera1/head")
        series.create_dataset("data", (10**11, 2), "f4", chunks=(100, 2))
        series.attrs["neurodata_type"], series.parent.attrs["neurodata_type"] = "PoseEstimationSeries", "PoseEstimation"
    (tmp_path / "sparse_3d.csv").write_text("frame,point,x,y,z\n0,a,1,2,3\n1,a,1,2,3\n9000000000,a,1,2,3\n")
    (tmp_path / "lens.yml.gz").write_bytes(gzip.compress(b" " * 10**7) * 90)  # 900 MB
    np.savez_compressed(tmp_path / "lens.npz", **{f"a{number}": 1 for number in range(3000)})
    too_large = ["a.csv", "a.json", "huge.h5", "huge.nwb", "3d.csv", "sparse_3d.csv", "lens.yml.gz"]
    causes = dict.fromkeys(too_large, "the limit") | {"large.h5": "GB is free", "unwritten.h5": "never written"}
    causes["lens.npz"] = "3,000 arrays"
    lines = subprocess.check_output([sys.executable, "-c", CAPPED, *causes], text=True, cwd=tmp_path).splitlines()
    for line, cause in zip(lines, causes.values(), strict=True):
        assert cause in line
