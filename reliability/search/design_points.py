"""The design points found so far."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from reliability.arrays import Array
from reliability.display import format_point
from reliability.limit_states.problem import Problem
from reliability.search.curvature import Paraboloid
from reliability.search.hlrf import HLRF, MostProbablePoint


@dataclass
class DesignPoints:
    """What the search found. With the origin in failure, all of it describes the safe region."""

    problem: Problem
    origin: float = math.nan
    points: list[MostProbablePoint] = field(default_factory=list)
    #: Each point's shape over about a standard deviation, the span that its probability comes from.
    paraboloids: dict[MostProbablePoint, Paraboloid] = field(default_factory=dict)
    #: Points of the limit state from which no search converged, as at a jump in g.
    edge_points: list[Array] = field(default_factory=list)
    #: Points just beyond which g changes sign again.
    thin: list[MostProbablePoint] = field(default_factory=list)
    #: False if it ended with leads not followed.
    complete: bool = False
    #: Where the latest search stands, and its point until that has been checked: for a budget that runs out.
    search: HLRF | None = None
    unchecked: MostProbablePoint | None = None

    @property
    def side(self) -> float:
        return -1.0 if self.origin < 0 else 1.0

    def failure_points(self) -> list[Array]:
        return [point.u for point in self.points]

    def unexplained(self) -> list[str]:
        """What the design points leave unexplained."""
        warnings = []
        if self.edge_points:
            where = format_point(self.problem.physical(self.edge_points[0]))
            warnings.append(
                f"The limit state also passes near {where}, "
                "where no design point could be found because g jumps or is undefined. That region may be "
                "miscounted: use estimate."
            )
        if not self.complete:
            warnings.append(
                "The search for design points ended with failure regions still unexplored, so pf may be "
                "too low. Use estimate, or raise the budget if you set one."
            )
        return warnings
