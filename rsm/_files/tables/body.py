"""The rows under the header: which are runs, and whether each cell stands in a named column."""

from __future__ import annotations

import re
from array import array
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from reliability.errors import InputError
from rsm._files.tables.cells import is_gap, is_number, trimmed
from rsm._files.tables.counters import is_counter_name
from rsm._files.tables.grid import SPACES, Grid, Packed
from rsm._files.tables.header import Header, is_blank, is_comment, legend_in, several_tables

_SUMMARY = re.compile(
    r"(?:grand )?totals?|sum|summe|averages?|avg|mittelwert|moyenne|st(?:an)?d(?:ard)?[. ]*dev\w*"
)
# These also label runs, as in a column of cases called min, mean and max.
_SUMMARY_OR_LABEL = re.compile(r"means?|median|min(?:imum)?|max(?:imum)?|std|sd|variance|count|cov")
_DIGITS = frozenset("0123456789")
# So many cells are Python strings at one time.
_CELLS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Column:
    name: str
    #: Its place in the file's rows, from 0.
    position: int
    unit: str | None
    #: Its cells, a stretch of rows at a time.
    pieces: Sequence[list[str]]

    def cells(self) -> Iterator[str]:
        return chain.from_iterable(self.pieces)


@dataclass(frozen=True)
class Body:
    columns: list[Column]
    #: Where each run stands among the grid's rows.
    indices: Sequence[int]
    warnings: list[str]


def find_body(grid: Grid, header: Header, without: Collection[int] = ()) -> Body:
    """`without` lists rows of the grid that are known to be no runs."""
    indices, warnings = _runs(grid, header, without)
    if not indices:
        raise InputError(
            f"{grid.path} has no rows of numbers under its header in {grid.place(header.index)}."
        )
    names, units = list(header.names), list(header.units)
    if not is_counter_name(names[0]) and _has_row_names(grid, indices, len(names)):
        names, units = ["", *names], [None, *units]

    # A workbook's cells stay as they are, since each knows whether it was a number.
    pieces: list[Packed | list[list[str]]] = [Packed() if grid.sheet is None else [] for _ in names]
    rows = _of_equal_length(grid, indices, names)
    while stretch := list(islice(rows, _CELLS_AT_ONCE // len(names))):
        for store, cells in zip(pieces, zip(*stretch, strict=False), strict=False):
            store.append(list(cells))
    columns = []
    for position, (name, unit) in enumerate(zip(names, units, strict=True)):
        column = Column(name or f"column {position + 1}", position, unit, pieces[position])
        if name:
            columns.append(column)
        elif any(map(trimmed, column.cells())):
            _require_no_stray_numbers(grid, indices, column)
            columns.append(column)
    _require_distinct_names(grid, header, columns)
    return Body(columns, indices, warnings)


def _runs(grid: Grid, header: Header, without: Collection[int]) -> tuple[Sequence[int], list[str]]:
    rows, probe = grid.rows, min(header.numeric)
    heading = [rows[index] for index in range(header.index, header.body)]
    indices, wordy, commented, repeated = array("I"), [], [], [-1]
    for index in range(header.body, len(rows)):
        if index in without:
            continue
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
        elif [*map(trimmed, row)] == [*map(trimmed, heading[0])]:
            repeated.append(index)
        elif row in heading and index - repeated[-1] < len(heading):
            continue
        elif is_comment(row, header.hash_labels):
            if header.legend and legend_in(row) not in ({}, header.legend):
                raise InputError(
                    f"The parameters or their units change in {grid.place(index)}. Keep the runs on one "
                    "side of that line."
                )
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
        *left_out(grid, repeated[1:], "the header again. The rows above and below it were read as one table"),
        *left_out(grid, commented, "marked as a comment"),
        *left_out(grid, footer[::-1], "a note or a summary under the table"),
    ]


def _is_summary(grid: Grid, indices: Sequence[int], header: Header) -> bool:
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


def is_summary_word(label: str) -> bool:
    word = label.casefold().rstrip(":. ")
    return bool(_SUMMARY.fullmatch(word) or _SUMMARY_OR_LABEL.fullmatch(word))


def left_out(grid: Grid, indices: Sequence[int], reason: str) -> list[str]:
    if not indices:
        return []
    others = ", ".join(str(grid.lines[index]) for index in indices[1:9]) + (", ..." if indices[9:] else "")
    return [f"Left out {grid.place(indices[0])}{f' (and {others})' if others else ''}: {reason}."]


def _has_row_names(grid: Grid, indices: Sequence[int], names: int) -> bool:
    """R writes no name over the names of its rows."""
    if len(indices) < 3 or any(len(grid.rows[index]) != names + 1 for index in indices):
        return False
    rows = [grid.rows[index] for index in indices[: _CELLS_AT_ONCE // names]]
    labels = [row[0] for row in rows]
    if len(set(labels)) < len(labels) or not any(trimmed(row[-1]) for row in rows):
        return False
    if grid.quoted_numbers:
        return all(map(str.isdigit, labels))
    # Between commas, one cell too many is more likely a decimal comma.
    if grid.delimiter == "," and not any("." in cell for row in rows for cell in row):
        return False
    # Between spaces, it may be a label of two words.
    words = not any(is_number(label) or is_gap(label) for label in labels) and is_number(rows[0][1])
    return words or labels == [str(number) for number in range(1, len(rows) + 1)]


def _of_equal_length(grid: Grid, indices: Sequence[int], names: list[str]) -> Iterator[list[str]]:
    """A row may end early or late only where no number can have slipped into another column."""
    width, needed = len(names), None
    for number, index in enumerate(indices, 1):
        row = grid.rows[index]
        if len(row) == width:
            yield row
            continue
        needed = _needed_cells(grid, indices, names) if needed is None else needed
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
            yield row + [""] * (width - len(row))
            continue
        raise InputError(
            f"Row {number} ({grid.place(index)}) has {len(row)} cells, but the header has {width}: {fault}. "
            f"{remedy}, or mend the row."
        )


def _needed_cells(grid: Grid, indices: Sequence[int], names: list[str]) -> int:
    """A row may lack the last columns if they hold remarks, or are not there at all."""
    for needed in range(len(names), 0, -1):
        cells = ("".join(grid.rows[index][needed - 1 : needed]) for index in indices)
        numbers = {is_number(cell) for cell in cells if not is_gap(cell)}
        if True in numbers or (names[needed - 1] and not numbers):
            return needed
    return 0


def _require_no_stray_numbers(grid: Grid, indices: Sequence[int], column: Column) -> None:
    if 2 * sum(bool(trimmed(cell)) for cell in column.cells()) >= len(indices):
        return
    stray = next(((row, cell) for row, cell in enumerate(column.cells()) if is_number(cell)), None)
    if stray:
        raise InputError(
            f"Row {stray[0] + 1} ({grid.place(indices[stray[0]])}) has {stray[1]!r} in "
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
