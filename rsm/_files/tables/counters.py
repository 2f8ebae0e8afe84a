"""Columns that count or group the runs, and are no factors."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from reliability.arrays import Array
from reliability.names import split_unit

if TYPE_CHECKING:
    import pandas as pd

_THING = (
    r"run|row|trial|test|case|sample|specimen|exp(?:eriment)?|obs(?:ervation)?|point|sim(?:ulation)?|job"
    r"|eval(?:uation)?|designpoint|dp|reali[sz]ation|attempt"
)
_NUMBER = r"no|nr|num|number|id|index|idx|#|n°|nº"
_GROUP = re.compile(r"(?:blocks?|blk|rep|replicate|replication)(?:no|nr|number|id)?|pttype|cent(?:er|re)pt")
_COUNTER = re.compile(
    rf"(?:{_THING})(?:{_NUMBER})?|{_NUMBER}|(?:s|sl|sr|serial)(?:no|number)|(?:{_THING}|std|standard|random|update|execution)?order"
    r"|(?:versuch|lauf|essai|ensayo)s?(?:nr|nummer|no)?|nummer|lfdnr|序号|编号|番号"
    rf"|{_GROUP.pattern}|seq(?:uence)?|unnamed\d+|(?:random|rng)?seed"
    r"|(?:exit|return)(?:code|status)|(?:model|design|task|worker|process)id"
)
# Counters only where no value comes twice.
_PERHAPS_COUNTER = re.compile(r"std|runs|column\d+")
# Counters only where they count, since a polynomial's order and a plasticity index are factors.
_COUNTER_ENDING = re.compile(rf".*(?:order|counter|iter(?:ation)?|{_NUMBER})")
# What the computer spent. A plain time is as often a factor.
_TIMING = re.compile(
    r"(?:(?:cpu|wall|wallclock|clock|elapsed|run|solver?|solution|comput\w+|exec\w*)(?:time|seconds|secs?|hours)"
    r"|elapsed|wallclock|timestamp)(?:s|sec|ms|min|h)?"
)
_JOURNAL = {"status", "seconds", "finished"}
# The share of a counter's steps that are 1, though runs were dropped or it started again.
_STEPS_OF_ONE = 0.7


def is_counter_name(name: str) -> bool:
    return _COUNTER.fullmatch(_squeezed(name)) is not None


def is_counter(name: str, values: Array) -> bool:
    """Run numbers, orders, blocks and replicates: whole numbers under such a name."""
    if is_counter_name(name):
        known = values[np.isfinite(values)]
        return bool(np.all(known == np.round(known)))
    return _PERHAPS_COUNTER.fullmatch(_squeezed(name)) is not None and numbers_the_rows(values)


def is_index(name: str, values: Array) -> bool:
    """An unnamed first column is the index of pandas or R, of which any rows may have been chosen."""
    return name == "column 1" and _is_whole(values) and len(np.unique(values)) == len(values)


def is_group_name(name: str) -> bool:
    return _GROUP.fullmatch(_squeezed(name)) is not None


def is_bookkeeping(name: str, values: Array, columns: Collection[str]) -> bool:
    """A counter under any usual name, or what a run cost. `columns` are all of the table's."""
    if is_counter(name, values) or _TIMING.fullmatch(_squeezed(split_unit(name)[0])):
        return True
    if name in ("model", "seconds") and set(columns) >= _JOURNAL:
        return True
    # A journal's timings without its other columns. A factor's seconds would be set, not measured.
    if name == "seconds" and not _is_whole(10 * values) and 2 * len(np.unique(values)) > len(values):
        return True
    if not _COUNTER_ENDING.fullmatch(_squeezed(name)) or not _is_whole(values) or len(values) < 8:
        return False
    levels = np.unique(values)
    shuffled = len(levels) == len(values) and levels[0] in (0, 1) and _counts(levels)
    return shuffled or counts_with_breaks(values)


def counts_with_breaks(values: Array) -> bool:
    """Whether these count up from 0 or 1, with gaps or fresh starts, and not in a design's equal cycles."""
    if len(values) < 8 or not _is_whole(values) or values[0] not in (0, 1) or not _counts(values):
        return False
    times = np.unique(values, return_counts=True)[1]
    # A design that has lost a few runs is still one.
    return bool(times.max() == 1 or (len(times) >= 8 and np.mean(times < times.max()) > 1 - _STEPS_OF_ONE))


def _counts(values: Array) -> bool:
    return bool(np.mean(np.diff(values) == 1) >= _STEPS_OF_ONE)


def _is_whole(values: Array) -> bool:
    return bool(np.all(np.isfinite(values) & (values == np.round(values))))


def numbers_the_rows(values: Array) -> bool:
    """Whether these are 1 to n, or 0 to n - 1, in any order."""
    ordered = np.sort(values)
    return len(values) > 1 and ordered[0] in (0, 1) and bool(np.all(np.diff(ordered) == 1))


def with_run_numbers(rows: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """`rows`, with the run numbers and orders of `table` continued."""
    rows = rows.copy()
    for position, name in enumerate(table.columns):
        if name not in rows and table[name].dtype.kind in "if":
            values = table[name].to_numpy(dtype=float)
            distinct = len(np.unique(values)) == len(values) > 1 and np.isfinite(values).all()
            counts = is_counter(name, values) or (position == 0 and numbers_the_rows(values))
            if distinct and counts and not is_group_name(name):
                rows[name] = int(values.max()) + 1 + np.arange(len(rows))
    return rows


def _squeezed(name: str) -> str:
    return re.sub(r"[\s_.:\-]", "", name.casefold())
