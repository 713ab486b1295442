"""A message spells settings for its reader, and leaves the user's own words alone."""

import pickle
import shlex

import numpy as np
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from stnrsfm import InputError, read_tracks, reconstruct
from stnrsfm.command import main
from stnrsfm.datasets.own_file import own_file
from stnrsfm.messages import Interface, SentenceOnBodies, spell, spelled_for


def test_each_interface_gets_its_own_spelling_and_a_points_name_stays_as_it_is(tmp_path):
    names = ["image_size", "dataset.view", "focal=3", "nose"]
    rows = [f"{frame},{name},{frame + 10 * at},{at * at + 5}" for frame in range(9) for at, name in enumerate(names)]
    (path := tmp_path / "a.csv").write_text("\n".join(["frame,point,x,y", *rows]))
    points = "names 'ear', which it lacks; its points are dataset.view, focal=3, image_size, nose"
    with pytest.raises(SystemExit, match=f": --keep {points}"):
        main([str(path), "--keep", "ear"])
    with pytest.raises(InputError, match=f": keep {points}"):
        read_tracks(path, keep="ear")
    with pytest.raises(InputError, match=rf": dataset\.keep {points}"):
        own_file(str(path), keep="ear")


@pytest.mark.parametrize("value", [True, 0.25, [1920, 1080], "unseen", ",", "left cam", "Jörg's"])
def test_a_suggested_setting_can_be_typed_as_it_stands(value):
    with spelled_for(Interface.PYTHON):
        assert eval(f"dict({spell('dataset.view', value)})") == {"view": value}
    with spelled_for(Interface.HYDRA):
        (override,) = OverridesParser.create().parse_overrides(shlex.split(spell("dataset.view", value)))
    assert (override.key_or_group, override.value()) == ("dataset.view", value)
    if isinstance(value, str):
        with spelled_for(Interface.FLAGS):
            assert shlex.split(spell("dataset.view", value)) == ["--view", value]


def test_reconstruct_spells_for_python_unless_another_interface_calls_it():
    tracks = np.random.default_rng(0).uniform(0, 500, (20, 2, 10))
    settings = {"method": "ours_plus", "focal": "auto", "distortion": [0.1, 0, 0, 0]}
    with pytest.raises(InputError, match='cannot go with focal="auto"'):
        reconstruct(tracks, **settings)
    with spelled_for(Interface.FLAGS), pytest.raises(InputError, match="cannot go with --focal auto"):
        reconstruct(tracks, **settings)


def test_a_sentence_names_its_bodies_also_after_a_trip_between_processes():
    sentence = pickle.loads(pickle.dumps(SentenceOnBodies("", [0, 2, 3], " may be mirrored, unlike body 1.")))
    assert sentence == "Bodies 0, 2 and 3 may be mirrored, unlike body 1."
    assert (
        sentence.with_names({0: "ann", 1: "bo", 2: "cy", 3: "di"}) == "ann, cy and di may be mirrored, unlike body 1."
    )
