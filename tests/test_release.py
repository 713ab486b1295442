"""The promises to users, checked against each release itself, which is taken from git history."""

import csv
import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from hydra.utils import get_object

import trackers
from conftest import ROOT, Shell, program, unavailable
from stnrsfm import evaluate, load_model, load_result, reconstruct
from stnrsfm.harness.config import build, many_jobs, open_hydra
from stnrsfm.io.results import load_scene, save_scene
from synthetic import ANIMAL, animal, filmed_demo, lens_of, roaming

pytestmark = pytest.mark.xdist_group("release")
# For each release: the files of a run of its own, that run's settings, and its cell (table, section, row, column).
STORED = {
    "ce1e746": (
        ("mocap/dance.mat", "mocap/yoga.mat"),
        ("dataset=dance_yoga", "method=ours"),
        ("table2", "separated", "dance_yoga", "ours", "e3d"),
    ),
    "22ebf9b": (
        ("shelf/skel.txt",),
        ("dataset=shelf", "method=ours_plus", "bodies=auto"),
        ("video", "Shelf: real detections of two people", "camera 0", "ours_plus† whole", "e3d_scaled"),
    ),
    "cb9f9fc": (
        ("shelf/skel.txt",),
        ("dataset=shelf_limbs", "method=ours_plus", "bodies=given", "model=person"),
        ("models", "Shelf, all 301 frames", "camera 0", "person body", "e3d_unmirrored_body"),
    ),
}
FINGERPRINTS = """
import json
from stnrsfm.harness.config import many_jobs, open_hydra
from stnrsfm.harness.experiments import expand
with open_hydra() as hydra:
    compose = many_jobs(hydra)
    # One job for each dataset, each method and each other setting's value that the report asks for.
    last_with = {override: job for job in expand(hydra, ["experiment=reproduce"]) for override in job}
    jobs = list(last_with.values()) + [
        ["dataset=file", "dataset.path=a.csv"],
        ["dataset=capture", "dataset.path=a.c3d", "cameras=given"],
        ["dataset=single", "dataset.source=face", "metrics=authors", "method=pnd_original"],
    ]
    print(json.dumps([[job, compose(job).fingerprint] for job in jobs]))
"""


@pytest.fixture(scope="module", params=STORED)
def release(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("release") / request.param
    folder.mkdir()
    archive = subprocess.run([program("git"), "archive", request.param], cwd=ROOT, capture_output=True)
    if archive.returncode:
        unavailable(f"git history does not hold {request.param}")
    subprocess.run([program("tar"), "-x"], cwd=folder, input=archive.stdout, check=True)
    return folder


def importing(checkout):
    return {"PYTHONPATH": os.pathsep.join([str(checkout), str(checkout / "baselines")])}


def python(checkout, folder, *arguments):
    environment = os.environ | importing(checkout)
    done = subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_program_written_for_the_release_still_works(release, tmp_path, small_scene):
    if release.name == "ce1e746":
        truth = {name: getattr(small_scene, name) for name in ("tracks", "shape", "labels", "rotations")}
        np.savez(tmp_path / "scene.npz", **truth)
    elif release.name == "22ebf9b":
        save_scene(tmp_path / "scene.npz", filmed_demo(frames=60))
    else:
        scenes = [roaming(seed) for seed in range(3)]
        truth = {name: getattr(scenes[0], name) for name in ("shape", "intrinsics", "up")}
        tracks = [scene.tracks for scene in scenes]
        np.savez(tmp_path / "scene.npz", tracks=tracks, names=ANIMAL, motion=animal(200, 9), **truth)
    for checkout, out in ((ROOT, "now.npz"), (release, "then.npz")):
        python(checkout, tmp_path, ROOT / f"tests/release_{release.name}.py", "scene.npz", out)
    then, now = (dict(np.load(tmp_path / name)) for name in ("then.npz", "now.npz"))
    assert str(then.pop("package")).startswith(str(release))
    assert str(now.pop("package")).startswith(str(ROOT))
    assert then.keys() <= now.keys()
    if "person" in then:  # it has learned more poses, and has kept those that it had
        now["person"] = now["person"][: len(then["person"])]
    for key in (key for key in then if not key.startswith("ours_plus")):
        # Only "ours" is given its cameras. Their estimate stops at a relative change of 1e-7, so rounding shows in it.
        np.testing.assert_allclose(now[key], then[key], atol=1e-9 if key.startswith("ours") else 1e-7, err_msg=key)
    error = f"ours_plus_{STORED[release.name][2][-1]}"
    assert now[error] < then[error] + 0.005

    models = list(tmp_path.glob("of_?d.npz"))  # as the release left them
    assert len(models) == 2 * (release.name == "cb9f9fc")
    for path in models:
        opened = vars(load_model(path)) | {"format_version": 1}
        for key, value in np.load(path).items():
            np.testing.assert_array_equal(opened[key], value, err_msg=key)
        result = reconstruct(
            scenes[0].tracks, 1, method="ours_plus", model=path, point_names=ANIMAL, **lens_of(scenes[0])
        )
        assert result.details["model_0"] == 1
        assert evaluate(result, scenes[0])["e3d_unmirrored"] < 0.08


@pytest.mark.parametrize("release", ["22ebf9b", "cb9f9fc"], indirect=True)
def test_a_command_written_for_the_release_still_works(release, tmp_path):
    take = trackers.sleap_analysis(tmp_path)
    flags = "--focal 1400 --image-size 960x540 --frames 0-35 --drop p3 --export trc,mat --fps 25 --body-size 1.8"
    for checkout, out in ((release, "then"), (ROOT, "now")):
        python(checkout, tmp_path, "-c", "from stnrsfm.command import main; main()", take, *flags.split(), "--out", out)
    then, now = (tmp_path / out for out in ("then", "now"))
    assert {path.name for path in then.iterdir()} <= {path.name for path in now.iterdir()}
    before, after = ((out / "reconstruction.csv").read_text().splitlines()[0].split(",") for out in (then, now))
    assert after[: len(before)] == before  # new columns come last
    stored, fresh = (np.load(out / "result.npz") for out in (then, now))
    assert set(stored) <= set(fresh)
    for key in ("point_names", "body_names", "frame_numbers", "labels", "intrinsics"):
        np.testing.assert_array_equal(fresh[key], stored[key])


def test_every_target_that_the_release_named_still_resolves(release):
    targets = {
        name for path in release.glob("conf/**/*.yaml") for name in re.findall(r"_target_: (\S+)", path.read_text())
    }
    assert len(targets) > 20
    assert all(callable(get_object(target)) for target in targets)


@pytest.mark.parametrize("module", ["datasets.own_file", "reading.tracks"])
def test_a_dataset_config_that_names_an_earlier_place_of_a_function_still_builds(tmp_path, module):
    config = {"_target_": f"stnrsfm.{module}.own_file", "path": str(trackers.sleap_analysis(tmp_path))}
    assert build(config).body_names == ("Ann", "Bo")


def test_the_jobs_of_the_release_keep_their_fingerprints(release, tmp_path):
    stored = json.loads(python(release, tmp_path, "-c", FINGERPRINTS))
    assert len(stored) > 80
    with open_hydra() as hydra:
        compose = many_jobs(hydra)
        assert [job for job, fingerprint in stored if compose(job).fingerprint != fingerprint] == []


def test_what_the_release_stored_opens_whole_and_fills_its_cell_after_a_move(release, tmp_path, real_data):
    files, (dataset, *settings), (table, section, label, column, metric) = STORED[release.name]
    real_data(*files)
    then = Shell(tmp_path)
    then.env |= importing(release)
    then.run(dataset, *settings, "output_dir=out", "pictures=false", script=release / "run.py")
    (run,) = then.runs()
    assert "git_commit" not in run.data.tags  # an archive is no checkout, so this run is the release's

    result = load_result(tmp_path / "out/result.npz")
    opened = vars(result) | {"format_version": 1}
    opened |= {f"residual_{name}": value for name, value in result.residuals.items()}
    opened |= {f"detail_{name}": value for name, value in result.details.items()}
    for key, value in np.load(tmp_path / "out/result.npz").items():
        if key not in ("point_names", "frame_numbers", "body_names"):  # those are the input's, for `numpy.load`
            np.testing.assert_array_equal(opened[key], value, err_msg=key)
    assert load_scene(next(tmp_path.glob("store/**/scene.npz"))).checksum() == run.data.tags["data_checksum"]

    tmp_path = tmp_path.rename(tmp_path.with_name(f"{tmp_path.name} moved"))
    now = Shell(tmp_path)
    now.run(dataset, "method=flat", "output_dir=new", "pictures=false")
    now.run("output_dir=report", script="report.py")
    with (tmp_path / f"report/{table}.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if (row["section"], row["row"]) == (section, label)]
    cell, beside = (
        next(row for row in rows if name in (row["column"], row["column"].split()[0])) for name in (column, "flat")
    )
    assert cell["run_ids"] == run.info.run_id
    assert cell["value"] == f"{json.loads((tmp_path / 'out/metrics.json').read_text())[metric]:.3f}"
    assert float(beside["value"]) > float(cell["value"])
    if release.name == "ce1e746":
        assert (tmp_path / "report/figures/affinity.png").is_file()  # drawn from the stored run's files
