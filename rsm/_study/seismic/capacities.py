"""`[seismic.capacities]` and `[seismic.fragilities]`: the intensity at which the structure fails."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from reliability.display import Block, Table
from reliability.seismic.inputs import Quantity, mean_and_std, same_unit, unit_of
from reliability.seismic.propagation import Propagation, propagate_together
from reliability.seismic.risk.fragility import Fragility, sweep_fragility
from reliability.seismic.risk.fragility_fit import fit_fragility
from reliability.variables.distributions import Distribution
from rsm._study.findings import Item, figure
from rsm._study.keys.seismic import FragilityKeys
from rsm._study.keys.variable import VariableKeys
from rsm._study.remarks import grouped_warnings
from rsm._study.seismic.job import Job, key


@dataclass(frozen=True)
class Capacity:
    value: Quantity | Propagation | Fragility
    on: str


def quantity(given: VariableKeys | float, unit: str | None) -> Quantity:
    """A law that states no unit takes `unit`."""
    if not isinstance(given, VariableKeys):
        return given
    law = given.model_copy(update={"unit": given.unit or unit}).build()
    require_study_unit(unit, law.unit, "law")
    return law


def require_study_unit(unit: str | None, other: str | None, what: str) -> None:
    same_unit({"study": unit, what: other})


def find(job: Job) -> dict[str, Capacity]:
    """Every capacity by name, and a chapter on them."""
    keys = job.keys
    values: dict[str, Any] = {}
    for name, given in keys.capacities.items():
        with key(f"capacities.{name}"):
            values[name] = job.response(given) if isinstance(given, str) else quantity(given, keys.unit)
    if formulas := {name: values[name] for name, given in keys.capacities.items() if isinstance(given, str)}:
        with key("capacities"):
            rng = job.rng("capacities")
            values |= propagate_together(
                formulas, job.variables, samples=keys.samples, unit=keys.unit, rng=rng
            )
    found = {name: Capacity(value, job.on(keys.capacities[name])) for name, value in values.items()}
    for name, section in keys.fragilities.items():
        with key(f"fragilities.{name}"):
            found[name] = Capacity(_fragility(job, name, section), job.on(section.limit_state))
    if found:
        _describe(job, found)
    return found


def _fragility(job: Job, name: str, keys: FragilityKeys) -> Fragility:
    from rsm._files.tables import column_unit, find_column, numeric_column, read_table

    if keys.limit_state is not None:
        return sweep_fragility(
            job.response(keys.limit_state),
            job.variables,
            intensity=keys.intensity,
            levels=keys.levels or [],
            unit=job.keys.unit,
            rng=job.rng(f"fragility {name}"),
        )
    table = read_table(job.study.folder / str(keys.table))
    require_study_unit(job.keys.unit, column_unit(table, find_column(table, keys.intensity)), "table")
    return fit_fragility(
        numeric_column(table, keys.intensity),
        numeric_column(table, str(keys.failures)),
        trials=numeric_column(table, keys.trials) if isinstance(keys.trials, str) else keys.trials,
        unit=job.keys.unit,
    )


def _describe(job: Job, found: dict[str, Capacity]) -> None:
    rows: list[tuple[object, ...]] = []
    items: list[Item] = []
    details: list[Block] = []
    warnings = []
    for name, capacity in found.items():
        value = capacity.value
        if isinstance(value, Propagation):
            source = f"{len(value.values):,} samples on the {capacity.on}"
            rows.append((name, source, value.mean, value.std, value.quantiles[0.5]))
            job.findings.result("capacity", capacity.on, value.to_dict(), capacity=name)
            items.append(figure(f"The capacity {name}", "distribution", value))
        else:
            law = value.capacity if isinstance(value, Fragility) else value
            source = value.method if isinstance(value, Fragility) else getattr(law, "family", "constant")
            rows.append(
                (name, source, *mean_and_std(law), law.median if isinstance(law, Distribution) else law)
            )
        if isinstance(value, Fragility):
            job.findings.result("fragility", capacity.on, value.to_dict(), capacity=name)
        if isinstance(value, Propagation | Fragility):
            warnings.append((name, value.warnings))
            details += [block for block in value._blocks() if isinstance(block, Table)]
    curves = {name: c.value for name, c in found.items() if not isinstance(c.value, float)}
    if curves:
        items.append(figure("Fragility curves", "fragility", curves))
    unit = job.keys.unit or next(filter(None, map(unit_of, curves.values())), None)
    title = f"Capacities ({unit})" if unit else "Capacities"
    job.findings.topic(
        "Capacity",
        [Table(title, ("name", "from", "mean", "std", "median"), rows), *grouped_warnings(warnings), *items],
        details,
        shares={
            f"For the capacity {name}": c.value._shares
            for name, c in found.items()
            if isinstance(c.value, Propagation)
        },
    )
