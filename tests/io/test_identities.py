"""Bodies that are detected twice, numbered by chance, or exchanged."""

import json

import h5py
import numpy as np
import pytest

import trackers
from stnrsfm import read_tracks, reconstruct
from stnrsfm.datasets.cmu import named_salsa
from stnrsfm.numerics.poses import changes, followed
from trackers import FRAMES, JOINTS, NAMES, PEOPLE, TRACKS, write_json, write_rows


def table(folder, people):
    rows = [[f, f"id{who}", NAMES[j], *people[who, f, j]] for who, f, j in np.ndindex(people.shape[:3])]
    return write_rows(folder / "long.csv", [["frame", "person", "point", "x", "y", "score"], *rows])


def analysis_file(folder, people):
    with h5py.File(path := trackers.sleap_analysis(folder), "r+") as file:
        file["tracks"][:] = people[..., :2].transpose(0, 3, 2, 1)
    return path


def exchanged(frames):
    people = PEOPLE.copy()
    people[:, frames] = people[::-1, frames]
    return people


@pytest.mark.parametrize("write", [table, analysis_file])
@pytest.mark.parametrize(
    ("frames", "note"),
    [(slice(1, None, 3), "linked over time"), (slice(30, None), "identities in frame 30, which is put right")],
)
def test_exchanged_identities_are_put_right_unless_they_are_given(tmp_path, write, frames, note):
    scene = read_tracks(path := write(tmp_path, exchanged(frames)))
    np.testing.assert_array_equal(scene.tracks, TRACKS)
    assert note in scene.notes[1]
    if scene.confidence is not None:
        np.testing.assert_array_equal(scene.confidence, np.concatenate(PEOPLE[..., 2], axis=1))
    np.testing.assert_array_equal(
        read_tracks(path, identities="given").tracks[frames], TRACKS[frames][..., np.r_[17:34, :17]]
    )


@pytest.mark.parametrize("frames", [slice(5, 6), slice(5, 12), slice(30, None)])
def test_one_who_moves_up_while_the_other_is_away_stays_the_same(tmp_path, frames):
    people, expected = PEOPLE.copy(), TRACKS.copy()
    people[0, frames], people[1, frames], expected[frames, :, :JOINTS] = PEOPLE[1, frames], np.nan, np.nan
    np.testing.assert_array_equal(read_tracks(table(tmp_path, people)).tracks, expected)


@pytest.mark.parametrize("offset", [2, 11])
@pytest.mark.parametrize("tracked", [False, True])
def test_one_person_detected_twice_is_one(tmp_path, offset, tracked):
    results = json.loads((trackers.alphapose_tracked if tracked else trackers.alphapose)(tmp_path).read_text())
    again = (PEOPLE[0] + [offset, 0, -0.1]).reshape(FRAMES, -1).tolist()
    results += [{"image_id": f"{f}.jpg", "keypoints": again[f], "idx": 9 if tracked else []} for f in range(3, FRAMES)]
    scene = read_tracks(write_json(tmp_path / "twice.json", results))
    np.testing.assert_allclose(scene.tracks, TRACKS, atol=offset * (offset > 5 and not tracked))  # either may be taken
    assert "detected twice" in scene.notes[0] or "37 second detections" in scene.notes[0]


def test_bodies_that_are_given_and_exchanged_are_flagged():
    tracks = np.concatenate(exchanged(slice(30, None))[..., :2], axis=1).mT
    verdict = reconstruct(tracks, np.repeat([0, 1], JOINTS), method="ours_plus").verdict
    assert verdict[-1].startswith("Bodies 0 and 1 seem to exchange identities 30 frames in")


def test_real_pairs_keep_their_identities_and_get_them_back(real_data):
    names = ("madlc_mice.csv", "madlc_birds.h5", "sleap_flies.analysis.h5")
    scenes = [read_tracks(real_data(f"trackers/{name}"), identities="given") for name in names]
    real_data("salsa/60_01.bvh", "salsa/61_01.bvh")
    for scene in (*scenes, named_salsa(1)):
        poses = np.stack([scene.tracks[:600, :, scene.labels == label] for label in (0, 1)], axis=1)
        assert not len(changes(followed(poses)))
        found = [changes(followed(np.r_[poses[:at], poses[at:, ::-1]])).tolist() == [at] for at in range(50, 95, 5)]
        assert np.mean(found) > 0.75, scene.name
