"""`[seismic.hazard]`, `[seismic.cost]` and `[seismic.storeys]`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from reliability.display import Block, Note, Table
from reliability.errors import InputError, require_positive
from reliability.result import format_interval
from reliability.seismic.inputs import as_curve
from reliability.seismic.risk.cost import capacity_ratio_of, expected_cost, optimal_design
from reliability.seismic.risk.failure_rate import risk
from reliability.seismic.risk.hazard import Hazard, PowerLawHazard, TabulatedHazard
from reliability.seismic.risk.levels import filled_table
from reliability.seismic.risk.storeys import multistorey
from rsm._study.findings import Item, figure
from rsm._study.keys.seismic import CostKeys, StoreysKeys
from rsm._study.remarks import grouped_warnings
from rsm._study.seismic.capacities import Capacity, require_study_unit
from rsm._study.seismic.job import Job, key


def hazard_curve(job: Job) -> Hazard | None:
    from rsm._files.hazard import read_hazard
    from rsm._files.tables import column_unit, find_column, numeric_column, read_table

    keys = job.keys.hazard
    if keys is None:
        return None
    given = keys.model_dump(exclude_none=True, exclude={"table"})
    with key("hazard"):
        if keys.k is not None:
            return PowerLawHazard(**given, unit=job.keys.unit)
        if keys.table is not None and keys.intensities is None:
            return read_hazard(job.study.folder / keys.table, **given, unit=job.keys.unit)
        columns = {name: column for name, column in given.items() if isinstance(column, str)}
        if (keys.table is None) == bool(columns):
            raise InputError(
                "With table, intensities and the rates name its columns; without, they are lists."
            )
        if keys.table is not None:
            table = read_table(job.study.folder / keys.table)
            given |= {name: numeric_column(table, column) for name, column in columns.items()}
            units = {name: column_unit(table, find_column(table, column)) for name, column in columns.items()}
            require_study_unit(job.keys.unit, units.get("intensities"), "table")
            if units.get("probabilities") == "%":
                given["probabilities"] /= 100
        return TabulatedHazard(**given, unit=job.keys.unit)


def assess(job: Job, capacities: dict[str, Capacity], hazard: Hazard) -> None:
    items: list[Item] = [*hazard._blocks()]
    curves: dict[str, Hazard] = {"hazard": hazard}
    line = hazard.power_law() if isinstance(hazard, TabulatedHazard) else hazard
    assert isinstance(line, PowerLawHazard)
    if line is not hazard:
        curves["fitted power law"] = line
        items.append(Note(f"The power law that fits these points has k = {line.k:.4g} and r = {line.r:.4g}."))
    job.findings.result("hazard", "formula", {"k": line.k, "r": line.r, "fitted": line is not hazard})
    items.append(figure("The site's hazard", "hazard", curves if len(curves) > 1 else hazard))
    rates = _failure_rates(job, capacities, hazard)
    job.findings.topic("Hazard and failure rate", [*items, *rates], answer=rates[:1])
    if job.keys.storeys:
        with key("storeys"):
            _storeys(job, job.keys.storeys, line.r, fitted=line is not hazard)
    if job.keys.cost:
        with key("cost"):
            parts = [
                _cost(job, job.keys.cost, name, capacity, hazard) for name, capacity in capacities.items()
            ]
        items = [item for part in parts for item in part]
        # Each capacity's last table is its cheapest design, or else its expected cost.
        answer = [[item for item in part if isinstance(item, Table)][-1] for part in parts]
        job.findings.topic("Cost", items, answer=answer)


def _failure_rates(job: Job, capacities: dict[str, Capacity], hazard: Hazard) -> list[Block]:
    rows: list[tuple[object, ...]] = []
    warnings = []
    for name, capacity in capacities.items():
        with key(f"hazard, with the capacity {name}"):
            found = risk(hazard, capacity.value, years=job.keys.years)
        job.findings.result("risk", capacity.on, found.to_dict(), capacity=name)
        interval = format_interval(found.interval) if found.interval else None
        rows.append((name, found.method, found.rate, interval, found.pf, found.beta))
        inherited = getattr(capacity.value, "warnings", ())
        warnings.append((name, [text for text in found.warnings if text not in inherited]))
    header = (
        "capacity",
        "method",
        "failures a year",
        "95% interval",
        f"pf in {job.keys.years:g} years",
        "beta",
    )
    return [filled_table("Failure rates", header, rows), *grouped_warnings(warnings)] if rows else []


def _storeys(job: Job, keys: StoreysKeys, r: float, *, fitted: bool) -> None:
    found = multistorey(
        job.response(keys.capacity_ratio),
        job.variables,
        storeys=keys.counts,
        correlation=keys.correlation,
        r=r,
        samples=job.keys.samples,
        rng=job.rng("storeys"),
    )
    job.findings.result("multistorey", job.on(keys.capacity_ratio), found.to_dict())
    note = Note(
        "Lambda is the least ln(failure intensity / design intensity) among the storeys. The rate ratio "
        "is the failure rate over the rate at which the design intensity is exceeded. Raising that intensity "
        "by the design factor makes the building as safe as one storey."
        + f" The hazard is taken as its fitted power law, with r = {r:.4g}."
        * fitted
    )
    job.findings.topic(
        "Storeys", [*found._blocks(), note, figure("More storeys fail more often", "storeys", found)]
    )


def _cost(job: Job, keys: CostKeys, name: str, capacity: Capacity, hazard: Hazard) -> list[Item]:
    shared: dict[str, Any] = {"discount_rate": keys.discount_rate, "damage": keys.damage}
    design = (
        1.0 if keys.design_intensity is None else require_positive("design_intensity", keys.design_intensity)
    )
    loss = float(as_curve("failure_cost", keys.failure_cost, "design")(np.array([design]))[0])
    cost = expected_cost(hazard, capacity.value, failure_cost=loss, **shared)
    job.findings.result("expected_cost", capacity.on, cost.to_dict(), capacity=name)
    # Its warnings are those of the failure rate, which stand above.
    items: list[Item] = [*_titled(name, cost._blocks()[:1])]
    if keys.initial_cost is None or keys.bounds is None:
        return items
    best = optimal_design(
        hazard,
        capacity_ratio_of(capacity.value, design),
        initial_cost=keys.initial_cost,
        failure_cost=keys.failure_cost,
        bounds=keys.bounds,
        **shared,
    )
    job.findings.result("optimal_design", capacity.on, best.to_dict(), capacity=name)
    return [*items, *_titled(name, best._blocks()), figure(f"Total cost for {name}", "total_cost", best)]


def _titled(name: str, blocks: list[Block]) -> list[Block]:
    return [replace(b, title=f"{b.title}: {name}") if isinstance(b, Table) else b for b in blocks]
