"""Designs with categorical factors. Their points are in coded units, with contrasts for the levels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from doe.factorial import full_factorial
from doe.terms import Terms, term_name
from reliability.arrays import Array
from reliability.errors import InputError
from reliability.names import find_name
from rsm._designs.layout import PURPOSE, Arrangement
from rsm._designs.options import Options
from rsm._designs.placement import Placement
from rsm._files.tables import describe_row, find_column
from rsm._terms.encoding import MAX_LEVELS, Encoding, contrasts, level_label, level_positions

if TYPE_CHECKING:
    import pandas as pd


def split_levels(
    variables: Mapping[str, Any], categorical: Mapping[str, Sequence[Any]] | None
) -> tuple[Mapping[str, Any], dict[str, tuple[str, ...]]]:
    """The numeric variables, and the levels of `categorical` and of any variable given as a list of text."""
    if categorical is not None and not isinstance(categorical, Mapping):
        raise InputError('categorical gives the levels by factor, as in {"steel": ["S235", "S355"]}.')
    entries = variables if isinstance(variables, Mapping) else {}
    given = {
        name: value
        for name, value in entries.items()
        if isinstance(value, list | tuple) and value and all(isinstance(cell, str) for cell in value)
    }
    numeric = {name: value for name, value in entries.items() if name not in given} if given else variables
    levels: dict[str, tuple[str, ...]] = {}
    for name, cells in (*given.items(), *(categorical or {}).items()):
        if not isinstance(name, str) or find_name(name, [*numeric, *levels]):
            raise InputError(f"A categorical factor needs a name of its own, not {name!r}.")
        levels[name] = labels = tuple(map(level_label, cells)) if isinstance(cells, list | tuple) else ()
        if not 2 <= len(set(labels) - {""}) == len(labels) <= MAX_LEVELS:
            raise InputError(f"{name} needs a list of 2 to {MAX_LEVELS} different levels, not {cells!r}.")
    return numeric, levels


def positions_in(table: pd.DataFrame, name: str, labels: Sequence[str]) -> Array:
    cells = list(map(level_label, table[find_column(table, name)]))
    return level_positions(cells, name, labels, partial(describe_row, table))


class LevelLayout(Arrangement):
    """The numeric factors come first. A centre point is run at every combination of levels."""

    def __init__(
        self, variables: Mapping[str, Any], levels: dict[str, tuple[str, ...]], options: Options
    ) -> None:
        self.placement = Placement(variables, options) if variables else None
        if not variables and (
            idle := [k for k in ("h", "placement", "bounds", "around", "centre_points") if options.get(k)]
        ):
            raise InputError(f"{idle[0]} is for numeric factors, and these are all categorical.")
        self.numeric = self.placement.names if self.placement else ()
        self.encoding = Encoding((*self.numeric, *levels), levels)
        super().__init__(self.encoding.names, options)
        self._centres, self.centre_points = self.centre_points * self.blocks, 0

    def crossed(self, numeric: Sequence[Array]) -> Array:
        """Every combination of the numeric factors' coded values and of the levels."""
        positions = [np.arange(len(labels), dtype=float) for labels in self.encoding.levels.values()]
        return self.encoding.encode(full_factorial([*numeric, *positions]), orthonormal=True)

    def centre_runs(self) -> Array:
        if not self._centres:
            return np.empty((0, self.k))
        return np.repeat(self.crossed([np.zeros(1)] * len(self.numeric)), self._centres, axis=0)

    def runs(self, points: Array, description: str, terms: Terms) -> pd.DataFrame:
        """`terms` are in the factors."""
        factors = self.encoding.factors
        table = self.table(
            np.vstack([points, self.centre_runs()]), description, self.encoding.expand(terms)[0]
        )
        table.attrs[PURPOSE] |= {
            "factors": list(factors),
            "terms": [term_name(term, factors) for term in terms],
            "categorical": {name: list(labels) for name, labels in self.encoding.levels.items()},
        }
        return table

    def _columns(self, points: Array, keep_levels: int) -> dict[str, Any]:
        numeric = points[:, : len(self.numeric)]
        if self.placement and not self.coded:
            numeric = self.placement.natural(numeric)
        columns: dict[str, Any] = dict(zip(self.numeric, numeric.T, strict=True))
        for (name, labels), own in zip(
            self.encoding.levels.items(), self.encoding.columns[len(self.numeric) :], strict=True
        ):
            columns[name] = np.array(labels)[(points[:, own] @ contrasts(len(labels), True).T).argmax(axis=1)]
        return columns
