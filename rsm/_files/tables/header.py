"""Finding the row of names, and the row of units under it, among titles and comments."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from reliability.errors import InputError
from rsm._files.tables.cells import as_text, is_error, is_gap, is_number, is_unit, trimmed, unit_of
from rsm._files.tables.grid import SPACES, Grid

_SAMPLE_ROWS = 200
_SAMPLE_CELLS = 20_000
# What Minitab, R and spreadsheets call a column by its place.
_PLACE = re.compile(r"(?:C|V|Var|Col|Column) ?\d+(?:-[TD])?|")
# How Ansys Workbench says, in a comment, what the names in its header stand for.
_LEGEND = re.compile(r"(P\d+) - (.+)")
_RULE = re.compile(r"[-=_:+| ]*[-=_]{3}[-=_:+| ]*")


@dataclass(frozen=True)
class Header:
    #: Where the names stand among the grid's rows, and where the body begins.
    index: int
    body: int
    names: list[str]
    units: list[str | None]
    #: The columns in which a typical row has numbers.
    numeric: frozenset[int]
    #: Rows are labelled #1, #2, ..., so that # starts no comment.
    hash_labels: bool
    #: The name that each code in the header, such as P4, stands for.
    legend: dict[str, str]
    warnings: list[str]


def is_blank(row: list[str]) -> bool:
    """Empty, or a line drawn with dashes."""
    text = trimmed("".join(row))
    return not text or (
        text[0] in "-=_:+|"
        and "---" in re.sub("[=_]", "-", max(row, key=len))
        and bool(_RULE.fullmatch(text))
    )


def is_comment(row: list[str], hash_labels: bool = False) -> bool:
    first = trimmed(row[0])
    if hash_labels and first[1:2].isalnum():
        return False
    return first.startswith("#") and (not is_error(first) or not any(map(is_number, row)))


def several_tables(grid: Grid, index: int) -> InputError:
    return InputError(
        f"There are several tables in one file: another begins at {grid.place(index)}. Keep one table in a "
        "file or on a sheet; to join them, put their rows under one header."
    )


def find_header(grid: Grid) -> Header:
    rows = grid.rows
    hash_labels = False
    numbers = _sample(rows, hash_labels)
    if not any(numbers.values()):
        hash_labels = True
        numbers = _sample(rows, hash_labels)
    if not any(numbers.values()):
        raise InputError(
            f"{grid.path} has no rows of numbers. A table needs a row of names, then one row for each run, "
            "with commas, semicolons, tabs or spaces between the columns."
        )
    weights: Counter[tuple[frozenset[int], int]] = Counter()
    for index, columns in numbers.items():
        weights[columns, len(rows[index])] += len(columns)
    numeric, width = weights.most_common(1)[0][0]
    data = [index for index, columns in numbers.items() if 2 * len(columns & numeric) > len(numeric)]

    # A title may look like data, so the first few such rows each get their turn as the first run.
    for first in data[:3]:
        if candidates := _candidates(grid, first, numeric, width, hash_labels):
            break
    else:
        raise _no_header(grid, data[0], width)
    index, warnings = _choose(grid, candidates)
    above = [i for i, columns in numbers.items() if i < index and _mostly_numbers(rows[i], columns)]
    if len(above) > 1:
        raise several_tables(grid, index)
    warnings += [f"The numbers in {grid.place(i)} stand above the header and were left out." for i in above]

    names = [" ".join(as_text(cell).split()) for cell in _uncommented(rows[index])]
    legends = (legend_in(rows[i]) for i in range(index - 1, max(index - _SAMPLE_ROWS, -1), -1))
    legend = next(filter(None, legends), {})
    names = [legend.get(name, name) for name in names]
    units: list[str | None] = [None] * len(names)
    body = index + 1
    below = next((i for i in range(body, first + 1) if not is_blank(rows[i])), first)
    # A first run with a label and a gap has more words than numbers, as a second row of names has.
    is_run = bool(numbers.get(below, frozenset()) & numeric)
    if below < first and _is_unit_row(cells := _uncommented(rows[below])):
        body = below + 1
        if len(cells) == len(names) or grid.delimiter != SPACES:
            units = [unit_of(cell) for cell in [*cells, *[""] * len(names)][: len(names)]]
        else:
            warnings.append(
                f"The units in {grid.place(below)} do not line up with the names and were left out."
            )
    elif below < first and below in candidates and not is_comment(rows[below]) and not is_run:
        body = below + 1
        if not any(grid.place(below) in warning for warning in warnings):
            warnings.append(f"The text under the names, in {grid.place(below)}, was left out.")
    return Header(index, body, names, units, numeric, hash_labels, legend, warnings)


def legend_in(row: list[str]) -> dict[str, str]:
    cells = [trimmed(cell) for cell in row[1:]] if row and trimmed(row[0]) == "#" else []
    legend = {found[1]: " ".join(found[2].split()) for cell in cells if (found := _LEGEND.fullmatch(cell))}
    uses = Counter(legend.values())
    return {code: name if uses[name] == 1 else f"{code} - {name}" for code, name in legend.items()}


def _sample(rows: Sequence[list[str]], hash_labels: bool) -> dict[int, frozenset[int]]:
    """For each of the first rows, the columns that hold numbers."""
    filled = (i for i, row in enumerate(rows) if not is_blank(row) and not is_comment(row, hash_labels))
    sample, cells = {}, 0
    for index in islice(filled, _SAMPLE_ROWS):
        sample[index] = frozenset(i for i, cell in enumerate(rows[index]) if is_number(cell))
        cells += len(sample[index])
        if cells > _SAMPLE_CELLS:
            break
    return sample


def _candidates(
    grid: Grid, first: int, numeric: frozenset[int], width: int, hash_labels: bool
) -> dict[int, tuple[bool, bool, bool, int]]:
    """The rows above `first` that could be the header, each with a rank."""
    ranks = {}
    for index in range(max(first - _SAMPLE_ROWS, 0), first):
        row = grid.rows[index]
        if is_blank(row) or (legend_in(row) and index < first - 1):
            continue
        cells = _uncommented(row)
        numbers = sum(map(is_number, cells))
        named = {
            i for i, cell in enumerate(cells) if trimmed(cell) and not is_number(cell) and not is_error(cell)
        }
        # A lone # names a column of run numbers, unless the line under it is a comment too.
        last = is_blank(below := grid.rows[index + 1]) or not is_comment(below, hash_labels)
        comment = is_comment(row, hash_labels) and not (trimmed(row[0]) == "#" and last)
        fits = len(cells) == width
        enough = len(named) >= min(len(numeric), 2) or (
            fits and named and not trimmed(cells[0]) and width == 2
        )
        if enough and len(named) > numbers and not all(map(is_gap, cells)) and (fits or not comment):
            ranks[index] = (not numbers, fits or len(cells) == width - 1, not comment, len(named & numeric))
    # A row of units is no reason to pass over names that stand in a comment.
    for index in ranks:
        if (
            index - 1 in ranks
            and is_comment(grid.rows[index - 1])
            and _is_unit_row(grid.rows[index], surely=True)
        ):
            ranks[index - 1] = max(ranks[index - 1], ranks[index])
    return ranks


def _choose(grid: Grid, ranks: dict[int, tuple[bool, bool, bool, int]]) -> tuple[int, list[str]]:
    """The header is the last of the best, unless that row only says more about the one above it."""
    last = max(ranks, key=lambda index: (ranks[index], index))
    previous = next((i for i in range(last - 1, -1, -1) if not is_blank(grid.rows[i])), -1)
    following = next(i for i in range(last + 1, len(grid.rows)) if not is_blank(grid.rows[i]))
    for places, names in ((previous, last), (last, following)):
        if {places, names} <= ranks.keys() and _names_places(grid.rows[places], grid.rows[names]):
            return names, [f"Left out {grid.place(places)}: it only numbers the columns."]
    if previous not in ranks or ranks[previous] < ranks[last]:
        return last, []
    upper, lower = _uncommented(grid.rows[previous]), _uncommented(grid.rows[last])
    # The words of a title can be as many as the columns.
    prose = grid.delimiter == SPACES or is_comment(grid.rows[previous])
    if _is_unit_row(lower, surely=prose):
        return previous, []
    if prose or previous < last - 1 or len(upper) != len(lower):
        return last, []
    chosen = min((last, previous), key=lambda i: (_has_repeats(grid.rows[i]), len("".join(grid.rows[i]))))
    other = last + previous - chosen
    return chosen, [
        f"The names were taken from {grid.place(chosen)}; the text in {grid.place(other)} was left out."
    ]


def _names_places(upper: list[str], lower: list[str]) -> bool:
    return all(_PLACE.fullmatch(trimmed(cell)) for cell in upper) and not _is_unit_row(lower, surely=True)


def _is_unit_row(cells: list[str], *, surely: bool = False) -> bool:
    """With `surely`, single letters are not enough: A, C and m are names too."""
    filled = [trimmed(cell) for cell in cells if trimmed(cell)]
    units = [cell for cell in filled if is_unit(cell)]
    if any(is_number(cell) and cell != "1" for cell in filled):
        return False
    if any(not (len(cell) == 1 and cell.isalnum()) for cell in units):
        return 2 * len(units) >= len(filled) and (len(units) > 1 or len(filled) == 1)
    return not surely and len(units) == len(filled) and any(cell != "1" for cell in filled)


def _uncommented(row: list[str]) -> list[str]:
    """`# a, b` without its mark. A column called `#` or `# of bars` keeps it."""
    first = trimmed(row[0])
    if first == "#" or not is_comment(row) or re.match(r"# ?of ", first):
        return row
    return [first.lstrip("# "), *row[1:]]


def _has_repeats(row: list[str]) -> bool:
    names = [trimmed(cell) for cell in row if trimmed(cell)]
    return len(set(names)) < len(names)


def _mostly_numbers(row: list[str], numbers: frozenset[int]) -> bool:
    return len(numbers) > 1 and 2 * len(numbers) > sum(bool(trimmed(cell)) for cell in row)


def _no_header(grid: Grid, first: int, width: int) -> InputError:
    return InputError(
        f"The table has no header: {grid.place(first)} already holds numbers. Put a row above it with a name "
        f"for each of its {width} columns."
    )
