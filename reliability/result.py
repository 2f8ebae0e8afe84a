"""What solvers return."""

from __future__ import annotations

from dataclasses import dataclass, field

from scipy.special import ndtri

from reliability.arrays import Array
from reliability.display import Block, Note, Record, Table, warning_notes


def beta_of(pf: float) -> float:
    """The generalised reliability index: infinite for a probability of 0 or 1."""
    return float(-ndtri(pf)) + 0.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Record):
    """A failure probability, what it cost, and how far to trust it."""

    method: str
    pf: float
    beta: float
    converged: bool
    #: Points evaluated, in all stages.
    calls: int = 0
    #: Of a model's runs, those made now and those found in its journal.
    fresh_runs: int = 0
    reused_runs: int = 0
    #: What the uncertainty of a fitted surface does to pf: a 95% interval, apart from any sampling error.
    surface_interval: tuple[float, float] | None = None
    warnings: tuple[str, ...] = ()
    #: What the solver chose to do, and why.
    notes: tuple[str, ...] = ()

    def _headline(self) -> list[tuple[str, object]]:
        """Rows that follow pf and beta."""
        return []

    def _details(self) -> list[Block]:
        """Tables that follow the headline and its warnings."""
        return []

    def _blocks(self) -> list[Block]:
        rows: list[tuple[str, object]] = [("pf", self.pf), ("beta", self.beta), *self._headline()]
        if self.surface_interval:
            rows.append(("95% from the surface's fit", format_interval(self.surface_interval)))
        rows.append(("calls", self.calls))
        if self.fresh_runs or self.reused_runs:
            rows.append(("model runs", f"{self.fresh_runs} fresh, {self.reused_runs} reused"))
        rows.append(("converged", self.converged))
        notes = map(Note, self.notes)
        return [Table(self.method, (), rows), *warning_notes(self.warnings), *notes, *self._details()]


@dataclass(frozen=True)
class Step:
    """The estimate after `calls` calls."""

    calls: int
    pf: float
    cov: float
    interval: tuple[float, float]


@dataclass(frozen=True)
class Samples:
    """A few of the points drawn, for plots: physical values by name, and g, each of shape (n,)."""

    points: dict[str, Array]
    g: Array


@dataclass(frozen=True, kw_only=True, repr=False)
class SamplingResult(Result):
    """Adds the estimate's coefficient of variation, its 95% interval and its convergence history."""

    cov: float
    interval: tuple[float, float]
    history: tuple[Step, ...] = ()
    samples: Samples | None = field(default=None, repr=False, compare=False)

    def _headline(self) -> list[tuple[str, object]]:
        return [("95% interval", format_interval(self.interval)), ("c.o.v.", f"{self.cov:.2%}")]


def format_interval(interval: tuple[float, float]) -> str:
    return f"{interval[0]:.4g} to {interval[1]:.4g}"
