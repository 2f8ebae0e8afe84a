"""One entry of `[variables]`, and one of `[copula]`."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from pydantic import model_validator

from reliability.errors import InputError
from reliability.names import suggestion
from reliability.variables.copulas import COPULAS, Copula
from reliability.variables.distributions import FAMILIES, Distribution
from rsm._study.keys.section import Section

T = TypeVar("T")

DATA_KEYS = {"table", "column", "predictive", "characteristic", "encoding", "decimal", "sheet"}


class VariableKeys(Section):
    distribution: str | list[str] | None = None
    mean: float | None = None
    std: float | None = None
    cov: float | None = None
    fractile: list[float] | None = None
    lower: float | None = None
    upper: float | None = None
    median: float | None = None
    log_std: float | None = None
    parent_mean: float | None = None
    parent_std: float | None = None
    unit: str | None = None
    largest_of: float | None = None

    table: str | None = None
    column: str | None = None
    predictive: bool | None = None
    characteristic: float | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    @model_validator(mode="after")
    def _has_a_law(self) -> VariableKeys:
        if self.table is None and not isinstance(self.distribution, str):
            raise ValueError("distribution is missing. Give one with its parameters, or a table of tests.")
        return self

    def build(self) -> Distribution:
        """A variable that is given by its parameters."""
        if idle := self.model_fields_set & DATA_KEYS:
            raise InputError(f"{min(idle)} is for a variable that is fitted to a table of tests.")
        given = self.model_dump(exclude_none=True, exclude={"distribution", "largest_of"})
        return self.repeated(_built("distribution", "variable", FAMILIES, str(self.distribution), given))

    def repeated(self, law: Distribution) -> Distribution:
        return law if self.largest_of is None else law.largest_of(self.largest_of)


class CopulaKeys(Section):
    family: str
    theta: float | None = None
    tau: float | None = None
    rho: float | None = None
    dof: float | None = None

    def build(self) -> Copula:
        given = self.model_dump(exclude_none=True, exclude={"family"})
        return _built("copula", "copula", COPULAS, self.family, given)


def _built(
    kind: str, noun: str, known: Mapping[str, Callable[..., T]], typed: str, given: dict[str, Any]
) -> T:
    name = typed.strip().lower().replace(" ", "_").replace("-", "_")
    if name not in known:
        raise InputError(f"Unknown {kind} {typed!r}. {suggestion(name, known)}")
    accepted = inspect.signature(known[name]).parameters
    if unused := [key for key in given if key not in accepted]:
        raise InputError(f"A {name} {noun} does not take {unused[0]}. It takes {', '.join(accepted)}.")
    if missing := [key for key, p in accepted.items() if p.default is p.empty and key not in given]:
        raise InputError(f"A {name} {noun} needs {missing[0]}.")
    return known[name](**given)
