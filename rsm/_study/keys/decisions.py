"""The tables that ask for a decision. Each holds the keywords of the function of its name."""

from __future__ import annotations

from rsm._study.keys.section import Section
from rsm._study.keys.variable import VariableKeys


class DecisionSection(Section):
    method: str | None = None
    target_cov: float | None = None
    budget: int | None = None


class ResponseDistributionSection(DecisionSection):
    response: str
    tail: str | None = None
    down_to: float | None = None
    up_to: float | None = None
    thresholds: list[float] | None = None


class PartialFactorsSection(DecisionSection):
    characteristic: dict[str, float | str]
    vary: str
    target_beta: float
    companions: dict[str, VariableKeys | float] | None = None
    hold: str | None = None


class OptimizeDesignSection(DecisionSection):
    cost: str
    bounds: dict[str, list[float]]
    target_beta: float | dict[str, float]
    hold: str | dict[str, str] | None = None
    constraints: list[str] | None = None
