"""A table, and its Markdown, LaTeX and CSV forms."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

from stnrsfm.output.atomic import write_text
from stnrsfm.output.escaping import latex_text, markdown_text, spreadsheet_text

PUBLISHED = "As published"
MOST_COLUMNS = 8  # beside the labels, for a page on GitHub
# The file compiles alone, and can also be \input into a paper that loads booktabs and graphicx.
_LATEX_OPENING = r"""\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\stnrsfmfinish{}
\else
  \documentclass{article}\usepackage[T1]{fontenc}\usepackage{booktabs,graphicx}\usepackage[margin=2cm]{geometry}
  \def\stnrsfmfinish{\end{document}}\begin{document}
\fi"""


@dataclass(frozen=True)
class Cell:
    text: str
    best: bool = False
    run_ids: tuple[str, ...] = ()  # the runs behind a measured value

    @property
    def is_number(self) -> bool:
        return self.text.replace(".", "", 1).isdecimal()


@dataclass(frozen=True)
class Column:
    heading: str
    group: str = ""  # "measured" or "published", where a table has both
    method: str = ""  # the two parts of the heading, where it has them
    metric: str = ""


@dataclass(frozen=True)
class Row:
    label: str
    cells: Sequence[Cell]
    section: str = ""


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    notes: Sequence[str] = field(default_factory=list)
    corner: str = "scene"
    prose: bool = False  # cells hold sentences, which must wrap
    transposed: bool = False  # in Markdown, where many columns do not fit

    def sections(self) -> list[tuple[str, list[Row]]]:
        """The rows under each section's title."""
        return [(title, list(rows)) for title, rows in groupby(self.rows, lambda row: row.section)]

    def groups(self) -> list[tuple[str, int]]:
        """Each run of columns in one group, with its length."""
        return [(group, len(list(run))) for group, run in groupby(self.columns, lambda column: column.group)]


def as_markdown(table: Table) -> str:
    """One table for each section, or several if it is wide. Published figures say so and are set in italics."""
    lines = [f"# {markdown_text(table.title)}"]
    for title, rows in table.sections():
        shown = [index for index in range(len(table.columns)) if any(row.cells[index].text for row in rows)]
        for subtitle, headings in _narrow_parts(table, shown).items():
            grid = [list(map(markdown_text, [table.corner, *headings.values()]))]
            for row in rows:
                if any(texts := [_marked(row.cells[index], table.columns[index]) for index in headings]):
                    grid.append([markdown_text(row.label), *texts])
            if table.transposed:
                grid = [list(line) for line in zip(*grid, strict=True)]
                grid[0][0] = "method"
            heading = subtitle if subtitle == PUBLISHED else ": ".join(filter(None, (title, subtitle)))
            lines += ["", f"## {markdown_text(heading)}", ""] if heading else [""]
            first, *others = (f"| {' | '.join(texts)} |" for texts in grid)
            lines += [first, "|---" + ("|---" if table.prose else "|--:") * (len(grid[0]) - 1) + "|", *others]
    return "\n".join(lines) + "".join(f"\n\n{markdown_text(note)}" for note in table.notes) + "\n"


def _narrow_parts(table: Table, shown: list[int]) -> dict[str, dict[int, str]]:
    """Under each subtitle, the headings of its columns by their index. The published go apart, then each metric."""
    columns = {index: table.columns[index] for index in shown}
    quoted = {index: column.heading for index, column in columns.items() if column.group == "published"}
    own = {index: column.heading for index, column in columns.items() if index not in quoted}
    if len(shown) <= MOST_COLUMNS or table.transposed:
        return {"": own | {index: f"published: {heading}" for index, heading in quoted.items()}}
    parts: dict[str, dict[int, str]] = {}
    for index, heading in own.items():
        apart = len(own) > MOST_COLUMNS and columns[index].metric
        parts.setdefault(apart or "", {})[index] = columns[index].method if apart else heading
    return parts | ({PUBLISHED: quoted} if quoted else {})


def _marked(cell: Cell, column: Column) -> str:
    mark = "**" if cell.best else "*" if column.group == "published" and cell.text else ""
    return f"{mark}{markdown_text(cell.text)}{mark}"


def as_latex(table: Table) -> str:
    """A booktabs table, scaled down to the line width if it is wider."""
    width = len(table.columns) + 1
    caption = re.sub(r"^Table \d+: ", "", table.title)  # LaTeX adds its own number
    paragraph = rf"p{{{0.85 / width:.2f}\linewidth}}"
    lines = [_LATEX_OPENING, r"\begin{table}[htp]\centering\small", rf"\caption{{{latex_text(caption)}}}\smallskip"]
    lines.append(r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%")
    lines.append(rf"\begin{{tabular}}{{{paragraph * width if table.prose else 'l' + 'r' * (width - 1)}}}\toprule")
    if any(group for group, _ in table.groups()):
        spans, rules, start = [""], [], 2
        for group, length in table.groups():
            spans.append(rf"\multicolumn{{{length}}}{{c}}{{{latex_text(group)}}}")
            rules.append(rf"\cmidrule(lr){{{start}-{start + length - 1}}}")
            start += length
        lines.append(" & ".join(spans) + r" \\" + "".join(rules))
    headings = (r"\\".join(map(latex_text, column.heading.rsplit(" ", 1))) for column in table.columns)
    lines.append(" & ".join([latex_text(table.corner), *(rf"\shortstack[r]{{{text}}}" for text in headings)]) + r" \\")
    for title, rows in table.sections():
        lines.append(r"\midrule")
        if title:
            lines.append(rf"\multicolumn{{{width}}}{{l}}{{\emph{{{latex_text(title)}}}}} \\")
        for row in rows:
            cells = [rf"\textbf{{{latex_text(c.text)}}}" if c.best else latex_text(c.text) for c in row.cells]
            lines.append(" & ".join([latex_text(row.label), *cells]) + r" \\")
    lines.append(r"\bottomrule\end{tabular}}")
    lines.append(rf"\par\smallskip{{\footnotesize\raggedright {' '.join(map(latex_text, table.notes))}\par}}")
    return "\n".join([*lines, r"\end{table}", r"\stnrsfmfinish"]) + "\n"


def as_csv(table: Table) -> str:
    """One line for each cell, with the ids of the runs behind it."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["section", "row", "column", "source", "value", "best", "run_ids"])
    for row in table.rows:
        for column, cell in zip(table.columns, row.cells, strict=True):
            if cell.text:
                names = map(spreadsheet_text, (row.section, row.label, column.heading, column.group))
                value = cell.text if cell.is_number else spreadsheet_text(cell.text)
                writer.writerow([*names, value, int(cell.best), " ".join(cell.run_ids)])
    return text.getvalue()


def write_table(table: Table, folder: Path) -> None:
    """Write `<name>.md`, `.tex` and `.csv`."""
    for suffix, render in (("md", as_markdown), ("tex", as_latex), ("csv", as_csv)):
        write_text(folder / f"{table.name}.{suffix}", render(table))
