import csv
import json
import re
import shlex
import shutil
import subprocess

import pytest

import stnrsfm
from conftest import ROOT, QuickShell, program
from stnrsfm.harness.store import store
from stnrsfm.harness.studies.loading import load_study
from stnrsfm.harness.studies.records import Record
from stnrsfm.report.claims import claims_table, judgements
from stnrsfm.report.forms import as_csv, as_markdown
from stnrsfm.report.index import write_index
from stnrsfm.report.latex import as_latex
from stnrsfm.report.page import render_page
from stnrsfm.report.reference import read_published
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
        assert page.locator("#scene").inner_text().startswith("Kumar 2017 on dance_yoga, inferred, e3d 0.")
        assert page.locator("#measures").inner_text() == ""  # the report has no reconstruction.csv, and takes no flags
        assert "ground truth" in page.locator("#key").inner_text()
        page.fill("#frame", "5")
        assert page.locator("#number").inner_text() != "frame 0"


@pytest.mark.parametrize("size", [(390, 720), (1920, 1080)])
def test_the_page_opens_with_the_answer_and_keeps_a_scene_beside_its_figures(report, browse, size):
    width, height = size
    with browse(report.folder / "report/index.html", viewport={"width": width, "height": height}) as page:
        assert "this answer is incomplete" in page.locator("#answer").inner_text()  # most pairs were not run
        for fact in ("diagonal held at zero", "where the paper has 2λ", "we chose them on these same eight pairs"):
            assert fact in page.locator("#answer ~ p").first.inner_text()
        assert page.evaluate("document.querySelector('#answer').getBoundingClientRect().bottom") < height
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("section").first.get_attribute("id") == "table1"
        table = page.locator("#table1 .scroll").first
        assert width > 390 or table.evaluate("box => box.scrollWidth > box.clientWidth")
        for heading in (
            page.locator("#table1 .scroll:visible, #table2 .scroll:visible").locator("th:nth-child(2)").all()
        ):
            assert heading.inner_text().startswith("Kumar 2017")
            assert heading.bounding_box()["x"] + heading.bounding_box()["width"] <= width
        table.evaluate("box => { box.scrollLeft = box.scrollWidth }")
        name, last = (table.locator("tbody tr > *").nth(place).bounding_box() for place in (0, 9))
        assert 0 <= name["x"] < name["x"] + name["width"] <= last["x"] < last["x"] + last["width"] <= width
        page.evaluate("scrollTo(0, 3000)")
        page.click("#to-top")
        page.wait_for_function("scrollY == 0")
        for link in set(page.evaluate("[...document.links].map(link => link.getAttribute('href'))")) - {"#"}:
            assert (
                page.locator(f'[id="{link[1:]}"]').count() == 1
                if link[0] == "#"
                else (report.folder / "report" / link).is_file()
            ), link


def separated_table2(page):
    return page.locator("#table2 details:has(h4:text-is('separated')) table")


def test_the_command_of_a_cell_gives_its_number_and_its_run_opens(report, browse, quick_shell, monkeypatch):
    with browse(report.folder / "report/index.html") as page:
        cell = separated_table2(page).locator("tbody tr:first-child td").first
        number = cell.inner_text()
        cell.dblclick()  # whose second click lands beside the dialog
        assert page.locator("#cell").is_visible()
        command = page.locator("#cell textarea").input_value()
        opening = page.locator("#opening code").first.inner_text()
        page.mouse.click(2, 2)
        assert not page.locator("#cell").is_visible()
    shutil.copytree(report.folder / "example", quick_shell.folder / "example")
    quick_shell.run(*shlex.split(command, comments=True)[1:], "output_dir=again")  # in an empty store
    assert f"{json.loads((quick_shell.folder / 'again/metrics.json').read_text())['e3d']:.3f}" == number
    monkeypatch.setenv("MLFLOW_TRACKING_URI", report.uri)
    assert f"{eval(opening, {'stnrsfm': stnrsfm}).metrics['e3d']:.3f}" == number


def test_a_copied_table_keeps_its_rows_and_columns(report, browse):
    with browse(report.folder / "report/index.html") as page:
        table = page.locator("#table1 table").first
        copied = table.evaluate("table => { getSelection().selectAllChildren(table); return String(getSelection()) }")
        rows, columns = table.locator("tr").count(), table.locator("thead th").count()
    grid = [line.split("\t") for line in copied.strip("\n").split("\n")]
    assert [len(line) for line in grid] == [columns] * rows
    assert grid[0][1] == "Kumar 2017 e3d"
    assert re.fullmatch(r"0\.\d{3} \(0\.045\)", grid[1][1])


def test_a_figure_opens_at_full_size_on_a_phone(report, browse):
    with browse(report.folder / "report/index.html", viewport={"width": 390, "height": 720}) as page:
        page.locator(".picture img").first.click()
        assert page.locator("#zoom img").evaluate("image => image.width == image.naturalWidth && image.width > 800")
        page.click("#zoom button")
        assert not page.locator("#zoom").is_visible()


def test_the_player_names_the_frame_whose_view_it_shows(report, browse):
    with browse(report.folder / "report/index.html") as page:
        page.evaluate("""() => {
            const fill = CanvasRenderingContext2D.prototype.fillText;
            window.written = [];
            CanvasRenderingContext2D.prototype.fillText = function (...all) {
                written.push(all[0]);
                fill.apply(this, all);
            };
        }""")
        page.fill("#frame", "5")
        page.wait_for_function("written.some(text => /^from where the camera was in frame \\d+$/.test(text))")
        assert "as the camera saw it" not in page.evaluate("written")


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


def test_no_row_of_a_long_table_falls_off_its_page(tmp_path):
    def finished(point):
        scores = dict.fromkeys(("e3d", "e_ms", "final_residual", "iterations", "c1_density"), 0.5)
        return Record(
            "finished", metrics=scores | dict.fromkeys(("spatial_blocks", "temporal_blocks", "temporal_band"), 2)
        )

    study = load_study("claims")
    claims = claims_table(study, list(judgements(study, finished, read_published())))
    numbers = Table("long", "Long", [Column("e3d")], [Row(f"scene {row}", [Cell("0.100")]) for row in range(200)])
    for table in (claims, numbers):
        (tmp_path / "table.tex").write_text(latex := as_latex(table), encoding="utf-8")
        assert all(row.label.replace("_", r"\_").partition("λ")[0] in latex for row in table.rows)
        (tmp_path / "paper.tex").write_text(
            r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}\input{table}\end{document}"
        )
        subprocess.run(
            [program("pdflatex"), "-halt-on-error", "-interaction=batchmode", "paper"], cwd=tmp_path, check=True
        )
        assert not re.search("Float too large|Overfull", (tmp_path / "paper.log").read_text(errors="replace"))
    assert len(claims.rows) > 60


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
