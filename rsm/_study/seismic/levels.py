"""`[seismic.levels]`: each capacity against the demand of each hazard level."""

from __future__ import annotations

from reliability.display import Block, Note, Table
from reliability.errors import require_choice
from reliability.result import format_interval
from reliability.seismic.inputs import Quantity, mean_and_std
from reliability.seismic.risk.capacity import METHODS, CapacityDemand, capacity_demand
from reliability.seismic.risk.demand import demand_from_limits, spectral_demand
from reliability.seismic.risk.fragility import Fragility
from reliability.seismic.risk.levels import CHECK_HEADER, check_cells, filled_table, series_bounds
from rsm._study.findings import Item, figure
from rsm._study.remarks import grouped_warnings
from rsm._study.seismic.capacities import Capacity, quantity
from rsm._study.seismic.job import Job, key
from rsm._study.target import judge

# The verdict stands once, in the summary, where it allows for all the methods and for their warnings.
_BEFORE_VERDICT = CHECK_HEADER.index("target beta")
_MEANINGS = {
    "apparently": '"Apparently" marks a result that has warnings or rests on a surface.',
    "undecided": (
        '"Undecided" means that the target lies within the interval or between the methods, or that there '
        "are too few samples."
    ),
}


def demands(job: Job) -> dict[str, Quantity]:
    found: dict[str, Quantity] = {}
    with key("methods"):
        for method in job.keys.methods:
            require_choice("Each method", method, METHODS)
    for name, keys in job.keys.levels.items():
        with key(f"levels.{name}"):
            if keys.demand is not None:
                found[name] = quantity(keys.demand, job.keys.unit)
            else:
                given = keys.model_dump(include={"mean", "limits", "confidence", "family"})
                found[name] = demand_from_limits(**given, unit=job.keys.unit)
            if keys.amplification is not None:
                found[name] = spectral_demand(found[name], quantity(keys.amplification, None))
    return found


def check(job: Job, capacities: dict[str, Capacity], loads: dict[str, Quantity]) -> None:
    rows = [(name, getattr(law, "family", "constant"), *mean_and_std(law)) for name, law in loads.items()]
    items: list[Item] = [Table("Demands", ("level", "law", "mean", "std"), rows)]
    checks: dict[tuple[str, str, str], CapacityDemand] = {}
    warnings = []
    for name, capacity in capacities.items():
        cells = []
        for level, load in loads.items():
            for method in job.keys.methods:
                with key(f"levels.{level}"):
                    target = job.keys.levels[level].target_beta
                    result = capacity_demand(capacity.value, load, method=method, target_beta=target)
                checks[name, level, method] = result
                job.findings.result(
                    "capacity_demand", capacity.on, result.to_dict(), capacity=name, level=level
                )
                cells.append((level, *check_cells(result)[:_BEFORE_VERDICT]))
                inherited = getattr(capacity.value, "warnings", ())
                own = [text for text in result.warnings if text not in inherited]
                warnings.append((f"{name}, {level}, {result.method}", own))
        # The exact method may be one of the others.
        header = ("level", *CHECK_HEADER[:_BEFORE_VERDICT])
        table = filled_table(f"{name} against demand", header, list(dict.fromkeys(cells)))
        law = capacity.value.capacity if isinstance(capacity.value, Fragility) else capacity.value
        items.append(table)
        items.append(figure(f"The capacity {name} and the demands", "capacity_demand", law, loads))
    if job.keys.series:
        items.append(_bounds(job, checks))
    answer = _summary(job, capacities, checks)
    job.findings.topic(
        "Capacity against demand", [*items, *grouped_warnings(warnings), *answer], answer=answer
    )


def _summary(
    job: Job, capacities: dict[str, Capacity], checks: dict[tuple[str, str, str], CapacityDemand]
) -> list[Block]:
    """One row for each capacity and level, by the method that assumes least."""
    methods = sorted(job.keys.methods, key=lambda method: method not in ("exact", "integration"))
    rows: list[tuple[object, ...]] = []
    for name, capacity in capacities.items():
        for level, keys in job.keys.levels.items():
            best, *rivals = (checks[name, level, method] for method in methods)
            caveats = ["it rests on a surface"] * (capacity.on == "surface")
            outcome = (
                None if keys.target_beta is None else judge(keys.target_beta, best, rivals, caveats).outcome
            )
            interval = format_interval(best.interval) if best.interval else None
            rows.append((name, level, best.method, best.pf, interval, best.beta, keys.target_beta, outcome))
    header = ("capacity", "level", "method", "pf", "95% interval", "beta", "target beta", "verdict")
    blocks: list[Block] = [filled_table("Each capacity at each level", header, rows)] if rows else []
    used = {str(row[-1]).split()[0] for row in rows}
    if meanings := [text for word, text in _MEANINGS.items() if word in used]:
        blocks.append(Note(" ".join(meanings)))
    return blocks


def _bounds(job: Job, checks: dict[tuple[str, str, str], CapacityDemand]) -> Table:
    rows = []
    on = job.on(*(job.keys.capacities.get(name) for name in job.keys.series))
    for level in job.keys.levels:
        for method in job.keys.methods:
            bounds = series_bounds({name: checks[name, level, method] for name in job.keys.series})
            job.findings.result("series_bounds", on, bounds.to_dict(), level=level, from_method=method)
            rows.append((level, method, bounds.lower, bounds.independent, bounds.upper, bounds.governing))
    header = ("level", "method", "pf at least", "if independent", "pf at most", "governing")
    return Table(f"Any of {', '.join(job.keys.series)}", header, rows)
