"""The `[seismic]` table of a study file. Each sub-table that is present asks for one analysis."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import Field, model_validator

from rsm._study.keys.section import Section
from rsm._study.keys.variable import VariableKeys


class LevelKeys(Section):
    demand: VariableKeys | float | None = None
    mean: float | None = None
    limits: list[float] | None = None
    confidence: float = 0.95
    family: Literal["normal", "lognormal"] = "normal"
    amplification: VariableKeys | float | None = None
    target_beta: float | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _require_form(self, {"demand": "", "mean limits": "confidence family"})
        return self


class HazardKeys(Section):
    k: float | None = None
    r: float | None = None
    site: str | int | list[float] | None = None
    #: With `table`, each of the next four is the name of a column. Without them, `read_hazard` reads it.
    table: str | None = None
    intensities: list[float] | str | None = None
    rates: list[float] | str | None = None
    return_periods: list[float] | str | None = None
    probabilities: list[float] | str | None = None
    years: float | None = None
    min_intensity: float | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        columns = "table rates return_periods probabilities years"
        _require_form(self, {"k r": "", "intensities": columns, "table": "site years"})
        return self


class FragilityKeys(Section):
    intensity: str
    table: str | None = None
    failures: str | None = None
    trials: str | int = 1
    limit_state: str | None = None
    levels: list[float] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _require_form(self, {"table failures": "trials", "limit_state levels": ""})
        return self


class CostKeys(Section):
    failure_cost: float | str
    discount_rate: float
    damage: float | str | None = None
    design_intensity: float | None = None
    initial_cost: float | str | None = None
    bounds: list[float] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.initial_cost is None) != (self.bounds is None):
            raise ValueError("initial_cost and bounds go together: they ask for the design of least cost.")
        if self.design_intensity is None and (self.bounds is not None or isinstance(self.failure_cost, str)):
            raise ValueError("It needs design_intensity, for which the capacities as given were designed.")
        return self


class StoreysKeys(Section):
    capacity_ratio: str
    counts: list[int]
    correlation: dict[str, float] | float


class PDeltaKeys(Section):
    periods: list[float] = Field(min_length=1, max_length=50)
    stiffness_ratios: list[float] = Field(min_length=1, max_length=50)
    yield_ratio: float
    duration: float
    damping: float = 0.05
    samples: int = 2000


class RecordKeys(Section):
    file: str
    unit: str | None = None
    dt: float | None = None
    column: int | None = None
    periods: list[float] | None = None
    damping: float = 0.05


class GroundKeys(Section):
    model: Literal["white_noise", "kanai_tajimi", "clough_penzien"]
    s0: float | None = None
    omega_g: float | None = None
    zeta_g: float | None = None
    omega_f: float | None = None
    zeta_f: float | None = None
    window: list[float] | str | None = None
    cutoff: float | None = None


class VibrationKeys(Section):
    omega: str | float
    damping: str | float
    thresholds: list[float | str]
    durations: list[float]
    barriers: int = 2


class SeismicSection(Section):
    unit: str | None = None
    samples: int | None = None
    years: float = 50
    methods: list[str] = Field(default=["exact"], min_length=1)
    capacities: dict[str, VariableKeys | str | float] = Field(default={})
    fragilities: dict[str, FragilityKeys] = Field(default={})
    series: list[str] = Field(default=[])
    levels: dict[str, LevelKeys] = Field(default={})
    hazard: HazardKeys | None = None
    cost: CostKeys | None = None
    storeys: StoreysKeys | None = None
    p_delta: PDeltaKeys | None = None
    record: RecordKeys | None = None
    ground: GroundKeys | None = None
    vibration: VibrationKeys | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [*self.capacities, *self.fragilities]
        given = {key for key in self.model_fields_set if getattr(self, key)}
        given |= {"capacities"} if names else set()
        if not given - {"unit", "samples", "years", "methods"}:
            raise ValueError("It asks for nothing. Add capacities, hazard, record or vibration.")
        for key, needs in _NEEDS.items():
            if key in given and (missing := [need for need in needs if need not in given]):
                raise ValueError(f"{key} needs [seismic.{missing[0]}].")
        if twice := self.capacities.keys() & self.fragilities.keys():
            raise ValueError(f"{min(twice)!r} is both a capacity and a fragility. Rename one.")
        if unknown := [name for name in self.series if name not in names]:
            raise ValueError(f"series names {unknown[0]!r}, but the capacities are {', '.join(names)}.")
        return self


_NEEDS = {
    "methods": ("levels",),
    "years": ("hazard",),
    "series": ("levels",),
    "levels": ("capacities",),
    "cost": ("hazard", "capacities"),
    "storeys": ("hazard",),
    "vibration": ("ground",),
}


def _require_form(keys: Section, forms: dict[str, str]) -> None:
    """The keys must fit one of `forms`, which maps the keys that each needs to those that it may add."""
    given = keys.model_fields_set & set(" ".join([*forms, *forms.values()]).split())
    for needed, optional in forms.items():
        if set(needed.split()) <= given:
            if extra := given - {*needed.split(), *optional.split()}:
                raise ValueError(f"{min(extra)} does not go with {' and '.join(needed.split())}.")
            return
    raise ValueError(f"It needs {', or '.join(' and '.join(needed.split()) for needed in forms)}.")
