"""What earlier releases stored still opens. tests/fixtures/README.md describes the files."""

import json

from conftest import ROOT
from stnrsfm.harness.config import many_jobs, open_hydra

FIXTURES = ROOT / "tests/fixtures"


def test_jobs_keep_the_fingerprints_that_stored_runs_have(monkeypatch):
    monkeypatch.delenv("STNRSFM_PND_DIR", raising=False)
    pinned = json.loads((FIXTURES / "fingerprints.json").read_text())
    with open_hydra() as hydra:
        compose = many_jobs(hydra)
        assert [overrides for key, overrides in pinned.items() if compose(overrides).fingerprint != key] == []
