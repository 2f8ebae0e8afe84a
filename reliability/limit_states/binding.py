"""Resolving a limit state's names against variables, and evaluating it in physical units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from reliability.arrays import Array
from reliability.errors import InputError
from reliability.limit_states.limit_state import DirectLimitState, LimitState, System
from reliability.limit_states.source import Evaluation, Source
from reliability.names import find_name, suggestion
from reliability.variables.joint import Variables

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class BoundSource:
    source: Source
    variable_of: dict[str, str]  # by the source's own input name

    def select(self, values: Mapping[str, T]) -> dict[str, T]:
        """`values` by variable name, renamed to the source's inputs."""
        return {name: values[variable] for name, variable in self.variable_of.items()}


class BoundLimitState:
    """A limit state in which every name has its variable or response.

    Modes of a system that share a source share its runs.
    """

    def __init__(
        self,
        limit_state: LimitState | System,
        variables: Variables,
        known: dict[int, BoundSource] | None = None,
    ) -> None:
        known = {} if known is None else known
        self.limit_state = limit_state
        self.modes: dict[str, BoundLimitState] = {}
        self._variable_of: dict[str, str] = {}
        self._response_of: dict[str, tuple[BoundSource, str]] = {}
        if isinstance(limit_state, System):
            self.modes = {name: BoundLimitState(m, variables, known) for name, m in limit_state.modes.items()}
        else:
            for name in limit_state._formula.names:
                self._resolve(name, limit_state, variables, known)
            if limit_state.sources and not self._response_of:
                responses = ", ".join(name for source in limit_state.sources for name in source.responses)
                raise InputError(f"The limit state {limit_state.formula!r} does not use {responses}.")
        own = [source for source, _ in self._response_of.values()]
        self.sources: list[BoundSource] = list(
            dict.fromkeys([*own, *(source for mode in self.modes.values() for source in mode.sources)])
        )
        self.used: set[str] = set(self._variable_of.values()).union(
            *(source.variable_of.values() for source in self.sources), *(m.used for m in self.modes.values())
        )

    def _resolve(self, name: str, g: LimitState, variables: Variables, known: dict[int, BoundSource]) -> None:
        owner = {response: source for source in g.sources for response in source.responses}
        if name in owner and name in variables and not isinstance(g, DirectLimitState):
            raise InputError(f"{name!r} is both a variable and a response. Rename one of them.")
        variable = None if name in owner else find_name(name, variables, ignore_case=False)
        if variable is not None:
            self._variable_of[name] = variable
            return
        if name == "pi" and name not in owner:
            return
        response = find_name(name, owner, ignore_case=all(s._names_from_table for s in g.sources))
        if response is None:
            raise InputError(
                f"The limit state uses {name!r}, which is neither a variable nor a response. "
                + suggestion(name, [*variables, *owner])
            )
        source = owner[response]
        if id(source) not in known:
            known[id(source)] = bind_source(source, variables)
        self._response_of[name] = (known[id(source)], response)

    def run_sources(self, columns: Mapping[str, Array]) -> dict[BoundSource, Evaluation]:
        return {bound: bound.source._evaluate(bound.select(columns)) for bound in self.sources}

    def margin(self, columns: Mapping[str, Array], runs: Mapping[BoundSource, Evaluation]) -> Array:
        """g, shape (n,): NaN where it is undefined, and minus infinity where a run counts as failure."""
        if isinstance(self.limit_state, System):
            margins = np.array([mode.margin(columns, runs) for mode in self.modes.values()])
            if self.limit_state.kind == "series":
                return np.asarray(margins.min(0))
            # An undefined member counts as failed, which matters only if all the others fail too.
            best = np.fmax.reduce(margins)
            return np.asarray(np.where(best > 0, best, margins.max(0)))
        g = np.asarray(self.limit_state._formula(self._operands(columns, runs)), dtype=float)
        for bound in self.sources:
            if (collapsed := runs[bound].collapsed) is not None:
                g = np.where(collapsed, -np.inf, g)
        return g

    def partials(
        self, columns: Mapping[str, Array], runs: Mapping[BoundSource, Evaluation]
    ) -> dict[str, float] | None:
        """dg/dx by variable at a single point, or None if a source has no exact derivatives."""
        if isinstance(self.limit_state, System):
            pick = min if self.limit_state.kind == "series" else max
            return pick(self.modes.values(), key=lambda m: m.margin(columns, runs)[0]).partials(columns, runs)
        point = {name: float(column[0]) for name, column in columns.items()}
        operands = {name: float(column[0]) for name, column in self._operands(columns, runs).items()}
        total = dict.fromkeys(point, 0.0)
        for name, outer in self.limit_state._formula.partials(operands).items():
            if name in self._variable_of:
                total[self._variable_of[name]] += outer
                continue
            bound, response = self._response_of[name]
            inner = bound.source._partials(bound.select(point))
            if inner is None:
                return None
            for factor, slope in inner[response].items():
                total[bound.variable_of[factor]] += outer * slope
        return total

    def _operands(
        self, columns: Mapping[str, Array], runs: Mapping[BoundSource, Evaluation]
    ) -> dict[str, Array]:
        responses = {name: runs[bound].responses[key] for name, (bound, key) in self._response_of.items()}
        return {name: columns[variable] for name, variable in self._variable_of.items()} | responses


def bind_source(source: Source, variables: Variables) -> BoundSource:
    """Find the variable for each of a source's inputs."""
    if source.inputs is None:
        return BoundSource(source, {name: name for name in variables})
    variable_of = {}
    for name in (*source.inputs, *source._optional_inputs):
        variable = find_name(name, variables, ignore_case=source._names_from_table)
        if variable is not None:
            variable_of[name] = variable
        elif name in source.inputs:
            raise InputError(
                f"{', '.join(source.responses)} depends on {name!r}, which is not among the variables. "
                + suggestion(name, variables)
            )
    return BoundSource(source, variable_of)
