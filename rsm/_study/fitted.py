"""A study's variables that are fitted to tables of tests."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from reliability.display import Table
from reliability.errors import InputError
from reliability.variables.data.characteristic import CharacteristicValue, characteristic_of
from reliability.variables.data.fitting import DistributionFit, fit_observations
from reliability.variables.data.observations import Observations
from reliability.variables.distributions import Distribution
from rsm._study.findings import Findings, figure
from rsm._study.keys.variable import DATA_KEYS, VariableKeys


@dataclass(frozen=True)
class FittedVariable:
    law: Distribution
    fit: DistributionFit
    characteristic: CharacteristicValue | None


def fit_variable(name: str, keys: VariableKeys, folder: Path) -> FittedVariable:
    from rsm._files.tables import as_table, column_unit, describe_row, find_column, table_warnings
    from rsm._files.tables.responses import measured_bounds

    if idle := keys.model_fields_set - DATA_KEYS - {"distribution", "unit", "largest_of"}:
        raise InputError(f"{min(idle)} has no effect, since the parameters are fitted to {keys.table}.")
    options = keys.model_dump(include={"encoding", "decimal", "sheet"}, exclude_none=True)
    table = as_table(folder / str(keys.table), **options)
    column = find_column(table, keys.column or name)
    lower, upper = measured_bounds(table, column)
    rows = np.flatnonzero(~np.isnan(lower))
    side = np.isinf(upper) * 1.0 - np.isinf(lower)
    tests = Observations(
        np.where(side < 0, upper, lower)[rows],
        side[rows],
        lambda index: describe_row(table, int(rows[index])),
    )
    fit = fit_observations(tests, keys.distribution, keys.unit or column_unit(table, column))
    # Empty cells below the last value only show that another column is longer.
    gaps = np.flatnonzero(np.isnan(lower[: rows[-1]]))
    skipped = [
        f"Column {column!r} has no value in {describe_row(table, int(row))}"
        f"{f' and in {len(gaps) - 1:,} more' if len(gaps) > 1 else ''}. The fit is to the other rows."
        for row in gaps[:1]
    ]
    fit = dataclasses.replace(fit, warnings=(*table_warnings(table), *skipped, *fit.warnings))
    characteristic = None
    if keys.characteristic is not None:
        if not isinstance(keys.distribution, str):
            raise InputError('characteristic needs distribution = "normal" or "lognormal".')
        characteristic = characteristic_of(tests, keys.characteristic, fit.family, None)
    return FittedVariable(
        keys.repeated(fit.predictive if keys.predictive else fit.distribution), fit, characteristic
    )


def fit_findings(fitted: Mapping[str, FittedVariable]) -> Findings:
    findings = Findings()
    for name, variable in fitted.items():
        findings.result("fit_distribution", "tests", variable.fit.to_dict(), variable=name)
        head, *rest = variable.fit._blocks()
        assert isinstance(head, Table)
        blocks = [dataclasses.replace(head, title="The fitted distribution"), *rest]
        if variable.characteristic:
            findings.result("characteristic_value", "tests", variable.characteristic.to_dict(), variable=name)
            blocks += variable.characteristic._blocks()
        caption = f"The tests of {name} on normal probability paper, with the laws that fit them."
        findings.topic(
            f"{name}, from its tests", [*blocks, figure(caption, "probability", variable.fit, name)]
        )
    return findings
