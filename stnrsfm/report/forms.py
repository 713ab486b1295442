"""A table in Markdown and CSV. Only the CSV lists what has no result."""

import csv
import io
import re

from stnrsfm.io.output.escaping import keeping_maths, markdown_code, markdown_text, spreadsheet_text
from stnrsfm.report.statistics import Difference
from stnrsfm.report.table import PUBLISHED, Cell, Column, Table
from stnrsfm.report.terms import mark_of

MOST_COLUMNS = 8  # beside the labels, for a page on GitHub


def as_markdown(table: Table) -> str:
    """Write a table in Markdown: one grid for each section, or several if the section is wide.

    Published figures are labelled as such and set in italics.
    """
    table = table.with_readable_names().results_only()
    blocks = [f"# {markdown_text(table.title)}", *map(markdown_text, table.caveats)]
    for title, section in table.sections():
        for subtitle, part in _narrow_parts(section.paired()).items():
            if heading := ": ".join(filter(None, (title, subtitle))):
                blocks.append(f"## {markdown_text(heading)}")
            blocks.append(markdown_text(table.remarks.get(title, "")))
            if any(cell.published for row in part.rows for cell in row.cells):
                blocks.append("Measured, and (*as published*).")
            blocks.append(_markdown_grid(part, by_method=bool(subtitle)))
        if (tests := section.differences()).rows:
            blocks.append(markdown_text(f"Minus {table.against}: the mean, its 95 % interval, and the paired test."))
            blocks.append(_markdown_grid(tests, by_method=False))
    if table.lacking:
        blocks.append(f"{markdown_text(table.lacking)} {markdown_code(table.command)}".strip())
    if table.rows:
        blocks += map(markdown_text, [table.key, table.conditions, *table.notes])
        blocks.append("\n".join(f"- `{term}`: {markdown_text(meaning)}" for term, meaning in table.terms.items()))
    return "\n\n".join(filter(None, blocks)) + "\n"


def _narrow_parts(table: Table) -> dict[str, Table]:
    """Split a wide table into one table for each metric. A narrow table is returned whole, under ""."""
    parts: dict[str, list[int]] = {}
    for place, column in enumerate(table.columns):
        wide = len(table.columns) > MOST_COLUMNS and not table.transposed
        parts.setdefault(column.metric if wide else "", []).append(place)
    return {subtitle: table.only(places) for subtitle, places in parts.items()}


def _markdown_grid(table: Table, by_method: bool) -> str:
    headings = []
    for column in table.columns:
        heading = column.full_method if by_method else column.full_heading
        headings.append(f"published: {heading}" if column.group == PUBLISHED else heading)
    text = keeping_maths(markdown_text) if table.maths else markdown_text
    grid = [list(map(text, [table.corner, *headings]))]
    grid += [[text(row.label), *map(_marked, row.cells, table.columns)] for row in table.rows]
    if table.transposed:
        grid = [list(line) for line in zip(*grid, strict=True)]
        grid[0][0] = "method"
    first, *others = (
        "| " + " | ".join(re.sub(r"(?<!\\)\|", r"\\|", entry) for entry in texts) + " |" for texts in grid
    )
    return "\n".join([first, "|---" + ("|---" if table.prose else "|--:") * (len(grid[0]) - 1) + "|", *others])


def _marked(cell: Cell, column: Column) -> str:
    text = markdown_text(cell.text)
    if cell.best:
        text = f"**{text}**"
    elif cell.second:
        text = f"<ins>{text}</ins>"
    elif column.group == PUBLISHED and text:
        text = f"*{text}*"
    text += cell.repeats
    return f"{text} (*{markdown_text(cell.published)}*)" if cell.published else text


def as_csv(table: Table) -> str:
    """Write a table as CSV, with one line for each cell and the ids of the runs behind it."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    counted = any(cell.count for row in table.rows for cell in row.cells)
    statistics = ["spread", "n", "difference", "low", "high", "p", "uncorrected_p"] if counted else []
    last = ["told", "settings", "code"]
    writer.writerow(["section", "row", "column", "source", "value", "best", "run_ids", *statistics, *last])
    for row in table.rows:
        for column, cell in zip(table.columns, row.cells, strict=True):
            if cell.text:
                names = map(spreadsheet_text, (row.section, row.label, column.full_heading, column.group))
                value = cell.text if cell.is_number else spreadsheet_text(cell.text)
                test = [f"{number:.6g}" for number in cell.test] if cell.test else [""] * len(Difference._fields)
                statistics = [cell.spread, str(cell.count or ""), *test] if counted else []
                conditions = map(spreadsheet_text, (*_shared_conditions(cell), mark_of(cell.runs)))
                writer.writerow([*names, value, int(cell.best), " ".join(cell.run_ids), *statistics, *conditions])
    return text.getvalue()


def _shared_conditions(cell: Cell) -> tuple[str, str]:
    """Return what all the runs of a cell were told, and the settings of them all that are not defaults."""
    if not cell.runs:
        return "", ""
    told = [fact for fact in cell.runs[0].told if all(fact in run.told for run in cell.runs)]
    changes = [pair for pair in cell.runs[0].changes.items() if all(pair in run.changes.items() for run in cell.runs)]
    return "; ".join(told), " ".join(map("=".join, changes))
