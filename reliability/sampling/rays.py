"""The probability of failure along straight lines, for line and directional sampling."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reliability.arrays import Array
from reliability.limit_states.problem import Problem
from reliability.sampling.blocks import Scores
from reliability.search.roots import crossings

#: A generous allowance for finding the roots on one line.
ROOT_CALLS = 20


@dataclass(frozen=True)
class Rays:
    """The points `bases + t * directions`, both (n, d), for t from `start` (n,) upwards."""

    bases: Array
    directions: Array
    start: Array
    #: The probability that t lies below, and above, a value.
    below: Callable[[Array], Array]
    above: Callable[[Array], Array]

    def score(self, problem: Problem, nodes: Array, check: tuple[Array, Array], tolerance: float) -> Scores:
        """The probability of the stretches that fail, from roots between the rising `nodes`, shape (n, m).

        Nodes can straddle a thin region. So g is also taken at a random t, given in `check` with the ratio
        of t's density to the one it was drawn from, and any surprise there corrects the score without bias.
        """
        size, count = nodes.shape
        t = np.column_stack([nodes, check[0]])
        u = (self.bases[:, None] + t[:, :, None] * self.directions[:, None]).reshape(-1, problem.dimension)
        g = problem(u).reshape(size, count + 1)
        fails = g[:, :count] <= 0
        line, left = np.nonzero(fails[:, 1:] != fails[:, :-1])
        ends = (nodes[line, left], nodes[line, left + 1]), (g[line, left], g[line, left + 1])
        roots = crossings(problem, self.bases[line], self.directions[line], *ends, tolerance)
        borders = np.column_stack([self.start, nodes[:, 1:], np.full(size, np.inf)])
        borders[line, left + 1] = roots
        low, high = borders[:, :-1][fails], borders[:, 1:][fails]
        tail = self.above(low)
        stretches = np.where(tail < 0.5, tail - self.above(high), self.below(high) - self.below(low))
        values = np.bincount(np.nonzero(fails)[0], stretches, size).astype(float)
        stretch = (borders[:, 1:] < check[0][:, None]).sum(axis=1)
        surprise = (g[:, count] <= 0).astype(float) - fails[np.arange(size), stretch]
        values += surprise * check[1] * (check[0] >= self.start)
        edges = self.bases[line] + roots[:, None] * self.directions[line]
        return Scores(size, values, u, g.ravel(), edges)
