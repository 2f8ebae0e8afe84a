"""Finding the stored point that differs from a new one only by rounding, as on another processor."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

_LAST_DIGITS = 1e-14  # of a value: what one library's exp or log may differ from another's
_ROUNDING = 1e-10  # of a value: the same, once a search has divided it by its steps
_OF_SPREAD = (
    1e-7  # of an input's range: no step of a solver is mistaken for rounding, however narrow the range
)


class NearbyPoints:
    """`points` are by key."""

    def __init__(self, points: Mapping[str, Mapping[str, float]]) -> None:
        groups: defaultdict[tuple[str, ...], dict[str, list[float]]] = defaultdict(dict)
        for key, point in points.items():
            groups[tuple(point)][key] = list(point.values())
        self._groups = {names: _Group(rows) for names, rows in groups.items()}

    def find(self, point: Mapping[str, float]) -> str | None:
        names = tuple(sorted(point))
        return self._groups[names].find([point[name] for name in names]) if names in self._groups else None


class _Group:
    """Points with the same inputs, in order along one slanted direction."""

    @np.errstate(all="ignore")
    def __init__(self, rows: Mapping[str, list[float]]) -> None:
        self._keys, self._values = list(rows), np.array(list(rows.values()))
        low, high = self._values.min(axis=0), self._values.max(axis=0)
        # An input that takes both signs may be a small difference of large numbers.
        size = np.abs(self._values) + np.where((low < 0) & (high > 0), high - low, 0)
        self._tolerance = np.maximum(
            _LAST_DIGITS * size, np.minimum(_ROUNDING * size, _OF_SPREAD * (high - low))
        )
        # Unequal weights keep apart the points of a symmetric design.
        self._weights = np.sqrt(2.0 + np.arange(len(low))) / np.maximum(size.max(axis=0), 1e-300)
        self._reach = 2 * _ROUNDING * float(np.sqrt(2.0 + np.arange(len(low))).sum())
        along = self._values @ self._weights
        self._order = np.argsort(along)
        self._along = along[self._order]

    @np.errstate(all="ignore")
    def find(self, values: list[float]) -> str | None:
        at = np.dot(values, self._weights)
        start, end = np.searchsorted(self._along, [at - self._reach, at + self._reach])
        rows = self._order[start:end]
        rows = rows[(np.abs(self._values[rows] - values) <= self._tolerance[rows]).all(axis=1)]
        if not len(rows):
            return None
        return self._keys[int(rows[np.argmin(np.abs(self._values[rows] - values) @ self._weights)])]
