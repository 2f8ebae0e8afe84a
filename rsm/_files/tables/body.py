"""The rows under the header: which are runs, and whether each cell stands in a named column."""

from __future__ import annotations

import re
from dataclasses import dataclass

from reliability.errors import InputError
from rsm._files.tables.cells import is_gap, is_number, trimmed
from rsm._files.tables.counters import is_counter_name
from rsm._files.tables.grid import SPACES, Grid
from rsm._files.tables.header import Header, is_blank, is_comment, several_tables

_SUMMARY = re.compile(
    r"(?:grand )?totals?|sum|summe|averages?|avg|mittelwert|moyenne|st(?:an)?d(?:ard)?[. ]*dev\w*"
)
# These also label runs, as in a column of cases called min, mean and max.
_SUMMARY_OR_LABEL = re.compile(r"means?|median|min(?:imum)?|max(?:imum)?|std|sd|variance|count|cov")
_DIGITS = frozenset("0123456789")


@dataclass(frozen=True)
class Column:
    name: str
    #: Its place in the file's rows, from 0.
    position: int
    unit: str | None
    cells: list[str]


@dataclass(frozen=True)
class Body:
    columns: list[Column]
    #: Where each run stands among the grid's rows.
    indices: list[int]
    warnings: list[str]


def find_body(grid: Grid, header: Header) -> Body:
    indices, warnings = _runs(grid, header)
    if not indices:
        raise InputError(
            f"{grid.path} has no rows of numbers under its header in {grid.place(header.index)}."
        )
    rows = [grid.rows[index] for index in indices]
    names, units = list(header.names), list(header.units)
    # Between commas, one cell too many is more likely a decimal comma.
    if grid.delimiter != "," and not is_counter_name(names[0]) and _has_row_names(rows, len(names)):
        names, units = ["", *names], [None, *units]
    rows = _of_equal_length(grid, indices, rows, names)

    columns = []
    for position, (name, unit) in enumerate(zip(names, units, strict=True)):
        column = Column(name or f"column {position + 1}", position, unit, [row[position] for row in rows])
        if name:
            columns.append(column)
        elif trimmed("".join(column.cells)):
            _require_no_stray_numbers(grid, indices, column)
            columns.append(column)
    _require_distinct_names(grid, header, columns)
    return Body(columns, indices, warnings)


def _runs(grid: Grid, header: Header) -> tuple[list[int], list[str]]:
    rows, probe = grid.rows, min(header.numeric)
    indices, wordy, commented = [], [], []
    for index in range(header.body, len(rows)):
        row = rows[index]
        # Most rows are told at a glance.
        if (
            len(row) > probe
            and row[probe][-1:] in _DIGITS
            and row[probe][0] in "-0123456789"
            and "#" not in row[0]
        ):
            indices.append(index)
        elif is_blank(row):
            continue
        elif is_comment(row, header.hash_labels):
            if 2 * sum(map(is_number, row)) >= len(header.numeric):
                commented.append(index)
        else:
            indices.append(index)
            # A run-out such as >2e6 is a result, even in the last row.
            if not any(is_number(cell.lstrip(" <>=≤≥")) for cell in row) and not all(map(is_gap, row)):
                wordy.append(index)

    footer, notes = [], set(wordy)
    while indices and (indices[-1] in notes or _is_summary(grid, indices, header)):
        footer.append(indices.pop())
    for index in wordy:
        words = sum(not is_gap(cell) for cell in rows[index])
        follows_gap = is_blank(rows[index - 1])
        same_names = len({trimmed(cell) for cell in rows[index]} & set(filter(None, header.names))) > 1
        wide = len(set(rows[index]) - {""}) >= len(header.numeric) > 1
        if indices and indices[0] < index < indices[-1] and words > 1 and (follows_gap or same_names or wide):
            raise several_tables(grid, index)
    return indices, [
        *_left_out(grid, commented, "marked as a comment by #"),
        *_left_out(grid, footer[::-1], "a note or a summary under the table"),
    ]


def _is_summary(grid: Grid, indices: list[int], header: Header) -> bool:
    """Whether the last of these rows holds totals or means, by its label."""
    row = grid.rows[indices[-1]]
    position, label = next(((i, trimmed(c)) for i, c in enumerate(row) if trimmed(c)), (0, ""))
    label = label.casefold().rstrip(":. ")
    if len(indices) < 2:
        return False
    if _SUMMARY_OR_LABEL.fullmatch(label):
        above = grid.rows[indices[0]][position : position + 1]
        return (
            position in header.numeric or not trimmed("".join(above)) or is_blank(grid.rows[indices[-1] - 1])
        )
    labels = ("".join(grid.rows[i][position : position + 1]) for i in indices[: len(indices) // 2])
    return bool(_SUMMARY.fullmatch(label)) and label not in map(str.casefold, labels)


def _left_out(grid: Grid, indices: list[int], reason: str) -> list[str]:
    if not indices:
        return []
    others = ", ".join(str(grid.lines[index]) for index in indices[1:9]) + (", ..." if indices[9:] else "")
    return [f"Left out {grid.place(indices[0])}{f' (and {others})' if others else ''}: {reason}."]


def _has_row_names(rows: list[list[str]], names: int) -> bool:
    """R writes no name over its row numbers."""
    numbered = all(len(row) == names + 1 and row[0] == str(number) for number, row in enumerate(rows, 1))
    return numbered and len(rows) > 2 and any(trimmed(row[-1]) for row in rows)


def _of_equal_length(
    grid: Grid, indices: list[int], rows: list[list[str]], names: list[str]
) -> list[list[str]]:
    """A row may end early or late only where no number can have slipped into another column."""
    width = len(names)
    if all(len(row) == width for row in rows):
        return rows
    needed = width
    while needed and _may_be_omitted(names[needed - 1], [r[needed - 1] for r in rows if len(r) >= needed]):
        needed -= 1
    for number, (index, row) in enumerate(zip(indices, rows, strict=True), 1):
        if len(row) < needed:
            fault = f"nothing is left for column {names[len(row)]!r}"
            remedy = "Write NaN for a missing value" if grid.delimiter == SPACES else "Mark each empty cell"
        elif trimmed("".join(row[width:])):
            fault = (
                f"{next(c for c in row[width:] if trimmed(c))!r} stands beyond the last column, {names[-1]!r}"
            )
            remedy = "Put quotation marks around any cell with the delimiter in it"
            remedy += ", such as a number with a comma" if grid.delimiter == "," else ""
        else:
            continue
        raise InputError(
            f"Row {number} ({grid.place(index)}) has {len(row)} cells, but the header has {width}: {fault}. "
            f"{remedy}, or mend the row."
        )
    return [row + [""] * (width - len(row)) for row in rows]


def _may_be_omitted(name: str, cells: list[str]) -> bool:
    """True of a column of remarks, and of one that is not there at all."""
    filled = [cell for cell in cells if not is_gap(cell)]
    return not any(map(is_number, filled)) and (bool(filled) or not name)


def _require_no_stray_numbers(grid: Grid, indices: list[int], column: Column) -> None:
    filled = [row for row, cell in enumerate(column.cells) if trimmed(cell)]
    stray = [row for row in filled if is_number(column.cells[row])] if 2 * len(filled) < len(indices) else []
    if stray:
        raise InputError(
            f"Row {stray[0] + 1} ({grid.place(indices[stray[0]])}) has {column.cells[stray[0]]!r} in "
            f"{column.name}, which has no name. If the row has slipped, mend it; if not, name the column."
        )


def _require_distinct_names(grid: Grid, header: Header, columns: list[Column]) -> None:
    seen: dict[str, int] = {}
    for column in columns:
        first = seen.setdefault(column.name, column.position)
        if first != column.position:
            apart = "" in header.names[first : column.position]
            otherwise = ", or keep one table if there are several side by side" if apart else ""
            raise InputError(
                f"Columns {first + 1} and {column.position + 1} in {grid.place(header.index)} are both "
                f"called {column.name!r}. Rename one{otherwise}."
            )
