"""One entry of `[variables]`."""

from __future__ import annotations

import inspect

from reliability.errors import InputError
from reliability.names import suggestion
from reliability.variables.distributions import FAMILIES, Distribution
from rsm._study.keys.section import Section


class VariableKeys(Section):
    distribution: str
    mean: float | None = None
    std: float | None = None
    cov: float | None = None
    lower: float | None = None
    upper: float | None = None
    median: float | None = None
    log_std: float | None = None
    parent_mean: float | None = None
    parent_std: float | None = None
    unit: str | None = None

    def build(self) -> Distribution:
        name = self.distribution.strip().lower().replace(" ", "_").replace("-", "_")
        if name not in FAMILIES:
            raise InputError(f"Unknown distribution {self.distribution!r}. {suggestion(name, FAMILIES)}")
        given = self.model_dump(exclude_none=True, exclude={"distribution"})
        accepted = inspect.signature(FAMILIES[name]).parameters
        if unused := [key for key in given if key not in accepted]:
            raise InputError(f"A {name} variable does not take {unused[0]}. It takes {', '.join(accepted)}.")
        if missing := [key for key, p in accepted.items() if p.default is p.empty and key not in given]:
            raise InputError(f"A {name} variable needs {missing[0]}.")
        return FAMILIES[name](**given)
