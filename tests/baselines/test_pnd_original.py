"""The exchange with Octave, against a small function with the signature of the authors' program."""

import numpy as np
import pytest

from conftest import program
from stnrsfm import InputError, reconstruct


@pytest.fixture
def run(tmp_path, rigid):
    def call(body, tracks=rigid[0], **settings):
        program("octave-cli")
        folder = tmp_path / "it's a \"folder\"); error('parsed"
        folder.mkdir()
        (folder / "NRSfM_PND2.m").write_text(f"function X = NRSfM_PND2(D, W)\n{body}\nend\n")
        return reconstruct(tracks, method="pnd_original", source_dir=str(folder), **settings)

    return call


def test_arrays_go_there_and_back(run, rigid):
    check = "assert(islogical(W) && all(W(1:2, :)(:)) && ~any(W(3, :)) && ~any(D(3, :)));"
    result = run(check + "X = D; X(3, :) = D(1, :) - 2 * D(2, :);")
    np.testing.assert_allclose(result.rotations @ result.shape, rigid[0], atol=1e-6)
    np.testing.assert_allclose(result.shape[:, 2], rigid[0][:, 0] - 2 * rigid[0][:, 1], atol=1e-6)


def test_gaps_reach_the_program_as_its_mask(run, rigid):
    tracks = rigid[0].copy()
    tracks[4, :, 7] = np.nan
    depth = run("X = D; X(3, :) = ~W(1, :);", tracks).shape[:, 2]
    assert np.argwhere(depth > 0.1).tolist() == [[4, 7]]


@pytest.mark.parametrize(
    ("body", "limit", "cause"),
    [("error('out of luck');", 60, "out of luck"), ("X = 1;", 60, "size"), ("pause(100); X = D;", 1, "time_limit")],
)
def test_a_failure_is_explained(run, body, limit, cause):
    with pytest.raises(InputError, match=cause):
        run(body, time_limit=limit)


def test_a_missing_program_or_interpreter_says_how_to_get_it(run, rigid):
    with pytest.raises(InputError, match="NRSfM_Consensus"):
        reconstruct(rigid[0], method="pnd_original")
    with pytest.raises(InputError, match="install GNU Octave"):
        run("X = D;", interpreter="no-such-octave")
