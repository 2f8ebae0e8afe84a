"""Columns that count or group the runs, and are no factors."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from reliability.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

_THING = r"run|row|trial|test|case|sample|specimen|exp(?:eriment)?|obs(?:ervation)?|point|sim(?:ulation)?|job"
_NUMBER = r"no|nr|num|number|id|index|idx|#|n°|nº"
_GROUP = re.compile(r"(?:blocks?|blk|rep|replicate|replication)(?:no|nr|number|id)?|pttype|cent(?:er|re)pt")
_COUNTER = re.compile(
    rf"(?:{_THING})(?:{_NUMBER})?|{_NUMBER}|(?:s|sl|sr|serial)(?:no|number)|(?:run|std|standard|random|test)?order"
    rf"|{_GROUP.pattern}|seq(?:uence)?|unnamed\d+|versuch|essai"
)
# Counters only where no value comes twice.
_PERHAPS_COUNTER = re.compile(r"std|runs|column\d+")


def is_counter_name(name: str) -> bool:
    return _COUNTER.fullmatch(_squeezed(name)) is not None


def is_counter(name: str, values: Array) -> bool:
    """Run numbers, orders, blocks and replicates: whole numbers under such a name."""
    if is_counter_name(name):
        known = values[np.isfinite(values)]
        return bool(np.all(known == np.round(known)))
    return _PERHAPS_COUNTER.fullmatch(_squeezed(name)) is not None and numbers_the_rows(values)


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
            if distinct and counts and not _GROUP.fullmatch(_squeezed(name)):
                rows[name] = int(values.max()) + 1 + np.arange(len(rows))
    return rows


def _squeezed(name: str) -> str:
    return re.sub(r"[\s_.:\-]", "", name.casefold())
