"""Rows that hold the mean, the extremes or the spread of the rows above them, known by their values.

A real run can do the same: a centre point is the mean of its design, and a corner is its maximum. So each
match is weighed by the chance that a run would have made it.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from reliability.arrays import Array, Mask
from rsm._files.tables.body import is_summary_word
from rsm._files.tables.columns import numbers_and_text
from rsm._files.tables.counters import is_counter_name

if TYPE_CHECKING:
    import pandas as pd

_QUANTILES = {
    "median": 0.5,
    "lower quartile": 0.25,
    "upper quartile": 0.75,
    "5% fractile": 0.05,
    "95% fractile": 0.95,
}
_PLACES = ("mean", "minimum", "maximum", *_QUANTILES)
_EXTREMES = ("minimum", "maximum")
# Below the first chance the rows are left out, and below the second they are kept with a warning.
_SURE, _DOUBTFUL = 1e-4, 1e-2
# However many digits agree, one run of a design may do so: the centre, if the model has no curvature.
_BY_DESIGN = 5e-3
# That a run has another kind of label than the others, or stands under an empty row.
_SET_APART = 1e-2
# That a run is the only one to repeat a point of the design, and gives another result there.
_SECOND_RESULT = 5e-3
_FEWEST_RUNS, _MOST_SUMMARIES = 3, 20
# Where neither a label nor an empty row sets the summaries apart.
_FEWEST_IF_BARE = 6
# Nobody types under a longer table, and the running quartiles would take seconds.
_MOST_ROWS = 50_000


@dataclass(frozen=True)
class Summaries:
    """Positions in the table, each with the statistic that it holds."""

    sure: dict[int, str]
    #: Empty where only the label speaks for a summary.
    doubtful: dict[int, str]

    def warnings(self, describe: Callable[[int], str]) -> list[str]:
        return [
            f"Kept {describe(row)} as a run, though "
            + (f"it equals the {name} of the rows above" if name else "its label is that of a summary")
            + ". If it is a summary, remove it."
            for row, name in self.doubtful.items()
        ]


class _Column:
    def __init__(self, values: Array) -> None:
        self.values = np.where(np.abs(values) < 1e150, values, np.nan)

    @cached_property
    def running(self) -> dict[str, Array]:
        """Each statistic of the first 1, 2, ... n rows, since runs may have been added after it was taken."""
        import pandas as pd

        above = pd.Series(self.values).expanding()
        count, mean, std = (series.to_numpy() for series in (above.count(), above.mean(), above.std()))
        low, high = np.fmin.accumulate(self.values), np.fmax.accumulate(self.values)
        with np.errstate(all="ignore"):
            return {
                "mean": mean,
                "minimum": low,
                "maximum": high,
                **{name: above.quantile(share).to_numpy() for name, share in _QUANTILES.items()},
                "standard deviation": std,
                "population's standard deviation": std * np.sqrt(1 - 1 / count),
                "standard error": std / np.sqrt(count),
                "sum": mean * count,
                "variance": std**2,
                "range": high - low,
                "c.o.v.": std / mean,
                "c.o.v. in percent": 100 * std / mean,
                "count": count,
            }

    def describe(self, rows: int) -> tuple[bool, float, float]:
        """Of the first rows: whether they are no mere levels, their last printed digit, and their spread."""
        known = self.values[:rows][~np.isnan(self.values[:rows])]
        levels = np.unique(known)
        varied = len(levels) > max(_FEWEST_RUNS, min(len(known) / 4, 10))
        return (
            varied,
            min(map(_last_digit, levels[:200]), default=1.0),
            float(known.std()) if len(known) else 0.0,
        )

    def matches(self, row: int, statistic: str) -> Mask:
        """For each count of rows above, whether this row holds their statistic to within rounding."""
        gaps: Array = np.abs(self.running[statistic][:row] - self.values[row])
        return gaps <= self.tolerance(row, statistic)

    def tolerance(self, row: int, statistic: str) -> float:
        varied, digit, spread = self._above(row)
        # 27 may be 27.00 without its zeros.
        rounding = min(_last_digit(self.values[row]) / 2, max(digit / 2 if varied else 0, spread / 10))
        # A spreadsheet saves the runs as rounded, but takes its statistics from all their digits.
        hidden = (
            digit / math.sqrt(row) if varied and statistic not in _EXTREMES and digit < spread / 30 else 0
        )
        return float(rounding + hidden + 1e-9 * (abs(self.values[row]) + spread))

    def chance(self, row: int, statistic: str, rows: int) -> float:
        """That a run would match as well; 1 where a design would put one there."""
        varied, digit, spread = self.describe(rows)
        value, width = self.values[row], 2 * self.tolerance(row, statistic)
        mean, low, high = (self.running[name][rows - 1] for name in _PLACES[:3])
        symmetric = statistic in ("mean", "median") and abs(value - (low + high) / 2) <= width / 2
        # Among 0, 0 and 5, a further 5 is their sum and their range.
        seen = statistic not in _EXTREMES and np.any(np.abs(self.values[:rows] - value) <= 1e-9 * spread)
        if seen or not spread or (statistic in _PLACES and (symmetric or not varied)):
            return 1.0
        return float(min(max(width, digit * (statistic in _EXTREMES)) / max(spread, abs(value - mean)), 1))

    def has_further_digits(self, row: int, rows: int) -> bool:
        """As 20.431852 has under runs such as 20.34."""
        last = _last_digit(self.values[row])
        return bool(last < self.describe(rows)[1] / 50 and last < 2e-5 * abs(self.values[row]))

    @cached_property
    def _above(self) -> Callable[[int], tuple[bool, float, float]]:
        return cache(lambda row: self.describe(max(row - _MOST_SUMMARIES, (row + 1) // 2, min(row, 8))))


def find_summaries(table: pd.DataFrame, follows_gap: Callable[[int], bool] = lambda row: False) -> Summaries:
    """`follows_gap` says whether an empty row stands above a row in the file."""
    found = Summaries({}, {})
    if not _FEWEST_RUNS < len(table) <= _MOST_ROWS:
        return found
    search = _Search(table, follows_gap)
    for end in search.ends():
        chance, rows = min(search.blocks(end), key=search.rank, default=(1.0, {}))
        if chance < _SURE:
            found.sure.update(rows)
        elif chance < _DOUBTFUL:
            found.doubtful.update({row: name for row, name in rows.items() if search.is_odd(row, name)})
        if end - 1 not in found.sure and search.is_named(end - 1):
            found.doubtful.setdefault(end - 1, "")
    if search.has_head():
        # Some keep their statistics above the runs. One such row is too like a base case.
        last = len(table) - 1
        upturned = _Search(table.iloc[::-1], lambda row: follows_gap(last + 1 - row))
        chance, rows = min(upturned.blocks(last + 1), key=upturned.rank, default=(1.0, {}))
        if chance < _SURE and len(rows) > 1:
            found.sure.update({last - row: name for row, name in rows.items()})
    return Summaries(found.sure, {row: name for row, name in found.doubtful.items() if row not in found.sure})


class _Search:
    def __init__(self, table: pd.DataFrame, follows_gap: Callable[[int], bool]) -> None:
        self._follows_gap, self._length = follows_gap, len(table)
        self._columns: list[_Column] = []
        # Each row's label, from the first column and the first of text: "R#" for R12, and "#" for a number.
        self._labels: list[list[str]] = []
        for position, name in enumerate(table.columns):
            values, text = numbers_and_text(table, name)
            numeric = np.count_nonzero(~np.isnan(values)) > text.sum()
            if numeric and not is_counter_name(name):
                self._columns.append(_Column(values))
            if position == 0 or (not numeric and text.any() and len(self._labels) < 2):
                cells = zip(table[name].tolist(), text, np.isnan(values), strict=True)
                counts = Counter(map(str, table[name][text]))
                # A label that several rows share is a factor's level, and sets none of them apart.
                kinds = {
                    label: "level" if count > 1 and not is_summary_word(label) else re.sub(r"\d+", "#", label)
                    for label, count in counts.items()
                }
                self._labels.append([kinds[str(c)] if word else "" if gap else "#" for c, word, gap in cells])
        # Responses stand last, and rule a row out soonest.
        self._columns.reverse()

    def ends(self) -> list[int]:
        """Where summaries may end: at the foot, and where more runs follow an odd label or an empty row."""
        odd = np.zeros(self._length + 1, dtype=bool)
        for labels in self._labels:
            first = set(labels[:_FEWEST_RUNS])
            marks = {label for label in set(labels) - first if len(first) == 1 or is_summary_word(label)}
            odd[:-1] |= [label in marks for label in labels]
        rows = range(_FEWEST_RUNS + 1, self._length)
        ends = [row for row in rows if (odd[row - 1] and not odd[row]) or self._follows_gap(row)]
        return sorted({*ends[:_MOST_SUMMARIES], self._length})

    def has_head(self) -> bool:
        """Whether the first rows are set apart, by their labels or by an empty row."""
        rows = range(2, min(_MOST_SUMMARIES, self._length))
        return any(map(self._follows_gap, rows)) or any(labels[1] != labels[-1] for labels in self._labels)

    def blocks(self, end: int) -> Iterator[tuple[float, dict[int, str]]]:
        """Each way to read the rows just above `end` as summaries, with the chance that runs look so."""
        matches: dict[int, dict[str, Mask]] = {}
        for start in range(end - 1, max(end - _MOST_SUMMARIES, _FEWEST_RUNS) - 1, -1):
            matches[start] = self._matches(start)
            if not matches[start] and not self._is_labelled(start, start):
                return
            votes = sum(np.any([*m.values()], axis=0)[:start] for m in matches.values() if m)
            if matches[start]:
                # The count of runs that most of these rows agree on, and of such counts the greatest.
                runs = start - int(np.argmax(np.asarray(votes)[::-1]))
                names = {r: next((s for s, at in m.items() if at[runs - 1]), "") for r, m in matches.items()}
                if names[start] and all(name or self._is_labelled(r, start) for r, name in names.items()):
                    yield self._chance(names, start, runs), names

    def rank(self, block: tuple[float, dict[int, str]]) -> tuple[float, ...]:
        """Of the sure readings the longest, but first those that begin where the layout changes."""
        chance, rows = block
        return (0, not self._is_apart(min(rows)), -len(rows)) if chance < _SURE else (1, chance)

    def is_odd(self, row: int, statistic: str) -> bool:
        """Not a corner that ties with another, nor one of several centre points, nor a row written twice."""
        levels = [c.values[: row + 1] for c in self._columns if not c.describe(row)[0]]
        same = np.all([values[:row] == values[row] for values in levels], axis=0) if levels else [False]
        if statistic in _EXTREMES:
            return bool(np.any(same)) and not self._repeats(row)
        return not np.asarray(same)[-1] and not self._repeats(row)

    def _matches(self, row: int) -> dict[str, Mask]:
        found: dict[str, Mask] | None = None
        for column in self._filled(row):
            found = found or dict.fromkeys(column.running, np.arange(row) >= _FEWEST_RUNS - 1)
            found = {s: both for s, at in found.items() if (both := at & column.matches(row, s)).any()}
            if not found:
                break
        return found or {}

    def _chance(self, names: dict[int, str], start: int, runs: int) -> float:
        chances = {name: self._row_chance(row, name, runs) for row, name in names.items() if name}
        if self.is_named(start) and (runs == start or min(chances.values()) < 1):
            return 0.0
        # Rows that no run could be told from are summaries only among others that are.
        first, apart = names[start], self._is_apart(start)
        if (
            not apart
            and chances[first] == 1
            and first not in _EXTREMES
            and [*names.values()].count(first) > 1
        ):
            return 1.0
        chance = math.prod(chances.values()) * (_SET_APART if apart else 1) * (1 if runs == start else start)
        chance *= _SECOND_RESULT if chance < 1 and len(names) == 1 and self._contradicts(start) else 1
        return chance if apart or self._is_telling(names, runs) else max(chance, _SURE)

    def _is_telling(self, names: dict[int, str], runs: int) -> bool:
        """A few different values soon match one statistic or another, and a lone number does in time."""
        points = np.nan_to_num([column.values[:runs] for column in self._columns]).T
        coarse = np.round(points / np.maximum(np.abs(points).max(axis=0), 1e-300), 6)
        if len(np.unique(coarse, axis=0)) < _FEWEST_IF_BARE:
            return False
        fresh = {row: name for row, name in names.items() if not self._repeats(row)}
        if np.count_nonzero(np.ptp(coarse, axis=0)) < 2:
            return len(names) > 1 and "mean" in fresh.values()
        return sum(len(self._filled(row)) for row in fresh) > 1

    def _row_chance(self, row: int, statistic: str, runs: int) -> float:
        columns = [column for column in self._filled(row) if column.describe(runs)[2]]
        chances = [column.chance(row, statistic, runs) for column in columns]
        chance = math.prod(chances)
        if (
            chance < 1
            and statistic not in _EXTREMES
            and any(column.has_further_digits(row, runs) for column in columns)
        ):
            return min(chance, _SURE) / self._length**2
        by_design = statistic in _PLACES and (1 in chances or len(chances) < 3 or self._repeats(row))
        return max(chance, _BY_DESIGN) if by_design else chance

    def _contradicts(self, row: int) -> bool:
        """Whether it has the levels of one run, though no other runs share theirs, and differs from it."""
        levels = np.array([c.values[: row + 1] for c in self._columns if not c.describe(row)[0]]).T
        if not levels.size or self._repeats(row):
            return False
        return len(np.unique(levels[:-1], axis=0)) == len(np.unique(levels, axis=0)) == row

    def _is_apart(self, row: int) -> bool:
        return self._follows_gap(row) or self._is_labelled(row, row)

    def _filled(self, row: int) -> list[_Column]:
        return [column for column in self._columns if not np.isnan(column.values[row])]

    def _repeats(self, row: int) -> bool:
        return bool(np.all([c.values[:row] == c.values[row] for c in self._filled(row)], axis=0).any())

    def is_named(self, row: int) -> bool:
        return any(
            is_summary_word(labels[row]) and labels[row] not in labels[:_FEWEST_RUNS]
            for labels in self._labels
        )

    def _is_labelled(self, row: int, start: int) -> bool:
        """Whether the row's label is of another kind than those of the runs, which have few kinds."""
        kinds = [
            (labels[row], set(labels[: max(start - _MOST_SUMMARIES, (start + 1) // 2)]))
            for labels in self._labels
        ]
        # A run that is still to be made may have no label, and has no response.
        answered = bool(self._columns) and not np.isnan(self._columns[0].values[row])
        return self.is_named(row) or any(
            label not in usual and len(usual) <= max(start / 8, 1) and (label or answered)
            for label, usual in kinds
        )


def _last_digit(value: float) -> float:
    """0.01 for 20.34."""
    return 10.0 ** min(int(Decimal(f"{value:.12g}").as_tuple().exponent), 0)
