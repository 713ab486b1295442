"""Public files of the trackers, against values that other programs read from them."""

import re

import numpy as np
import pytest

from stnrsfm import InputError, read_tracks
from stnrsfm.datasets.motions import capture
from stnrsfm.datasets.shelf import shelf
from stnrsfm.io.motion.trc import read_trc

# The file: its frames, points that are ever seen, and bodies; then a frame, a point and its place.
KNOWN = {
    "dlc_mouse.csv": (97, 14, 1, 0, "Nose", 280.451, 328.912),
    "dlc_mouse.h5": (100, 14, 1, 0, "Nose", 321.786, 279.994),
    "madlc_mice.csv": (97, 28, 2, 0, "mouse_black_tail:Nose", 188.547, 379.996),
    "madlc_mice.h5": (100, 28, 2, 0, "mouse_black_tail:Nose", 188.547, 379.996),
    "madlc_birds.h5": (701, 16, 2, 37, "individual1:ul", 105.325, 571.187),
    "dlc_epm.csv": (962, 25, 1, 0, "tl", 571.629, 128.822),
    "dlc_bat.csv": (431, 16, 1, 0, "t3L", 272.721, 419.961),
    "dlc_unique_labels.csv": (4, 8, 2, 0, "Animal1:A", 0, 1),
    "lp_fly.csv": (500, 12, 1, 0, "L1A", 194.698, 161.299),
    "sleap_flies.analysis.h5": (3000, 26, 2, 0, "track_0:head", 756.807, 240.486),
    "sleap_mouse_top.analysis.h5": (120, 15, 1, 0, "Nose", 626.409, 682.693),
    "sleap_mouse_back.analysis.h5": (120, 13, 1, 0, "Nose", 804.301, 535.993),
    "sleap_minimal.analysis.csv": (1, 2, 1, 0, "A", 205.930, 187.890),
    "sleap_dance.slp": (450, 17, 1, 0, "nose", 193.833, 230.052),
    "sleap_mouse.npy": (100, 14, 1, 0, None, -0.014, 1.245),
    "openface.csv": (100, 68, 1, 0, "0", 277.276, 181.19),
    "mediapipe_long.csv": (300, 33, 1, 0, "0", 0.1819, 0.3252),  # one frame has no rows
    "alphapose.json": (809, 26, 1, 0, "nose", 167.508, 48.125),
    "sports2d_px.trc": (780, 22, 1, 0, "Hip", 243.423, 518.296),
}


@pytest.mark.parametrize("name", KNOWN)
def test_a_known_value(real_data, name):
    frames, points, bodies, frame, point, *place = KNOWN[name]
    scene = read_tracks(real_data(f"trackers/{name}"))
    assert (scene.tracks.shape, len(scene.body_names or [0])) == ((frames, 2, points), bodies)
    np.testing.assert_allclose(scene.tracks[frame, :, scene.point_names.index(point) if point else 0], place, atol=6e-4)


def test_trc_is_a_3d_file(real_data):
    path = real_data("trackers/pose2sim_balance.trc")
    motion = read_trc(path)
    assert (motion.shape.shape, motion.names[0]) == ((100, 3, 21), "RHip")
    np.testing.assert_allclose(motion.shape[0, :, 0], [-0.065, 0.902, -1.401], atol=6e-4)
    with pytest.raises(InputError, match="dataset=capture"):
        read_tracks(path)
    assert capture(path=str(path)).tracks.shape == (100, 2, 21)


def test_the_advice_on_a_pickle_works(real_data, tmp_path, monkeypatch):
    path = real_data("trackers/videopose3d_detectron.npz")
    with pytest.raises(InputError) as refusal:
        read_tracks(path)
    load, save = re.search(r"load it with (.*), and export the first person with (.*)", str(refusal.value)).groups()
    monkeypatch.chdir(tmp_path)
    exec(f"{load}\n{save}", {"numpy": np, "file": path})
    assert read_tracks("tracks.npy").tracks.shape[1:] == (2, 17)


def test_a_dltdv_project_says_what_to_export(real_data):
    with pytest.raises(InputError, match=r"xypts\.csv"):
        read_tracks(real_data("trackers/dltdv_project.mat"))


@pytest.mark.parametrize("camera", [0, 2])
def test_openpose_on_shelf_keeps_everyone_and_keeps_them_apart(real_data, camera):
    scene, reference = read_tracks(real_data(f"shelf/{camera}", "shelf/skel.txt")), shelf(camera)
    assert len(scene.body_names) >= 4  # two more people come and go, and each visit gets a name
    assert len(scene.tracks) == 301
    for found, true in zip(scene.body_names[:2], "10", strict=True):
        pairs = [(name, name.replace(true, found, 1)) for name in reference.point_names if name[0] == true]
        theirs, ours = (
            source.tracks[:, :, [source.point_names.index(pair[side]) for pair in pairs]]
            for side, source in enumerate((reference, scene))
        )
        both = ~np.isnan(theirs + ours)
        np.testing.assert_array_equal(ours[both], theirs[both])
        assert both.sum() > 0.99 * np.sum(~np.isnan(theirs))
