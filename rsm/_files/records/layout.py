"""Which of a record's numbers are times and which are accelerations."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import chain

import numpy as np

from reliability.arrays import Array
from reliability.errors import InputError
from rsm._files.records.header import column_labels
from rsm._files.records.lines import Lines

_TIME = re.compile(r"\W*(?:time|t)(?![a-z])", re.IGNORECASE)
_ACCELERATION = re.compile(r"\W*(?:ground[ _])?(?:acc|ag?(?![a-z]))", re.IGNORECASE)


@dataclass(frozen=True)
class Series:
    values: Array
    times: Array | None = None
    #: The line of the file on which each time stands.
    lines: list[int] | None = None
    label: str | None = None


def find_series(lines: Lines, count: int | None, column: int | None, path: str) -> Series:
    """`count` is the number of values that the header states; `column` counts from 1."""
    width = len(lines.rows[0])
    _require_even_rows(lines, path)
    flat = np.fromiter(chain.from_iterable(lines.rows), float)
    table = flat[: len(flat) // width * width].reshape(-1, width)
    labels = column_labels(lines.header, width)
    _require_accelerations(lines.header, table, labels, path)
    clock = _time_column(table, labels)
    if width > 2 and width % 2 == len(flat) % 2 == 0 and _rises(flat[::2]) and column is None:
        return Series(flat[1::2], flat[::2], np.repeat(lines.numbers, width // 2).tolist())
    if clock is None and column is None and (width == 1 or _runs_along_rows(flat, table, count)):
        # Some programs put the count alone on the first line.
        return Series(flat[1:] if width == 1 and flat[0] == len(flat) - 1 > 20 else flat)
    if len(flat) > table.size:
        raise InputError(f"{path} is truncated: line {lines.numbers[-1]} has too few of its {width} columns.")
    choices = [i + 1 for i in range(width) if i != clock and not _counts_rows(table[:, i])]
    if column is None and len(choices) == 1:
        column = choices[0]
    if column is None or column not in choices:
        listing = ", ".join(f"{n} ({labels[n - 1]})" if labels else str(n) for n in choices[:20])
        along = " If instead one record runs along the rows, put its count above them, as NPTS=1000."
        raise InputError(
            f"Say which column of {path} holds the accelerations: column must be one of {listing}."
            + along * (clock is None and width > 1)
        )
    times = None if clock is None else table[:, clock]
    return Series(table[:, column - 1], times, lines.numbers, labels[column - 1] if labels else None)


def _require_accelerations(header: list[str], table: Array, labels: list[str] | None, path: str) -> None:
    """Empty cells at the ends of the rows leave no trace, other than a label too many or a lone clock."""
    width = table.shape[1]
    wider = next(filter(None, (column_labels(header, width + extra) for extra in (1, 2, 3))), [])
    named = [bool(_ACCELERATION.match(label)) for label in labels or wider]
    unfilled = any(named[width:]) and not any(named[:width]) and any(map(_TIME.match, wider[:width]))
    steps = np.diff(table, axis=0)
    clocks = len(steps) > 3 and np.all(steps > 0) and np.allclose(steps, steps.mean(axis=0), rtol=0.2, atol=0)
    if unfilled or (clocks and width < 3 and not (labels and any(named))):
        raise InputError(f"The accelerations are missing from {path}: their column is empty or absent.")


def _time_column(table: Array, labels: list[str] | None) -> int | None:
    width = table.shape[1]
    rising = [index for index in range(width * (width > 1)) if _rises(table[:, index])]
    if named := [index for index in rising if labels and _TIME.match(labels[index])]:
        return named[0]
    # Row numbers may stand before the times.
    if width > 2 and rising[:2] == [0, 1] and _counts_rows(table[:, 0]):
        return 1
    return 0 if 0 in rising else 1 if rising == [1] and width == 2 else None


def _counts_rows(values: Array) -> bool:
    return bool(np.all(np.diff(values) == 1))


def _require_even_rows(lines: Lines, path: str) -> None:
    """Only the last row may be short."""
    widths = np.array([len(row) for row in lines.rows])
    usual = int(np.bincount(widths[:-1] if len(widths) > 1 else widths).argmax())
    widths[-1] = max(widths[-1], usual)
    if (odd := np.flatnonzero(widths != usual)).size:
        advice = "A value is missing or extra." + " If the line is a heading, start it with #." * int(
            odd[0] == 0
        )
        raise InputError(
            f"Line {lines.numbers[odd[0]]} of {path} has {widths[odd[0]]} where the other lines have {usual} "
            f"values. {advice}"
        )


def _rises(values: Array) -> bool:
    """Nearly always, so that a clock with a fault is still a clock. No earthquake does that."""
    steps = np.diff(values)
    return bool(len(steps) and np.mean(steps >= 0) > 0.9 and np.mean(steps > 0) >= 0.5)


def _runs_along_rows(flat: Array, table: Array, count: int | None) -> bool:
    """Whether the rows continue one another, rather than hold components side by side."""
    if count is not None:
        return count != len(table) or len(table) == 1
    if len(table) < 2:
        return True
    # Neighbours in time are alike.
    return bool(np.mean(np.diff(flat) ** 2) < 0.8 * np.mean(np.diff(table, axis=0) ** 2))


def even_step(times: Array, lines: list[int], path: str) -> float:
    """The step of times that are even to within their printed digits."""
    step = float(times[-1] - times[0]) / (len(times) - 1)
    last_digit = next((10.0**-d for d in range(9) if np.abs(times - times.round(d)).max() < 1e-10), 0.0)
    tolerance = 0.01 * step + (last_digit if last_digit < step / 3 else 0.0)
    drift = np.abs(times - times[0] - step * np.arange(len(times)))
    if drift.max() <= tolerance:
        return float(f"{step:.12g}")
    steps = np.diff(times)
    jumps = np.abs(steps - np.median(steps)) > tolerance
    at = int(jumps.argmax()) if jumps.any() else max(int(drift.argmax()) - 1, 0)
    raise InputError(
        f"The time step of {path} is uneven: line {lines[at + 1]} goes from {times[at]:g} to "
        f"{times[at + 1]:g}, where the usual step is {np.median(steps):g}. Mend that line, or resample "
        "the record at one step."
    )
