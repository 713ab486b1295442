"""Videos: as the input, and beside a file of tracks."""

import tracemalloc
from dataclasses import replace
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, map_coordinates

from experiments.benchmarks.rendered_face import RenderedFace
from stnrsfm import InputError, Scene, evaluate, load_result, read_tracks, reconstruct
from stnrsfm.command import main
from stnrsfm.io.camera import video
from stnrsfm.io.camera.video import Video, write_video
from stnrsfm.io.tracks import followed
from trackers import timed_video, write_rows, write_tracks

TEXTURE = gaussian_filter(np.random.default_rng(0).normal(size=(400, 400)), 1.5)
TEXTURE = np.clip(128 + 40 * TEXTURE / TEXTURE.std(), 0, 255)
ROWS, COLUMNS = np.mgrid[:120, :160]


def path_of(frames):
    return 8 * np.sin(np.arange(frames)[:, None] * [0.2, 0.13])


def sliding(frames=30, covered=()):
    """A red patch slides before a still, grey wall. In the frames `covered`, its left half is noise."""
    for frame, (x, y) in enumerate(path_of(frames)):
        inside = (np.abs(COLUMNS - x - 80) < 45) & (np.abs(ROWS - y - 60) < 35)
        patch = map_coordinates(TEXTURE, [ROWS - y + 200, COLUMNS - x + 200], order=3)
        if frame in covered:
            patch = np.where(COLUMNS - x < 80, np.roll(TEXTURE, 37 * frame, axis=1)[:120, :160], patch)
        image = np.where(inside[..., None], patch[..., None] * [1, 0.5, 0.5], TEXTURE[:120, :160, None])
        yield image.clip(0, 255).astype(np.uint8)


def written(path, images, fps=25):
    write_video(path, images, fps)
    return path


def in_another_container(path, **options):
    with av.open(path, "w", options=options) as file:
        stream = file.add_stream("mpeg4", 25, {"qmax": "4"})
        stream.codec_context.width, stream.codec_context.height = 160, 120
        for image in [*(av.VideoFrame.from_ndarray(image, "rgb24") for image in sliding()), None]:
            file.mux(stream.encode(image))
    return path


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return written(tmp_path_factory.mktemp("video") / "my clip: 1.mp4", sliding())


def test_what_moves_is_followed_and_coloured_and_the_wall_is_left_out(clip):
    scene = read_tracks(clip, points=400)
    assert (scene.clock.fps, scene.image_size.tolist(), scene.video) == (25, [160, 120], clip)
    assert 250 < scene.tracks.shape[2] <= 400
    misses = np.linalg.norm(scene.tracks - scene.tracks[0] - path_of(30)[:, :, None], axis=1)
    inner = (np.abs(scene.tracks[0].T - [80, 60]) < [35, 25]).all(axis=1)
    assert np.median(misses[:, inner]) < 0.2
    assert np.quantile(misses, 0.9) < 2
    assert np.mean(scene.colours[:, 0] > 1.5 * scene.colours[:, 1]) > 0.9


def test_a_region_frames_and_a_step(clip):
    scene = read_tracks(clip, region=[70, 50, 30, 20], frames=[5, 20], frame_step=3)
    assert scene.frame_numbers.tolist() == [5, 8, 11, 14, 17, 20]
    assert ((scene.tracks[0].T >= [70, 50]) & (scene.tracks[0].T < [100, 70])).all()
    moves = np.median(scene.tracks - scene.tracks[0], axis=2)
    np.testing.assert_allclose(moves, path_of(30)[5:21:3] - path_of(30)[5], atol=0.25)


def test_points_that_are_covered_fail_the_check_and_a_cut_ends_the_tracks(tmp_path):
    scene = read_tracks(
        written(tmp_path / "a.mp4", sliding(covered=range(15, 30))), region=[45, 35, 70, 50], points=300
    )
    assert "are too often lost" in scene.notes[0]
    assert (len(scene.tracks), np.mean(scene.tracks[0, 0] > 78) > 0.97) == (30, True)
    cut = read_tracks(written(tmp_path / "b.mp4", [*sliding(12), *np.zeros((5, 120, 160, 3), np.uint8)]), points=300)
    assert len(cut.tracks) == 12
    assert "lost in frame 12" in cut.notes[1]


def test_a_point_that_is_covered_for_a_moment_has_a_gap(tmp_path):
    path = written(tmp_path / "a.mp4", sliding(covered=range(12, 15)))
    tracks = read_tracks(path, region=[45, 35, 55, 50], points=300).tracks
    left = tracks[:, :, tracks[0, 0] < 72]
    assert left.shape[2] > 0.3 * tracks.shape[2]
    assert np.isnan(left[13]).mean() > 0.8
    assert np.median(np.linalg.norm(left[20:] - left[0] - path_of(30)[20:, :, None], axis=1)) < 0.3


def test_the_video_is_never_held_whole(tmp_path):
    path = written(tmp_path / "long.mp4", (image.repeat(2, 0).repeat(2, 1) for image in sliding(150)))
    read_tracks(path, points=30, frames=[0, 9], region=[120, 80, 80, 80])  # the imports
    tracemalloc.start()
    scene = read_tracks(path, points=30, region=[120, 80, 80, 80])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(scene.tracks) == 150
    assert peak < 150 * 240 * 320 * 3 / 5


@pytest.mark.parametrize(
    ("matrix", "shown"),
    [
        ((0, 1, -1, 0), lambda image: np.rot90(image, -1)),
        ((-1, 0, 0, -1), lambda image: np.rot90(image, 2)),
        ((-1, 0, 0, 1), np.fliplr),
        ((1, 0, 0, -1), np.flipud),
        ((0, 1, 1, 0), lambda image: image.swapaxes(0, 1)),
    ],
)
def test_a_phones_video_is_turned_and_mirrored_as_a_player_shows_it(clip, tmp_path, matrix, shown):
    data = bytearray(clip.read_bytes())
    start = data.rindex(b"tkhd") + 44  # the track's display matrix
    for place, value in zip((0, 1, 3, 4), matrix, strict=True):
        data[start + 4 * place : start + 4 * place + 4] = (value << 16).to_bytes(4, "big", signed=True)
    (path := tmp_path / "phone.mov").write_bytes(data)
    expected = shown(next(Video.at(clip).frames()))
    assert Video.at(path).size.tolist() == list(expected.shape[1::-1])
    np.testing.assert_array_equal(next(Video.at(path).frames()), expected)


def test_pixels_that_are_not_square_are_made_so(tmp_path):
    narrow = [cv2.resize(image, (120, 120), interpolation=cv2.INTER_AREA) for image in sliding()]
    path = timed_video(tmp_path / "a.mp4", np.arange(30) / 25, narrow, aspect=Fraction(4, 3))
    scene = read_tracks(path, region=[50, 40, 60, 40], points=100)
    assert scene.image_size.tolist() == [160, 120]
    np.testing.assert_allclose(np.nanmedian(scene.tracks - scene.tracks[0], axis=2), path_of(30), atol=0.3)
    square = read_tracks(corners(tmp_path))
    squeezed = replace(square, tracks=(square.tracks + 0.5) * [[0.75], [1]] - 0.5)
    beside = read_tracks(write_tracks(tmp_path / "narrow.csv", squeezed), video=path)
    np.testing.assert_allclose(beside.tracks, square.tracks, atol=0.2)


@pytest.mark.parametrize(("name", "start"), [("late.mkv", 100), ("raw.h264", 0)])
def test_a_video_may_start_late_or_have_no_container(tmp_path, name, start):
    path = timed_video(tmp_path / name, start + np.arange(30) / 25, sliding())
    assert len(read_tracks(path, points=50).tracks) == 30


def test_a_video_that_is_too_long_is_refused_before_a_point_is_followed(tmp_path, monkeypatch):
    path = timed_video(tmp_path / "long.mp4", np.arange(400) / 25)
    monkeypatch.setattr(followed, "MOST_VALUES", 10**6)
    monkeypatch.setattr(followed, "_followed", lambda *_: pytest.fail("points were followed"))
    with pytest.raises(InputError, match=r"through 400 frames .* pick a few seconds with frames"):
        read_tracks(path)


def test_a_broken_video_gets_a_clear_error(clip, tmp_path):
    whole, streamed = clip.read_bytes(), in_another_container(tmp_path / "fast.mp4", movflags="faststart").read_bytes()
    matroska = in_another_container(tmp_path / "whole.mkv").read_bytes()
    assert len(read_tracks(tmp_path / "whole.mkv", points=50).tracks) == 30
    broken = {
        "empty.mp4": b"",
        "text.mp4": b"frame,x,y\n" * 99,
        "no_index.mp4": whole[: len(whole) // 2],
        "half.mp4": streamed[: len(streamed) * 3 // 4],
        "half.mkv": matroska[: len(matroska) * 3 // 4],
        "playlist.mp4": b"ffconcat version 1.0\nfile fast.mp4\n",
    }
    for name, data in broken.items():
        (tmp_path / name).write_bytes(data)
        with pytest.raises(InputError, match=rf"{name}.*(truncated, corrupt|breaks off after|is damaged at)") as caught:
            read_tracks(tmp_path / name, points=50)
        assert "\n" not in str(caught.value)
    assert len(read_tracks(tmp_path / "half.mp4", points=50, frames=[0, 5]).tracks) == 6


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--region 500,0,50,50", "--region must be x, y, width and height, and cover"),
        ("--region 1,2,3", "--region must be x, y, width and height in pixels"),
        ("--region 0,0,16,16", "nothing in it moves"),
        ("--frames 50-", "--frames picks no frame"),
        ("--frames 9-5", "--frames picks no frame"),
        ("--video other.mp4", "--video with a file of tracks"),
        ("--export angles", "angles need a person"),
    ],
)
def test_settings_that_a_video_cannot_have(clip, tmp_path, flags, cause):
    with pytest.raises(SystemExit, match=cause):
        main([str(clip), "--points", "50", "--out", str(tmp_path), *flags.split()])


def test_without_the_extra_the_message_names_it(clip, monkeypatch, tmp_path):
    monkeypatch.setattr(video, "find_spec", lambda name: None)
    for words in ([str(clip)], [str(corners(tmp_path)), "--video", str(clip)]):
        with pytest.raises(SystemExit, match=r"needs the extra stnrsfm\[video\]"):
            main(words)


def corners(folder, frames=30):
    """Five points of the patch."""
    tracks = path_of(frames)[:, :, None] + [[50, 110, 110, 50, 80], [40, 40, 80, 80, 60]]
    return write_tracks(folder / "take.csv", Scene(name="take", tracks=tracks, point_names=tuple("abcde")))


def test_the_overlay_has_each_track_on_its_own_frame(tmp_path, capsys):
    greys = [np.full((120, 160, 3), 40 + 6 * frame, np.uint8) for frame in range(30)]
    footage, out = written(tmp_path / "take.mp4", greys, 50), tmp_path / "out"
    flags = ["--frames", "4-", "--frame-step", "5", "--bodies", "1", "--out", str(out)]
    main([str(corners(tmp_path)), "--video", str(footage), *flags])
    assert "Times are at 50 frames a second, as the input says" in capsys.readouterr().out
    overlay = Video.at(out / "overlay.mp4")
    assert (overlay.clock.fps, len(overlay.times)) == (10, 6)
    for frame, image in zip(range(4, 30, 5), overlay.frames(), strict=True):
        footage_rows = np.flatnonzero(image[:, 3, 0] < 235)[:720]
        assert image[footage_rows[360], 3, 0] == pytest.approx(40 + 6 * frame, abs=3)
        red, _, blue = image[footage_rows, :950].astype(int).transpose(2, 0, 1)
        drawn = np.argwhere(blue - red > 100)[:, ::-1]
        np.testing.assert_allclose(
            (drawn.min(axis=0) + drawn.max(axis=0)) / 12, path_of(30)[frame] + [80, 60], atol=0.6
        )
    with pytest.raises(InputError, match="own output"):
        read_tracks(out / "overlay.mp4")


def test_a_video_that_does_not_go_with_its_tracks(clip, tmp_path):
    with pytest.raises(InputError, match=r"run to frame 39 of the video, but .* has only 30 frames"):
        read_tracks(corners(tmp_path, 40), video=clip)
    rows = [["time", "point", "x", "y"], *([frame / 50, "a", 5 + frame, 9] for frame in range(40))]
    scene = read_tracks(write_rows(tmp_path / "fast.csv", rows), video=clip)
    assert (scene.clock.fps, scene.image_size.tolist()) == (50, [160, 120])
    assert "matched by time" in scene.notes[-1]
    with pytest.raises(SystemExit, match="one recording's footage"):
        main([str(tmp_path / "*.csv"), "--video", str(clip)])


def test_a_rendered_face_from_its_video_alone(real_data, tmp_path):
    real_data("face_scans/1.obj")
    face = RenderedFace()
    main([str(face.write(tmp_path / "face.mp4")), "--export", "ply", "--out", str(tmp_path)])
    result = load_result(tmp_path / "result.npz")
    points = result.intrinsics @ result.in_camera()
    scene = face.with_truth(Scene(name="face", tracks=points[:, :2] / points[:, 2:]))
    error, flat = (
        evaluate(answer, scene)["e3d_unmirrored"] for answer in (result, reconstruct(scene.tracks, method="flat"))
    )
    assert error < 0.5 * flat
    cloud = (tmp_path / "reconstruction_ply/frame_00000.ply").read_bytes().partition(b"end_header\n")[2]
    np.testing.assert_array_equal(np.frombuffer(cloud, [("at", "<f4", 3), ("rgb", "u1", 3)])["rgb"], result.colours)
    assert np.mean(result.colours[:, 0] > result.colours[:, 2]) > 0.95
