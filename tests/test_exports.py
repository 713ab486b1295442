import csv

import numpy as np
import pytest
from PIL import Image
from scipy.io import loadmat

from stnrsfm import load_result
from stnrsfm.formats.guards import natural_key
from stnrsfm.output.escaping import spreadsheet_text


def test_from_a_csv_with_gaps_to_every_format(shell, small_scene):
    names = sorted(["=1+1", "007", "左手", *(f"marker {point}" for point in range(63))], key=natural_key)
    with (shell.folder / "tracks.csv").open("w", newline="", encoding="utf-8") as file:
        rows = [(f + 1, names[p], *small_scene.tracks[f, :, p]) for f in range(30) for p in range(66) if (f + p) % 10]
        csv.writer(file).writerows([("frame", "point", "x", "y"), *rows])
    done = shell.run(
        "dataset=file", "dataset.path=tracks.csv", "bodies=2", "export=[mat,csv,ply,gif]", "output_dir=out"
    )
    assert "10.0% of the observations were missing" in done.stdout
    out = shell.folder / "out"
    result = load_result(out / "result.npz")

    np.testing.assert_array_equal(loadmat(out / "reconstruction.mat")["shape"], result.shape)
    with (out / "reconstruction.csv").open(encoding="utf-8-sig", newline="") as file:
        table = list(csv.DictReader(file))
    assert {"'=1+1", "'007", "左手", "marker 5"} <= {row["point"] for row in table}
    assert (table[0]["frame"], table[0]["seen"], table[1]["seen"]) == ("1", "0", "1")
    np.testing.assert_array_equal([float(row["z"]) for row in table], result.shape[:, 2].ravel())

    header, _, body = (out / "reconstruction_ply/frame_00029.ply").read_bytes().partition(b"end_header\n")
    vertices = np.frombuffer(body, [("position", "<f4", 3), ("colour", "u1", 3)])
    assert b"element vertex 66" in header
    np.testing.assert_allclose(vertices["position"].T, result.shape[29], atol=1e-6)
    np.testing.assert_array_equal(
        (vertices["colour"] == vertices["colour"][0]).all(axis=1), result.labels == result.labels[0]
    )
    with Image.open(out / "reconstruction.gif") as gif:
        assert gif.n_frames == 30


@pytest.mark.parametrize("name", ["=SUM(A1)", "+1", "-x", "@a", " =1", "\tx", "3-4", "1e5", "TRUE"])
def test_names_that_a_spreadsheet_would_change_are_marked_as_text(name):
    assert spreadsheet_text(name) == f"'{name}"
