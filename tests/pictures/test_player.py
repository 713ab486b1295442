"""The player, in a real browser."""

from dataclasses import replace

import numpy as np
import pytest

from stnrsfm import Reconstruction, Scene
from stnrsfm.exports.writers import export
from stnrsfm.numerics.geometry import still_camera
from stnrsfm.pictures.subject import Output
from synthetic import HOSTILE, people_output

PIXELS = "canvas => canvas.toDataURL()"
COUNT_RED = """canvas => {
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const {data} = copy.getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    for (let at = 0; at < data.length; at += 4) count += data[at] === 208 && data[at + 1] === 0 && data[at + 3] === 255;
    return count;
}"""
FIRST_INKED = """canvas => {
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const {data} = copy.getImageData(0, 0, canvas.width, canvas.height);
    const at = data.findIndex((value, place) => place % 4 === 3 && value === 255) >> 2;
    return {x: at % canvas.width, y: Math.floor(at / canvas.width)};
}"""


def test_play_scrub_drag_and_hover(tmp_path, browse):
    with browse(export("html", tmp_path, people_output())) as page:
        space, image, number = (page.locator(name) for name in ("#space", "#image", "#number"))
        assert page.locator("h1").inner_text() == f"ours_plus on {HOSTILE}"
        assert page.locator("#verdict").inner_text().startswith(f"Only the depth of {HOSTILE} can be trusted.")
        assert (number.inner_text(), image.evaluate(COUNT_RED)) == ("frame 100", 0)
        start = space.evaluate(PIXELS)

        page.click("#play")
        page.wait_for_function("() => document.getElementById('frame').value > 3")
        page.click("#play")
        assert space.evaluate(PIXELS) != start

        page.fill("#frame", "7")
        assert number.inner_text() == "frame 114"
        assert min(image.evaluate(COUNT_RED), space.evaluate(COUNT_RED)) > 0  # the rejected point

        still, tracks, box = space.evaluate(PIXELS), image.evaluate(PIXELS), space.bounding_box()
        page.mouse.move(box["x"] + 20, box["y"] + 40)
        page.mouse.down()
        page.mouse.move(box["x"] + 120, box["y"] + 60, steps=3)
        page.mouse.up()
        assert (space.evaluate(PIXELS) != still, image.evaluate(PIXELS) == tracks) == (True, True)
        page.click("#reset")
        assert space.evaluate(PIXELS) == still
        page.uncheck("#doubt")
        assert space.evaluate(PIXELS) != still

        page.fill("#frame", "35")  # only the first person is left
        image.hover(position=image.evaluate(FIRST_INKED))
        name, doubt = page.locator("#tip").inner_text().split("\n")
        assert (name, doubt) == (f"{HOSTILE}:head", "depth ±0.1")


@pytest.mark.parametrize(("frames", "points"), [(108_000, 20), (40, 30_000)])
def test_long_or_dense_input_stays_small_and_plays(tmp_path, browse, frames, points):
    shape = np.random.default_rng(0).normal(size=(frames, 3, points)).astype(np.float32)
    result = Reconstruction(shape=shape, rotations=still_camera(frames), depth_uncertainty=np.abs(shape[:, 0]))
    scene = Scene(name="large", tracks=shape[:, :2])
    path = export("html", tmp_path, Output(replace(result, rejected=shape[:, 0] > 3), scene, "large"))
    assert path.stat().st_size < 20e6
    with browse(path) as page:
        assert "Showing" in page.locator("#key").inner_text()
        page.click("#play")
        page.wait_for_function("() => document.getElementById('frame').value > 3")
