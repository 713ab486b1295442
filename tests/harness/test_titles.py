"""The pictures of a run call its method by a name that a stranger understands."""

import pytest

from stnrsfm.harness.jobs.composing import compose_job, open_hydra
from stnrsfm.harness.running.outputs import output_of
from synthetic import people_output


@pytest.mark.parametrize(("method", "name"), [("ours", "Kumar 2017"), ("kumar", "Kumar 2016"), ("flat", "flat")])
def test_the_title_of_a_run_names_the_method_as_the_tables_do(tmp_path, method, name):
    with open_hydra(str(tmp_path)):
        job = compose_job([f"method={method}"])
    people = people_output()
    assert output_of(job, people.scene, people.result).title == f"{name} on {people.scene.title}"
