"""A table in Markdown, LaTeX and CSV. Only the CSV lists what has no result."""

import csv
import io
import re
from pathlib import Path

from stnrsfm.output.atomic import write_text
from stnrsfm.output.escaping import latex_text, markdown_code, markdown_text, spreadsheet_text
from stnrsfm.report.table import PUBLISHED, Cell, Column, Table

MOST_COLUMNS = 8  # beside the labels, for a page on GitHub
# The file compiles alone, and can also be \input into a paper that loads booktabs and graphicx.
_LATEX_OPENING = r"""\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\stnrsfmfinish{}
\else
  \documentclass{article}\usepackage[T1]{fontenc}\usepackage{booktabs,graphicx}\usepackage[margin=2cm]{geometry}
  \def\stnrsfmfinish{\end{document}}\begin{document}
\fi"""


def as_markdown(table: Table) -> str:
    """One table for each section, or several if it is wide. Published figures say so and are set in italics."""
    table = table.results_only()
    blocks = [f"# {markdown_text(table.title)}", *map(markdown_text, table.caveats)]
    for title, section in table.sections():
        for subtitle, part in _narrow_parts(section.paired()).items():
            if heading := ": ".join(filter(None, (title, subtitle))):
                blocks.append(f"## {markdown_text(heading)}")
            blocks += ["Measured, and (*as published*)."] * any(c.published for row in part.rows for c in row.cells)
            blocks.append(_markdown_grid(part, by_method=bool(subtitle)))
    if table.lacking:
        blocks.append(f"{markdown_text(table.lacking)} {markdown_code(table.command)}".strip())
    if table.rows:
        blocks += map(markdown_text, table.notes)
        blocks.append("\n".join(f"- `{term}`: {markdown_text(meaning)}" for term, meaning in table.terms.items()))
    return "\n\n".join(filter(None, blocks)) + "\n"


def _narrow_parts(table: Table) -> dict[str, Table]:
    """A wide table is split by metric."""
    parts: dict[str, list[int]] = {}
    for place, column in enumerate(table.columns):
        wide = len(table.columns) > MOST_COLUMNS and not table.transposed
        parts.setdefault(column.metric if wide else "", []).append(place)
    return {subtitle: table.only(places) for subtitle, places in parts.items()}


def _markdown_grid(table: Table, by_method: bool) -> str:
    headings = (
        "published: " * (column.group == PUBLISHED) + (column.method if by_method else column.heading)
        for column in table.columns
    )
    grid = [list(map(markdown_text, [table.corner, *headings]))]
    grid += [[markdown_text(row.label), *map(_marked, row.cells, table.columns)] for row in table.rows]
    if table.transposed:
        grid = [list(line) for line in zip(*grid, strict=True)]
        grid[0][0] = "method"
    first, *others = (f"| {' | '.join(texts)} |" for texts in grid)
    return "\n".join([first, "|---" + ("|---" if table.prose else "|--:") * (len(grid[0]) - 1) + "|", *others])


def _marked(cell: Cell, column: Column) -> str:
    mark = "**" if cell.best else "*" if column.group == PUBLISHED and cell.text else ""
    return f"{mark}{markdown_text(cell.text)}{mark}" + f" (*{markdown_text(cell.published)}*)" * bool(cell.published)


def as_latex(table: Table) -> str:
    """A booktabs table, scaled down to the line width if it is wider."""
    table = table.results_only()
    caption = re.sub(r"^Table \d+: ", "", table.title)  # LaTeX adds its own number
    notes = filter(None, [table.lacking, *table.caveats, *(table.notes if table.rows else ())])
    lines = [_LATEX_OPENING, r"\begin{table}[htp]\centering\small", rf"\caption{{{latex_text(caption)}}}\smallskip"]
    lines += _tabular(table) if table.rows else []
    lines.append(rf"\par\smallskip{{\footnotesize\raggedright {' '.join(map(latex_text, notes))}\par}}")
    return "\n".join([*lines, r"\end{table}", r"\stnrsfmfinish"]) + "\n"


def _tabular(table: Table) -> list[str]:
    width = len(table.columns) + 1
    paragraph = rf"p{{{0.85 / width:.2f}\linewidth}}"
    lines = [r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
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
    for place, row in enumerate(table.rows):
        if not place or row.section != table.rows[place - 1].section:
            lines.append(r"\midrule")
            lines += [rf"\multicolumn{{{width}}}{{l}}{{\emph{{{latex_text(row.section)}}}}} \\"] * bool(row.section)
        cells = [rf"\textbf{{{latex_text(c.text)}}}" if c.best else latex_text(c.text) for c in row.cells]
        lines.append(" & ".join([latex_text(row.label), *cells]) + r" \\")
    return [*lines, r"\bottomrule\end{tabular}}"]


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
