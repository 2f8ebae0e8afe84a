"""The designs to choose among, as points of the unit cube, with their cost and their variables."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from reliability.arrays import Array
from reliability.display import format_point
from reliability.errors import InputError, require_number
from reliability.limit_states.binding import BoundLimitState
from reliability.limit_states.limit_state import LimitStateLike, as_limit_state
from reliability.limit_states.source import ArrayFunction
from reliability.names import suggestion
from reliability.variables.distributions import Distribution
from reliability.variables.joint import Variables, as_variables
from reliability.variables.moving import mover, value_of

MAX_DESIGN_VARIABLES = 100
# A bound at which a variable does not exist, as a lognormal mean of 0, moves in by this share of the range.
_INSET = 1e-6


class DesignSpace:
    def __init__(
        self,
        cost: LimitStateLike,
        constraints: Sequence[LimitStateLike],
        variables: Mapping[str, Any],
        bounds: Any,
        hold: Any,
    ) -> None:
        if not isinstance(bounds, Mapping) or not 0 < len(bounds) <= MAX_DESIGN_VARIABLES:
            raise InputError(
                f'bounds must give 1 to {MAX_DESIGN_VARIABLES} names a range, as in {{"h": (15, 25)}}.'
            )
        if not isinstance(constraints, list | tuple):
            raise InputError('constraints must be a list of margins, such as ["2*b - h"].')
        ranges = {name: _range(name, pair) for name, pair in bounds.items()}
        given = as_variables(variables)
        self.variables = given.replace(
            {name: sum(pair) / 2 for name, pair in ranges.items() if name not in given}
        )
        self.names = tuple(ranges)
        random = [name for name in self.names if isinstance(self.variables[name], Distribution)]
        if hold is not None and not random:
            raise InputError("hold has no effect, since bounds names only constants.")
        holds = hold if isinstance(hold, Mapping) else dict.fromkeys(random, hold)
        for name in holds:
            if name not in random:
                raise InputError(
                    f"hold names {name!r}, which is no random variable in bounds. "
                    f"{suggestion(str(name), random)}"
                )
        self._movers = {name: mover(name, self.variables[name], holds.get(name)) for name in self.names}
        self.low, self.high = np.array([self._usable(name, *ranges[name]) for name in self.names]).T
        present = np.array([value_of(self.variables[name]) for name in self.names])
        self.start: Array = np.clip((present - self.low) / (self.high - self.low), 0, 1)
        #: The names that the cost and the constraints use.
        self.used: set[str] = set()
        self.cost = self._function("The cost", cost)
        self.constraints = [self._function("A constraint", margin) for margin in constraints]

    def design(self, point: Array) -> dict[str, float]:
        share = np.clip(point, 0, 1)
        return dict(zip(self.names, (self.low * (1 - share) + self.high * share).tolist(), strict=True))

    def variables_at(self, point: Array) -> Variables:
        return self.variables.replace({name: self._movers[name](x) for name, x in self.design(point).items()})

    def _usable(self, name: str, low: float, high: float) -> tuple[float, float]:
        def exists(value: float) -> float:
            self._movers[name](value)
            return value

        ends = []
        for end, inwards in ((low, 1), (high, -1)):
            try:
                try:
                    ends.append(exists(end))
                except InputError:
                    ends.append(exists(end + inwards * _INSET * (high - low)))
            except InputError as error:
                raise InputError(
                    f"{name} cannot have a mean of {end:g}, its bound, with this hold: {error}"
                ) from None
        return ends[0], ends[1]

    def _function(self, what: str, given: LimitStateLike) -> Callable[[Array], float]:
        """Of the design, in which every other variable stands at its mean."""
        try:
            formula = as_limit_state(given)
            if any(source._costly for source in formula.sources):
                raise InputError("it must be cheap: a formula, a function or a surface.")
            # A function of the design gets plain numbers.
            formula = formula._with_sources(lambda s: _of_numbers(s) if isinstance(s, ArrayFunction) else s)
            bound = BoundLimitState(formula, self.variables)
        except InputError as error:
            raise InputError(f"{what}: {str(error).replace('The limit state', 'it')}") from None
        self.used |= bound.used
        means = {name: value_of(entry) for name, entry in self.variables.items()}

        def function(point: Array) -> float:
            columns = {name: np.array([x]) for name, x in (means | self.design(point)).items()}
            return float(np.ravel(bound.margin(columns, bound.run_sources(columns)))[0])

        if not any(math.isfinite(function(point)) for point in (self.start, np.full(len(self.names), 0.5))):
            raise InputError(f"{what} is undefined at {format_point(self.design(self.start))}.")
        return function


def _of_numbers(source: ArrayFunction) -> ArrayFunction:
    wrapped = ArrayFunction(
        lambda **columns: [source.function(**{name: x[0] for name, x in columns.items()})]
    )
    wrapped.inputs, wrapped._optional_inputs = source.inputs, source._optional_inputs
    return wrapped


def _range(name: str, pair: Any) -> tuple[float, float]:
    if isinstance(pair, str | Mapping) or np.shape(pair) != (2,):
        raise InputError(f"The bounds of {name} must be (lower, upper), not {pair!r}.")
    low, high = (require_number(f"A bound of {name}", end) for end in pair)
    if low >= high:
        raise InputError(f"The lower bound of {name} ({low:g}) must be below the upper ({high:g}).")
    return low, high
