import csv
import json
import re
import shlex
import shutil
import subprocess

import pytest

from conftest import ROOT, QuickShell, program
from stnrsfm.harness.store import store
from stnrsfm.harness.studies.records import Record
from stnrsfm.report.forms import as_csv, as_markdown
from stnrsfm.report.index import write_index
from stnrsfm.report.latex import as_latex
from stnrsfm.report.page import render_page
from stnrsfm.report.table import Cell, Column, Row, Table

pytestmark = pytest.mark.slow
EXAMPLE = ("--config-dir", "example")
AWKWARD = r"=a_b & 5% #1 {x} \input|~^ $y$ <script>alert(1)</script> *z* 左"


@pytest.fixture(scope="module")
def report(tmp_path_factory, real_data):
    """A few real cells, a user's method, and newer runs that must not leak in."""
    real_data(*(f"mocap/{name}.mat" for name in ("dance", "jaws", "stretch", "yoga")))
    shell = QuickShell(tmp_path_factory.mktemp("report"))
    shutil.copytree(ROOT / "docs/example", shell.folder / "example")
    pair = ("dataset=dance_yoga", "pictures=false")
    shell.run("-m", "method=flat,ours,rigid", *pair, *EXAMPLE)
    shell.run("-m", "protocol=inferred", "method=flat,bmm,bmm_ssc3d,ssc2d_bmm,ours,ours_tuned", *pair)
    shell.run("-m", "dataset=shark_stretch", "method=ours", "pictures=false")
    shell.run("method=flat", "output_dir=newest", *pair)
    shell.run("-m", "method=ours", "method.max_iterations=2", "protocol=separated,intersecting", *pair)
    shell.run("-m", "method=zhu", "method.max_iterations=2", "noise=0.1", *pair)
    (shell.folder / "data/mocap").mkdir(parents=True)
    (shell.folder / "data/mocap/dance.mat").write_text("other data")
    shell.env["STNRSFM_DATA"] = str(shell.folder / "data")
    shell.run("-m", "method=bmm", *pair, status=1)
    shell.run("-m", "experiment=table3", "dataset=p2_free_2", "method=ours")
    shell.run("output_dir=report", "methods=[rigid]", *EXAMPLE, script="report.py")
    return shell


def cells(report, table, source="measured"):
    with (report.folder / "report" / f"{table}.csv").open(encoding="utf-8") as file:
        return {(r["section"], r["row"], r["column"]): r for r in csv.DictReader(file) if r["source"] == source}


def test_each_cell_is_its_own_newest_finished_run(report):
    measured, client = cells(report, "table2"), report.client()
    ours = measured["separated", "dance_yoga", "ours"]
    run = client.get_run(ours["run_ids"])
    assert run.data.params["method.max_iterations"] == "300"
    assert (ours["value"], ours["best"]) == (f"{run.data.metrics['e3d']:.3f}", "1")
    assert client.get_run(measured["separated", "dance_yoga", "flat"]["run_ids"]).data.params["output_dir"] == "newest"
    assert measured["intersecting", "dance_yoga", "ours"]["value"] == "not run"
    assert measured["separated", "dance_yoga", "zhu"]["value"] == "not run"
    assert measured["separated", "dance_yoga", "bmm"]["value"] == "failed"
    assert measured["separated", "mean", "ours"]["value"] == "incomplete"
    assert cells(report, "table3")["UMPM", "p2_free_2", "ours"]["value"] == "no data"


def test_published_figures_stand_apart(report):
    assert cells(report, "table2", "published")["inferred", "dance_yoga", "zhu"]["value"] == "0.052"
    assert cells(report, "table2", "published")["inferred", "mean", "ours"]["value"] == "0.038"
    assert {section for section, _, _ in cells(report, "table2", "published")} == {"inferred"}
    ours = cells(report, "table2")["inferred", "dance_yoga", "ours"]["value"]
    assert f"{ours} (*0.043*)" in (report.folder / "report/table2.md").read_text()
    assert {section for section, _, _ in cells(report, "table3", "published")} == {"UMPM"}


def test_a_method_from_outside_gets_a_column(report):
    (metrics,) = report.folder.glob("out/*-rigid-*/metrics.json")
    e3d = json.loads(metrics.read_text())["e3d"]
    assert cells(report, "table2")["separated", "dance_yoga", "rigid"]["value"] == f"{e3d:.3f}"


def test_the_store_is_read_past_its_paging(report, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", report.uri)
    monkeypatch.setattr(store, "PAGE_SIZE", 3)
    assert len(list(store.Store().runs())) == len(report.runs()) > 6


def test_the_page_draws_its_player_offline(report, browse):
    with browse(report.folder / "report/index.html") as page:
        assert page.locator("#scene").inner_text().startswith("ours on dance_yoga, e3d 0.")
        assert "ground truth" in page.locator("#key").inner_text()
        page.fill("#frame", "5")
        assert page.locator("#number").inner_text() != "frame 0"


@pytest.mark.parametrize("size", [(390, 720), (1920, 1080)])
def test_the_page_opens_with_the_answer_and_keeps_a_scene_beside_its_figures(report, browse, size):
    width, height = size
    with browse(report.folder / "report/index.html", viewport={"width": width, "height": height}) as page:
        assert "published errors" in page.locator("#answer").inner_text()
        assert page.evaluate("document.querySelector('#answer').getBoundingClientRect().bottom") < height
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("section").first.get_attribute("id") == "table1"
        table = page.locator("#table1 .scroll").first
        assert table.evaluate("box => box.scrollWidth > box.clientWidth") == (width == 390)
        table.evaluate("box => { box.scrollLeft = box.scrollWidth }")
        name, last = (table.locator("tbody tr > *").nth(place).bounding_box() for place in (0, 9))
        assert 0 <= name["x"] < name["x"] + name["width"] <= last["x"] < last["x"] + last["width"] <= width
        for link in page.evaluate("[...document.links].map(link => link.getAttribute('href'))"):
            assert (
                page.locator(f'[id="{link[1:]}"]').count() == 1
                if link[0] == "#"
                else (report.folder / "report" / link).is_file()
            ), link


def test_a_click_on_a_cell_shows_its_run_and_a_command_that_asks_for_it(report, browse):
    with browse(report.folder / "report/index.html") as page:
        page.locator("#table2 h4:text-is('separated') + div tbody tr:first-child td").last.click()
        command, _, run = page.locator("#cell textarea").input_value().partition("#")
    assert run.split()[-1] == cells(report, "table2")["separated", "dance_yoga", "rigid"]["run_ids"]
    assert "0 solved, 1 skipped" in report.run("-m", *shlex.split(command)[1:], "pictures=false").stdout


def test_the_player_lets_the_page_scroll_and_keeps_its_menu_true(report, browse):
    with browse(report.folder / "report/index.html") as page:

        def drawn():
            return page.evaluate("document.querySelector('#space').toDataURL()")

        page.locator("#space").hover(position={"x": 5, "y": 200})
        first, top = drawn(), page.evaluate("scrollY")
        page.keyboard.down("Control")
        page.mouse.wheel(0, -100)
        page.keyboard.up("Control")
        page.wait_for_function("old => document.querySelector('#space').toDataURL() != old", arg=first)
        page.mouse.wheel(0, -100)
        page.wait_for_function(f"scrollY < {top}")
        assert page.evaluate("getComputedStyle(document.querySelector('#space')).touchAction") == "pan-y"

        page.select_option("#scene", index=1)
        page.fill("#frame", "5")
        shown, address = drawn(), page.url
        page.goto("data:text/html,elsewhere")
        page.go_back()
        page.wait_for_timeout(300)  # Chromium restores a form after the page has loaded
        assert (page.url, page.input_value("#frame")) == (address, "5")
        assert page.evaluate("document.querySelector('#scene').selectedIndex") == 1
        assert drawn() == shown


def test_what_was_not_run_is_one_line_and_no_result(report):
    folder = report.folder / "report"
    for name in ("robustness", "corrections", "unaided", "models"):  # the first three share a run with Table 2
        assert (folder / f"{name}.md").read_text().splitlines()[1:] == [
            "",
            f"Not run: the whole table. `stnrsfm-run --config-dir {EXAMPLE[1]} -m experiment={name}`",
        ]
    assert not (folder / "figures/sparsity.png").exists()  # each of its curves has one point
    assert "| real | **not run** |" in (folder / "paper.md").read_text()


def test_an_inferred_protocol_says_so_wherever_it_appears(report):
    pages = [path for kind in ("md", "tex") for path in (report.folder / "report").glob(f"*.{kind}")]
    showing = [text for path in pages if re.search(r"(## |emph{)inferred", text := path.read_text())]
    assert len(showing) >= 4
    assert all("best of about 20 compositions" in text for text in showing)


def test_the_report_of_one_experiment_writes_nothing_else(report):
    report.run("experiment=table2", "output_dir=alone", script="report.py")
    written = {path.stem for path in (report.folder / "alone").rglob("[!.]*.*")}
    assert written == {"README", "index", "table2", "table2_bars"}


def test_latex_compiles_alone_and_inside_a_paper(report):
    folder = report.folder / "report"
    (folder / "awkward.tex").write_text(as_latex(awkward_table()), encoding="utf-8")
    inputs = "".join(rf"\input{{{path.stem}}}\clearpage" for path in sorted(folder.glob("*.tex")))
    (folder / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs,graphicx}}\begin{{document}}{inputs}\end{{document}}"
    )
    for name in ("table1", "paper"):
        subprocess.run(
            [program("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", name], cwd=folder, check=True
        )
        assert (folder / f"{name}.pdf").stat().st_size > 5000


def awkward_table():
    cell = Cell("0.100", runs=[Record("finished", overrides={"dataset.path": f"</script>{AWKWARD}"})])
    return Table("awkward", AWKWARD, [Column(AWKWARD, "measured")], [Row(AWKWARD, [cell], AWKWARD)], command=AWKWARD)


def test_names_stay_text():
    table = awkward_table()
    assert list(csv.reader(as_csv(table).splitlines()))[1][1] == f"'{AWKWARD}"
    assert len(re.findall(r"(?<!\\)\|", as_markdown(table).splitlines()[-1])) == 3
    assert "<script>" not in as_markdown(table) + render_page([table]).replace("<script>\n", "")


def test_every_table_is_narrow_and_in_the_index(report):
    folder = report.folder / "report"
    for page in set(folder.glob("*.md")) - {folder / "README.md"}:
        assert f"]({page.name})" in (folder / "README.md").read_text()
        widths = [line.count("|") - 1 for line in page.read_text().splitlines() if line.startswith("|---")]
        assert max(widths, default=0) <= 10, page.name


def test_the_index_replaces_no_readme_but_its_own(tmp_path):
    (tmp_path / "README.md").write_text("# Mine")
    write_index(tmp_path)
    assert (tmp_path / "README.md").read_text() == "# Mine"
