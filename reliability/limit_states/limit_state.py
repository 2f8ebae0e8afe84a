"""Limit states: a margin g in terms of variables and responses. Failure is g <= 0."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeAlias

from reliability.errors import InputError
from reliability.limit_states.formula import Formula
from reliability.limit_states.source import ArrayFunction, Source


class LimitState:
    """A formula in variables and in the responses of the given surfaces or models.

    Parameters
    ----------
    formula : str
        The margin; failure is where it is zero or less. A name with spaces or symbols goes in backticks.
    *sources : Surface or Model
        Each supplies its responses by name, and takes its inputs from the variables.

    Examples
    --------
    >>> import rsm
    >>> x = {"R": rsm.Normal(mean=9, std=1.2), "S": rsm.Normal(mean=3, std=1.6)}
    >>> model = rsm.Model(lambda R, S: S / R, response="use")
    >>> round(rsm.form(rsm.LimitState("1 - use", model), x).beta, 2)
    3.0
    """

    def __init__(self, formula: str, *sources: Source) -> None:
        if not isinstance(formula, str):
            raise InputError('A limit state starts with its formula, as in LimitState("24 - roof", surface).')
        self._formula = Formula(formula)
        if self._formula.is_comparison:
            raise InputError(
                f"The limit state {formula!r} is a comparison. Write a margin that is zero or negative "
                'at failure: "R - S", not "R < S".'
            )
        for source in sources:
            if not isinstance(source, Source):
                raise InputError(
                    f"A limit state takes surfaces and models, not {type(source).__name__}. "
                    'Wrap a function as rsm.Model(function, response="name").'
                )
        responses = [name for source in sources for name in source.responses]
        if repeated := sorted({name for name in responses if responses.count(name) > 1}):
            raise InputError(f"Two sources of one limit state both give {', '.join(repeated)}.")
        self.formula = formula
        self.sources = sources

    def _with_sources(self, swap: Callable[[Source], Source]) -> LimitState:
        """The same formula on other sources of the same responses."""
        return LimitState(self.formula, *map(swap, self.sources))

    def __repr__(self) -> str:
        responses = "".join(f", <{type(s).__name__} of {', '.join(s.responses)}>" for s in self.sources)
        return f"LimitState({self.formula!r}{responses})"


class System:
    """Named limit states of which any (series) or all (parallel) must fail."""

    def __init__(self, kind: Literal["series", "parallel"], modes: Mapping[str, LimitStateLike]) -> None:
        if not isinstance(modes, Mapping) or not modes or not all(isinstance(name, str) for name in modes):
            raise InputError(f"A {kind} system takes a dict from names to limit states, with at least one.")
        self.kind = kind
        self.modes = {name: as_limit_state(mode) for name, mode in modes.items()}
        self.sources: tuple[Source, ...] = tuple(
            {id(source): source for mode in self.modes.values() for source in mode.sources}.values()
        )

    def _with_sources(self, swap: Callable[[Source], Source]) -> System:
        swapped = {id(source): swap(source) for source in self.sources}
        modes = {name: mode._with_sources(lambda s: swapped[id(s)]) for name, mode in self.modes.items()}
        return System(self.kind, modes)

    def __repr__(self) -> str:
        return f"{self.kind}({self.modes!r})"


LimitStateLike: TypeAlias = LimitState | System | Source | str | Callable[..., Any]


def series(modes: Mapping[str, LimitStateLike]) -> System:
    """A system that fails when any of its modes does. It goes wherever a limit state goes.

    Parameters
    ----------
    modes : dict
        Limit states by name, of any kind, systems included. Modes that share a model share its runs.

    Returns
    -------
    System

    Examples
    --------
    >>> import rsm
    >>> x = {"a": rsm.Normal(mean=0, std=1), "b": rsm.Normal(mean=0, std=1)}
    >>> round(rsm.form(rsm.series({"sway": "3 - a", "shear": "3 - b"}), x).pf_all_points, 4)
    0.0027
    """
    return System("series", modes)


def parallel(modes: Mapping[str, LimitStateLike]) -> System:
    """A system that fails only when all its modes do. It goes wherever a limit state goes.

    Parameters
    ----------
    modes : dict
        Limit states by name, of any kind, systems included. Modes that share a model share its runs.

    Returns
    -------
    System

    Examples
    --------
    >>> import rsm
    >>> x = {"a": rsm.Normal(mean=0, std=1), "b": rsm.Normal(mean=0, std=1)}
    >>> both = rsm.parallel({"left": "1 - a", "right": "1 - b"})
    >>> round(rsm.estimate(both, x, target_cov=0.005, rng=0).pf, 3)  # exactly 0.1587^2
    0.025
    """
    return System("parallel", modes)


def has_parallel_modes(g: LimitState | System) -> bool:
    """Whether, as far as its formulas show, some failure needs several margins to fail together."""
    if isinstance(g, LimitState):
        return g._formula.is_maximum
    return (g.kind == "parallel" and len(g.modes) > 1) or any(map(has_parallel_modes, g.modes.values()))


def as_limit_state(g: LimitStateLike) -> LimitState | System:
    if isinstance(g, LimitState | System):
        return g
    if isinstance(g, str):
        return LimitState(g)
    if not isinstance(g, Source):
        if not callable(g):
            raise InputError(
                f"g must be a formula, a function, a Model or a LimitState, not {type(g).__name__}. "
                "Solvers take g first and the variables second."
            )
        g = ArrayFunction(g)
    if len(g.responses) != 1:
        raise InputError(
            f"This {type(g).__name__} gives {', '.join(g.responses)}. Say how they make g with a LimitState."
        )
    return DirectLimitState(g)


class DirectLimitState(LimitState):
    """A source whose one response is g itself, whatever the variables are called."""

    def __init__(self, source: Source) -> None:
        super().__init__(f"`{source.responses[0]}`", source)

    def _with_sources(self, swap: Callable[[Source], Source]) -> LimitState:
        return DirectLimitState(swap(self.sources[0]))
