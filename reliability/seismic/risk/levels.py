"""One capacity under several hazard levels, and one structure with several limit states."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from reliability.display import Block, Record, Table, format_cell, warning_notes
from reliability.errors import InputError, require_number
from reliability.names import suggestion
from reliability.result import Result, beta_of, format_interval
from reliability.seismic.risk.capacity import CapacityDemand, capacity_demand


@dataclass(frozen=True, kw_only=True, repr=False)
class LevelChecks(Record):
    """A result for each hazard level, by name."""

    levels: dict[str, CapacityDemand]
    #: Whether every level that has a target meets it; None if none has one.
    meets_target: bool | None
    warnings: tuple[str, ...]

    def _blocks(self) -> list[Block]:
        rows = [(name, *check_cells(result)) for name, result in self.levels.items()]
        return [filled_table("Hazard levels", ("level", *CHECK_HEADER), rows), *warning_notes(self.warnings)]


CHECK_HEADER = ("method", "beta", "pf", "95% interval", "target beta", "meets it")


def check_cells(result: CapacityDemand) -> tuple[object, ...]:
    interval = format_interval(result.interval) if result.interval else None
    meets = None if result.meets_target is None else format_cell(result.meets_target)
    if result.interval and result.target_beta is not None:
        low, high = result.interval
        meets = "undecided" if beta_of(high) < result.target_beta < beta_of(low) else meets
    return (result.method, result.beta, result.pf, interval, result.target_beta, meets)


def filled_table(title: str, header: tuple[str, ...], rows: list[tuple[object, ...]]) -> Table:
    """A table without its empty columns."""
    kept = [i for i in range(len(header)) if any(row[i] is not None for row in rows)]
    return Table(title, [header[i] for i in kept], [[row[i] for i in kept] for row in rows])


def check_levels(
    capacity: Any,
    demands: Mapping[str, Any],
    *,
    method: str = "exact",
    target_beta: float | Mapping[str, float] | None = None,
) -> LevelChecks:
    """Check one capacity against the demand of each hazard level.

    Parameters
    ----------
    capacity, method
        As for `capacity_demand`.
    demands : dict
        A distribution or a number for each level, in the capacity's unit.
    target_beta : float or dict, optional
        One for all levels, or one for each.

    Returns
    -------
    LevelChecks
        `levels` has each one's result, and `meets_target` the verdict on all.

    Examples
    --------
    >>> import rsm
    >>> demands = {"operating": rsm.Normal(mean=0.18, std=0.07), "contingency": 0.5}
    >>> checks = rsm.seismic.check_levels(rsm.Normal(mean=1.248, std=0.382), demands, target_beta=2)
    >>> round(checks.levels["operating"].beta, 2), checks.meets_target
    (2.75, False)
    """
    if not isinstance(demands, Mapping) or not demands:
        raise InputError("demands must be a dict from each hazard level's name to its demand.")
    targets = target_beta if isinstance(target_beta, Mapping) else dict.fromkeys(demands, target_beta)
    for name in targets:
        if name not in demands:
            raise InputError(f"target_beta names {name!r}. {suggestion(str(name), map(str, demands))}")
    levels = {
        name: capacity_demand(capacity, demand, method=method, target_beta=targets.get(name))
        for name, demand in demands.items()
    }
    verdicts = [result.meets_target for result in levels.values() if result.meets_target is not None]
    return LevelChecks(
        levels=levels,
        meets_target=all(verdicts) if verdicts else None,
        warnings=tuple(f"{name}: {text}" for name, result in levels.items() for text in result.warnings),
    )


@dataclass(frozen=True, kw_only=True, repr=False)
class SeriesBounds(Record):
    """Bounds on the probability that any of several limit states is reached."""

    #: The largest single pf.
    lower: float
    #: For independent limit states; an upper bound where they tend to fail together.
    independent: float
    #: Their sum, which holds under any dependence.
    upper: float
    governing: str
    warnings: tuple[str, ...]

    def _blocks(self) -> list[Block]:
        cases = {
            f"lower bound: {self.governing} alone": self.lower,
            "if independent": self.independent,
            "upper bound": self.upper,
        }
        rows = [(case, pf, beta_of(pf)) for case, pf in cases.items()]
        return [Table("Any limit state", ("", "pf", "beta"), rows), *warning_notes(self.warnings)]


def series_bounds(limit_states: Mapping[str, Result | float]) -> SeriesBounds:
    """Bounds on reaching any of several limit states, from their probabilities alone.

    Parameters
    ----------
    limit_states : dict
        A result or a pf for each name.

    Returns
    -------
    SeriesBounds
        `lower`, `upper`, the pf if they are `independent`, and the `governing` name.

    Examples
    --------
    >>> from rsm import seismic
    >>> bounds = seismic.series_bounds({"pile": 0.01, "deck": 0.004})
    >>> bounds.lower, round(bounds.independent, 5), bounds.governing
    (0.01, 0.01396, 'pile')
    """
    if not isinstance(limit_states, Mapping) or not limit_states:
        raise InputError("series_bounds takes a dict from each limit state's name to its result or pf.")
    pfs, warnings = {}, []
    for name, given in limit_states.items():
        pfs[name] = require_number(f"The pf of {name}", given.pf if isinstance(given, Result) else given)
        if not 0 <= pfs[name] <= 1:
            raise InputError(f"The pf of {name} must lie from 0 to 1, not {pfs[name]:g}.")
        if isinstance(given, Result):
            warnings += [f"{name}: {text}" for text in given.warnings]
    governing = max(pfs, key=pfs.__getitem__)
    certain = pfs[governing] == 1
    return SeriesBounds(
        lower=pfs[governing],
        independent=1.0 if certain else -math.expm1(sum(math.log1p(-pf) for pf in pfs.values())) + 0.0,
        upper=min(1.0, sum(pfs.values())),
        governing=governing,
        warnings=tuple(warnings),
    )
