"""Structs and cells, in both kinds of MATLAB file."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from stnrsfm import InputError
from stnrsfm.api.track_file import load_track_file
from stnrsfm.io.arrays.containers import open_container
from stnrsfm.io.guards import reading


def cell(items):
    array = np.empty(len(items), dtype=object)
    array[:] = [*items[:-1], None]
    array[-1] = items[-1]
    return array


def hdf5_cell(file, parent, name, arrays):
    references = [file.create_dataset(f"#refs#/{name}{index}", data=array.T).ref for index, array in enumerate(arrays)]
    parent.create_dataset(name, data=np.array(references, dtype=h5py.ref_dtype)[:, None])


@pytest.mark.parametrize("kind", ["cell", "struct array", "nested struct", "7.3 cell", "7.3 struct array"])
def test_tracks_are_found_inside(tmp_path, small_scene, kind):
    tracks, path = small_scene.tracks, tmp_path / "a.mat"
    if kind == "cell":
        savemat(path, {"views": cell(list(tracks)), "title": "a take"})
    elif kind == "struct array":
        savemat(path, {"m": np.array([(view, 0.1) for view in tracks], dtype=[("p", object), ("time", object)])})
    elif kind == "nested struct":
        savemat(path, {"data": {"camera": {"tracks": tracks}, "other": np.ones((9, 2, 9))}})
    else:
        with h5py.File(path, "w") as file:
            hdf5_cell(file, file if kind == "7.3 cell" else file.create_group("m"), "p", tracks)
    np.testing.assert_array_equal(load_track_file(str(path)).tracks, tracks)


def test_the_fields_beside_the_tracks_count_too(tmp_path, small_scene):
    visible = np.ones((60, 66))
    visible[3, 4], visible[5, 6] = 0, 0.8
    savemat(tmp_path / "a.mat", {"data": {"tracks": small_scene.tracks, "visible": visible}})
    scene = load_track_file(str(tmp_path / "a.mat"))
    assert np.argwhere(np.isnan(scene.tracks[:, 0])).tolist() == [[3, 4]]
    assert scene.confidence[5, 6] == 0.8


def test_a_plain_variable_comes_first_and_unlike_cells_are_numbered(tmp_path, small_scene):
    takes = cell([small_scene.tracks[:20], small_scene.tracks[20:]])
    savemat(tmp_path / "a.mat", {"points": 2 * small_scene.tracks, "takes": takes})
    np.testing.assert_array_equal(load_track_file(str(tmp_path / "a.mat")).tracks, 2 * small_scene.tracks)
    np.testing.assert_array_equal(load_track_file(str(tmp_path / "a.mat"), "takes.2").tracks, small_scene.tracks[20:])
    savemat(tmp_path / "b.mat", {"takes": takes})
    with pytest.raises(InputError, match=r"dataset.variable.*takes.1 \(20×2×66\)"):
        load_track_file(str(tmp_path / "b.mat"))


def test_a_cell_that_holds_itself_is_refused_but_spoils_no_plain_variable(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w") as file:
        loop = file.create_dataset("loop", (1,), dtype=h5py.ref_dtype)
        loop[0] = loop.ref
    with pytest.raises(InputError, match="nested too deeply"):
        open_container(tmp_path / "a.mat")
    with h5py.File(tmp_path / "a.mat", "a") as file:
        file["plain"] = np.ones((3, 4))
    assert open_container(tmp_path / "a.mat").sizes == {"plain": (4, 3)}


def test_a_real_struct(real_data):
    scene = load_track_file(str(real_data("surfaces/paper.mat")), "p.p", "FCP", shape_variable="Pgth.P")
    assert scene.shape.shape == (10, 3, 90)
    assert scene.tracks[0, :, 0] == pytest.approx([458.878, 298.206], abs=1e-3)


def test_a_broken_package_is_not_blamed_on_the_file(tmp_path, monkeypatch):
    savemat(tmp_path / "a.mat", {"tracks": np.ones((5, 2, 7))})
    monkeypatch.delattr("scipy.io.matlab.varmats_from_mat")
    with pytest.raises(InputError, match=r"a package is missing or broken .*varmats_from_mat"):
        load_track_file(str(tmp_path / "a.mat"))


def test_a_broken_package_is_reported_in_one_line(tmp_path):
    (path := tmp_path / "a.mat").touch()
    with pytest.raises(InputError, match=r"broken \(built for another version\)$"), reading(path):
        raise ImportError("built for\n\n  another version\n")
