"""Calibration files, and the fisheye."""

import base64
import gzip
import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

import trackers
from stnrsfm import InputError, evaluate, load_result, read_tracks, reconstruct
from stnrsfm.command import main
from stnrsfm.io.camera import calibration_files
from stnrsfm.io.camera.calibration import read_calibration
from stnrsfm.numerics.lens import Lens, intrinsic_matrix, projected
from synthetic import filmed_demo, lens_of

MATRIX, BEND = [[700, 0, 960], [0, 710, 540], [0, 0, 1]], [0.05, -0.02, 0.004, -0.0005]
YAML = """%YAML:1.0
---
image_width: 1920
image_height: 1080
# flags: +fix_skew
fisheye_model: 1
camera_matrix: !!opencv-matrix
   rows: 3
   cols: 3
   dt: d
   data: [ 700., 0., 9.6e+02, 0., 710.,
       540., 0., 0., 1. ]
distortion_coefficients: !!opencv-matrix
   rows: 4
   cols: 1
   dt: d
   data: [ 5.e-02, -0.02, 4e-3, -0.0005 ]
"""
FILES = {
    "opencv.yml": YAML,
    "commented.yml": "# the camera on top\n" + YAML,
    "pasted.yml": YAML.replace("   ", "\t").replace(": ", ":\N{NO-BREAK SPACE}"),
    "ros.yaml": YAML.partition("---")[2]
    .replace(" !!opencv-matrix", "")
    .replace("fisheye_model: 1", "distortion_model: equidistant"),
    "opencv.xml": """<?xml version="1.0"?>
<opencv_storage><imageSize>1920 1080</imageSize><fisheye_model>1</fisheye_model><!-- flags -->
<K type_id="opencv-matrix"><rows>3</rows><cols>3</cols><dt>d</dt><data>
  700. 0. 960. 0. 710. 540. 0. 0. 1.</data></K>
<D type_id="opencv-matrix"><rows>4</rows><cols>1</cols><dt>d</dt><data>0.05 -0.02 0.004 -0.0005</data></D>
</opencv_storage>""",
    "opencv.json": json.dumps(
        {
            "image_size": [1920, 1080],
            "fisheye": True,
            "cameraMatrix": {"data": np.ravel(MATRIX).tolist()},
            "dist": [BEND],
        }
    ).replace(', "fisheye"', '\n  // flags\n, "fisheye"'),
    "anipose.toml": f"""[cam_0]\nname = "side"\nmatrix = {np.eye(3).tolist()}\ndistortions = [0, 0, 0, 0, 0]
[cam_1]\nname = "top"\nsize = [1920, 1080]\nmatrix = {MATRIX}\ndistortions = {BEND}\nfisheye = true
[metadata]\nadjusted = false""",
}


def written(folder, name, text=None):
    (folder / name).write_text(text or FILES[name])
    return folder / name


@pytest.mark.parametrize("name", FILES)
def test_each_kind_of_file_gives_the_lens(tmp_path, name):
    lens = read_calibration(written(tmp_path, name), "top")
    assert [np.asarray(part).tolist() for part in lens[:4]] == [MATRIX, BEND, True, [1920, 1080]]
    assert not lens.unknown


def binary(values, kind="<f8"):
    """As OpenCV's flag BASE64 writes a matrix."""
    start = f"1{np.dtype(kind).char}".ljust(24).encode()
    return base64.b64encode(start + np.array(values, kind).tobytes()).decode()


LENS, SIZE = [*BEND, 0.001], {"img_size": [1920, 1080]}
NAMED = dict(zip(("k1", "k2", "p1", "p2", "k3"), LENS, strict=True))
SPELLINGS = {
    "numpy.yaml": f"camera_matrix: {MATRIX}\ndist_coefficients: {[LENS]}\nresolution: {{width: 1920, height: 1080}}",
    "named.json": json.dumps({"mtx": MATRIX, **NAMED, **SIZE}),
    "sections.json": json.dumps(
        {"intrinsics": {"fx": 700, "fy": 710, "cx": 960, "cy": 540}, "distortion": NAMED, **SIZE}
    ),
    "comments.json": f"""{{"calibration_time": "9 // 6", "image_width": 1920. // a, b\n, /* "c" */ "image_height": 1080,
        "K": {MATRIX}, "rms": -.Inf, "avg_reprojection_error": .Nan, "D": {LENS}}}""",
    "base64.json": json.dumps(
        {"K": {"data": f"$base64${binary(MATRIX)}"}, "D": {"data": f"$base64${binary(LENS)}"}} | SIZE
    ),
    "base64.xml": f"""<opencv_storage><size>1920 1080</size><K><data type_id="binary">\n {binary(MATRIX, "<f4")}
        </data></K><D><data type_id="binary">{binary(LENS)}</data></D></opencv_storage>""",
    "appended.yml": f"%YAML 1.2\n---\nK:\n  data: !!binary |\n    {binary(MATRIX)}\n...\n"
    f"---\nD: {LENS}\nsize: [1920, 1080]",
}


@pytest.mark.parametrize("name", [*SPELLINGS, "appended.yml.gz", "savez.npz"])
def test_what_numpy_and_opencv_write_gives_the_whole_lens(tmp_path, name):
    if name.endswith(".npz"):
        np.savez(tmp_path / name, camMatrix=MATRIX, distCoeff=[LENS], rvecs=np.ones((90, 3, 1)), **SIZE)
    elif name.endswith(".gz"):
        (tmp_path / name).write_bytes(gzip.compress(SPELLINGS[name[:-3]].encode()))
    else:
        written(tmp_path, name, SPELLINGS[name])
    assert [np.asarray(part).tolist() for part in read_calibration(tmp_path / name)[:5]] == [
        *(MATRIX, LENS, False, [1920, 1080], [])
    ]


def test_an_entry_that_is_not_understood_is_named_and_so_is_a_scaling(tmp_path, capsys):
    path = written(tmp_path, "a.json", json.dumps({"K": MATRIX, "Verzeichnung": LENS, "rvecs": [], **SIZE}))
    tracks = trackers.long_with_ids(tmp_path)
    main([str(tracks), f"--calibration={path}", "--image-size=960x540", "--method=flat", f"--out={tmp_path}"])
    printed = capsys.readouterr()
    assert "warning: the calibration's Verzeichnung is not understood" in printed.err
    assert "focal length of 350 " in printed.out
    assert "for an image of 1920×1080, and is scaled to 960×540" in printed.out


def test_a_packed_calibration_is_never_unpacked_whole_nor_run(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    (tmp_path / "a.yml.gz").write_bytes(gzip.compress(b" " * 20_000_000))
    np.savez_compressed(tmp_path / "large.npz", K=np.zeros((3000, 3000), bool))
    np.savez(tmp_path / "pickled.npz", K=MATRIX, dist=np.array([Trap()]))
    (tmp_path / "pickle.npy").write_bytes(pickle.dumps(Trap()))
    causes = {
        "a.yml.gz": "the limit",
        "large.npz": "no camera_matrix",
        "pickled.npz": "distortion",
        "pickle.npy": "pickle",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_calibration(tmp_path / name)
    assert not (tmp_path / "ran").exists()


def test_a_stereo_pair_has_two_views(tmp_path):
    document = {"M1": np.eye(3).tolist(), "D1": [0] * 5, "M2": MATRIX, "D2": BEND + [0] * 10, "R": np.eye(3).tolist()}
    lens = read_calibration(written(tmp_path, "stereo.json", json.dumps(document)), 2)
    assert (lens.intrinsics.tolist(), lens.distortion.tolist(), lens.fisheye) == (MATRIX, BEND + [0] * 4, False)


def test_real_calibrations(real_data):
    path = real_data("trackers/anipose_calibration.toml")
    with pytest.raises(InputError, match='cameras back, mid, side, top; choose one, as in view="back"'):
        read_tracks(tracks := real_data("trackers/sleap_mouse_back.analysis.h5"), calibration=path)
    scene = read_tracks(tracks, calibration=path, view="back")
    assert (scene.intrinsics[0, 0], scene.distortion[0]) == pytest.approx((769.8865, -0.28534), abs=1e-4)
    half = read_calibration(real_data("balance/calibration.toml"), "cam_02").for_image(np.array([544, 960]))
    assert (half.intrinsics[0, 0], half.fisheye) == (pytest.approx(1673.7296 / 2), False)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("camera_matrix", "homography", "no camera_matrix"),
        ("700.,", ".nan,", "not a list of finite numbers"),
        ("700., 0.", "700., 90.", "skew"),
        ("0., 0., 1. ]", "960., 540., 1. ]", "the last row"),
        (", -0.0005", "", "3 distortion coefficients"),
        ("-0.0005", "-0.0005, 0.1", "a fisheye has 4"),
        ("-0.0005 ]", "-0.0", "not valid YAML"),
        ("fisheye_model: 1", "image_width: 640", "two entries named image_width"),
        ("fisheye_model: 1", "distortion_model: omni", "distortion_model must be"),
        ("1080", "1440", "another aspect than 960×540"),
        ("# flags", "#" * calibration_files.MOST_CALIBRATION_BYTES, "the limit for a calibration is 1,000,000"),
    ],
    ids=lambda text: text[:20],
)
def test_a_wrong_calibration_is_named(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_calibration(written(tmp_path, "a.yml", YAML.replace(old, new))).for_image(np.array([960, 540]))


def test_the_fisheye_is_opencvs():
    points = np.array([[[0, 0, 1], [0.3, -0.2, 1], [-1.5, 0.8, 1], [4, 2, 1]]]).mT
    # From cv2.fisheye.projectPoints of OpenCV 5.1.
    pixels = np.array([[[960, 540], [1162.700241, 402.936028], [295.741995, 899.331949], [1842.447452, 987.526922]]]).mT
    np.testing.assert_allclose(projected(points, np.array(MATRIX), np.array(BEND), fisheye=True), pixels, atol=1e-6)
    lens = Lens(
        focal=np.array([700, 710]), principal_point=np.array([960, 540]), distortion=np.array(BEND), fisheye=True
    )
    np.testing.assert_allclose(lens.rays(pixels), points[:, :2], atol=1e-7)
    with pytest.raises(InputError, match="over 80° from the optical axis"):
        lens.rays(pixels + 1000)


def test_a_scene_through_a_fisheye_is_as_good_as_through_a_pinhole(tmp_path):
    scene = filmed_demo(frames=60)
    rays = (scene.tracks - scene.intrinsics[:2, 2:]) / scene.intrinsics.diagonal()[:2, None]
    turn = np.array([[0.8, 0, 0.6], [0, 1, 0], [-0.6, 0, 0.8]])  # far from the axis, where the two lenses differ
    points, matrix = (
        turn @ np.concatenate([rays, np.ones_like(rays[:, :1])], axis=1),
        intrinsic_matrix((700, 710), (960, 540)),
    )
    pinhole = replace(scene, tracks=projected(points, matrix), intrinsics=matrix)
    np.savez(tmp_path / "take.npz", tracks=projected(points, matrix, np.array(BEND), fisheye=True))
    lens = ["--calibration", str(written(tmp_path, "anipose.toml")), "--view", "top"]
    main([str(tmp_path / "take.npz"), *lens, "--bodies", "2", "--out", str(tmp_path / "out")])
    results = (
        load_result(tmp_path / "out/result.npz"),
        reconstruct(pinhole.tracks, 2, method="ours_plus", **lens_of(pinhole)),
    )
    fisheye, plain = (evaluate(result, pinhole, ["e3d_scaled_body"])["e3d_scaled_body"] for result in results)
    assert results[0].fisheye
    assert fisheye == pytest.approx(plain, rel=0.05)


def test_a_run_takes_the_calibration_and_shares_of_the_image_its_size(quick_shell):
    (quick_shell.folder / "labels").mkdir()
    trackers.yolo(quick_shell.folder / "labels")
    written(
        quick_shell.folder, "opencv.yml", YAML.replace("1920", "1000").replace("1080", "500").replace("540.", "250.")
    )
    quick_shell.run(
        "dataset=file",
        "dataset.path=labels",
        "calibration=opencv.yml",
        "method=ours_plus",
        "output_dir=out",
        "pictures=false",
    )
    result = load_result(quick_shell.folder / "out/result.npz")
    pixels = projected(result.in_camera(), result.intrinsics, result.distortion, result.fisheye)
    assert np.median(np.abs(pixels - trackers.TRACKS)) < 2
