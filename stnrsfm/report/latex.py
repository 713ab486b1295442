"""A table in LaTeX, ready to go into a paper."""

import re
from collections.abc import Callable, Sequence
from itertools import groupby
from textwrap import wrap

from stnrsfm.io.output.escaping import keeping_maths, latex_text
from stnrsfm.report.table import PUBLISHED, Cell, Row, Table

# The file compiles alone, and can also be \input into a paper that loads booktabs and graphicx.
_OPENING = r"""\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\stnrsfmfinish{}
\else
  \documentclass{article}\usepackage[T1]{fontenc}\usepackage{amsmath,booktabs,graphicx}\usepackage[margin=2cm]{geometry}
  \def\stnrsfmfinish{\end{document}}\begin{document}
\fi"""

Text = Callable[[str], str]
# A float cannot break across pages, so a longer table is continued in further floats.
LINES_PER_FLOAT = 42
LETTERS_PER_LINE = 75  # in small type, on the narrow page of LaTeX's article class
PROSE_WIDTHS = (0.2, 0.15, 0.53)  # of the line, for the case, the outcome and the evidence of a claim


def as_latex(table: Table) -> str:
    """Write a booktabs table, scaled down to the line width if it is wider. The caption says how to read it."""
    table = table.with_readable_names().results_only()
    text = keeping_maths(latex_text) if table.maths else latex_text
    title = table.latex.caption or re.sub(r"^Table \d+: ", "", table.title)  # LaTeX adds its own number
    remarks = [table.key, table.conditions, *table.caveats] if table.rows else [table.lacking]
    caption = " ".join([title.rstrip(".") + ".", *filter(None, remarks)])
    label = table.latex.label or "tab:" + re.sub(r"[^\w.-]", "-", table.name, flags=re.ASCII)
    lines = [_OPENING]
    if table.lacking:
        lines.append(f"% {latex_text(table.lacking)}")
    lines.append(r"\begin{table}[htp]\centering\small")
    lines.append(rf"\caption{{{text(caption.strip())}}}\label{{{label}}}\smallskip")
    for number, rows in enumerate(_rows_of_each_float(table, caption)):
        if number:
            lines.append(r"\end{table}\begin{table}[htp]\centering\small")
            lines.append(r"\addtocounter{table}{-1}\caption{Continued.}\smallskip")
        lines += _tabular(table, rows, text)
    if table.latex.notes and table.rows and table.notes:
        lines.append(rf"\par\smallskip{{\footnotesize\raggedright {' '.join(map(text, table.notes))}\par}}")
    return "\n".join([*lines, r"\end{table}", r"\stnrsfmfinish"]) + "\n"


def _rows_of_each_float(table: Table, caption: str) -> list[list[Row]]:
    """Divide the rows among as many floats as they need. A section is cut only if it would not fit one alone."""

    def height(words: str, width: float = 1.0) -> int:
        return len(wrap(words, int(LETTERS_PER_LINE * width)))

    def row_height(row: Row) -> int:
        texts = [row.label, *(cell.text for cell in row.cells)]
        return max(map(height, texts, PROSE_WIDTHS)) if table.prose else 1

    notes = " ".join(table.notes) if table.latex.notes else ""
    floats: list[list[Row]] = [[]]
    used = height(caption) + height(notes)
    for title, section in groupby(table.rows, lambda row: row.section):
        rows = list(section)
        opening = 1 + height(table.remarks.get(title, ""))
        if floats[-1] and used + opening + sum(map(row_height, rows)) > LINES_PER_FLOAT:
            floats.append([])
            used = height(notes)
        used += opening
        for row in rows:
            if floats[-1] and used + row_height(row) > LINES_PER_FLOAT:
                floats.append([])
                used = height(notes) + opening
            floats[-1].append(row)
            used += row_height(row)
    return [rows for rows in floats if rows]


def _tabular(table: Table, rows: Sequence[Row], text: Text) -> list[str]:
    counted = any(cell.count for row in table.rows for cell in row.cells)
    width = len(table.columns) + (2 if counted else 1)
    alignment = "l" + "r" * (width - 1)
    if table.prose:
        alignment = "".join(rf"p{{{share}\linewidth}}" for share in PROSE_WIDTHS)
    lines = [r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
    lines.append(rf"\begin{{tabular}}{{{alignment}}}\toprule")
    if any(column.group == PUBLISHED for column in table.columns):
        lines.append(_spanning([(column.group, column.group) for column in table.columns], text))
    if two_rows := any(column.method and column.metric for column in table.columns):
        lines.append(_spanning([(column.group, column.full_method) for column in table.columns], text))
    headings = [table.corner, *(column.metric if two_rows else column.full_heading for column in table.columns)]
    headings = [text(heading) for heading in headings]
    if counted:
        headings.append("$n$")
    lines.append(" & ".join(headings) + r" \\")
    for title, section in groupby(rows, lambda row: row.section):
        lines.append(r"\midrule")
        if title:
            lines.append(rf"\multicolumn{{{width}}}{{l}}{{\emph{{{text(title)}}}}} \\")
        if title in table.remarks:
            lines.append(rf"\multicolumn{{{width}}}{{p{{0.93\linewidth}}}}{{{text(table.remarks[title])}}} \\")
        for row in section:
            entries = [text(row.label), *map(_cell, row.cells)]
            if counted:
                entries.append(_count(row))
            lines.append(" & ".join(entries) + r" \\")
    return [*lines, r"\bottomrule\end{tabular}}"]


def _spanning(headings: Sequence[tuple[str, str]], text: Text) -> str:
    """Write a row of headings, each of which spans the neighbouring columns that share it."""
    spans, rules, start = [""], [], 2
    for (_, heading), run in groupby(headings):
        length = len(list(run))
        spans.append(rf"\multicolumn{{{length}}}{{c}}{{{text(heading)}}}")
        rules.append(rf"\cmidrule(lr){{{start}-{start + length - 1}}}")
        start += length
    return " & ".join(spans) + r" \\" + "".join(rules)


def _cell(cell: Cell) -> str:
    value = re.sub(r"(?<![\w=])-(?=\d)", "$-$", latex_text(cell.text))
    if cell.best:
        value = rf"\textbf{{{value}}}"
    elif cell.second:
        value = rf"\underline{{{value}}}"
    return rf"{value}\,$\pm$\,{cell.spread}" if cell.spread else value


def _count(row: Row) -> str:
    counts = sorted(cell.count for cell in row.cells if cell.count)
    return "--".join(dict.fromkeys(map(str, counts[:1] + counts[-1:])))
