"""From a design's coded points to the table of runs: centre points, replicates, blocks and run order."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from doe.blocking import Labels, assign_blocks
from doe.limits import require_size
from doe.quality import aliases, triangle
from doe.terms import Terms, named_terms, polynomial_terms, term_name
from reliability.arrays import Array, generator
from reliability.errors import InputError, require_count, require_flag
from reliability.names import find_name
from rsm._designs.options import Options
from rsm._designs.placement import Placement

if TYPE_CHECKING:
    import pandas as pd

BLOCK = "block"
#: The key in a design's `attrs` for its description, its factors and the terms that it is meant for.
PURPOSE = "rsm.design"
_MOST_FACTORS_WITH_PAIRS = 30


class Arrangement:
    """The options that do not depend on what the columns of a design's points stand for."""

    def __init__(self, names: Sequence[str], options: Options, centre_points: int = 0) -> None:
        self.names, self.k = tuple(names), len(names)
        given = options.get("centre_points")
        self.centre_points = centre_points if given is None else require_count("centre_points", given, 0)
        self.replicates = require_count("replicates", options.get("replicates", 1))
        self.blocks = require_count("blocks", options.get("blocks", 1))
        self.shuffle = require_flag("shuffle", options.get("shuffle", False))
        self.coded = require_flag("coded", options.get("coded", False))
        self.rng = generator(options.get("rng"))
        if self.blocks > 1 and find_name(BLOCK, self.names):
            raise InputError(f"A variable is called {BLOCK}, as the column of blocks would be. Rename it.")

    def table(
        self,
        points: Array,
        description: str,
        model: str | Terms,
        *,
        last_block: Array | None = None,
        keep_levels: bool = False,
    ) -> pd.DataFrame:
        """The runs. `model` is what they are meant for, and `last_block` holds further points that stay
        together. With `keep_levels`, each factor keeps its own values whatever the correlation."""
        import pandas as pd

        apart = np.empty((0, self.k)) if last_block is None else last_block
        size = self.replicates * (len(points) + len(apart) + self.blocks * self.centre_points)
        require_size(size, self.k, "With its replicates and centre points, the design")
        terms = named_terms(model, self.k) if isinstance(model, str) else model
        distinct = np.vstack([points, apart, np.zeros((min(self.centre_points, 1), self.k))])
        rows, labels = self._arranged(distinct, len(points), len(apart), terms)
        if self.blocks > 1:
            self._require_clear_of_blocks(distinct[rows], labels, terms)
        columns = self._columns(distinct, len(points) if keep_levels else 0)
        order = self.rng.permutation(size) if self.shuffle else np.arange(size)
        order = order[np.argsort(labels[order], kind="stable")]
        table = pd.DataFrame({name: column[rows[order]] for name, column in columns.items()})
        if self.blocks > 1:
            table[BLOCK] = labels[order] + 1
        table.attrs[PURPOSE] = {
            "description": description,
            "factors": list(self.names),
            "terms": model if isinstance(model, str) else [term_name(term, self.names) for term in model],
            "coded": self.coded,
        }
        return table

    def _columns(self, points: Array, keep_levels: int) -> dict[str, Any]:
        """The table's columns at these points."""
        raise NotImplementedError

    def _arranged(self, distinct: Array, shared: int, apart: int, terms: Terms) -> tuple[Labels, Labels]:
        """For each run, its row of `distinct` and its block."""
        rows = np.tile(np.arange(shared), self.replicates)
        count = self.blocks - 1 if apart else self.blocks
        labels = np.zeros(len(rows), dtype=np.intp)
        if count > 1:
            # Interactions are kept clear of the blocks too, since they may be fitted after all.
            pairs = polynomial_terms(self.k, 2 if self.k <= _MOST_FACTORS_WITH_PAIRS else 1)
            labels = assign_blocks(distinct[rows], np.unique(np.vstack([terms, pairs]), axis=0), count)
        last = np.tile(shared + np.arange(apart), self.replicates)
        centres = np.repeat(np.arange(self.blocks), self.centre_points * self.replicates)
        return (
            np.concatenate([rows, last, np.full(len(centres), shared + apart)]),
            np.concatenate([labels, np.full(len(last), self.blocks - 1), centres]),
        )

    def _require_clear_of_blocks(self, points: Array, labels: Labels, terms: Terms) -> None:
        before = aliases(triangle(points, terms))
        after = aliases(triangle(points, terms, labels))
        lost = [j for j in after if 0 < j < len(terms) and j not in before]
        message = (
            f"In {self.blocks} blocks, {listing([term_name(terms[j], self.names) for j in lost])} cannot be "
            "told from the differences between blocks. Use fewer blocks, or add replicates or centre points."
        )
        # Giving up an interaction is the classical price of small blocks.
        if any(np.count_nonzero(terms[j]) == 1 for j in lost):
            raise InputError(message)
        if lost:
            warnings.warn(message, stacklevel=5)


class Layout(Arrangement):
    """The options of a design in numeric factors. `centre_points` and `placement` are its defaults."""

    def __init__(
        self, variables: Mapping[str, Any], options: Options, centre_points: int = 0, placement: str = "std"
    ) -> None:
        self.placement = Placement(variables, options, placement)
        super().__init__(self.placement.names, options, centre_points)

    def _columns(self, points: Array, keep_levels: int) -> dict[str, Any]:
        values = points if self.coded else self.placement.natural(points, keep_levels=keep_levels)
        return dict(zip(self.names, values.T, strict=True))


def listing(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
