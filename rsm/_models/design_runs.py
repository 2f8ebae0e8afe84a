"""Finding a model's inputs among the columns of a design."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from reliability.arrays import Array
from reliability.errors import InputError
from reliability.limit_states.binding import bind_source
from reliability.limit_states.source import Source
from reliability.names import find_name, split_unit, suggestion
from reliability.variables.joint import as_variables

if TYPE_CHECKING:
    import pandas as pd


def input_columns(
    model: Source, table: pd.DataFrame, variables: Mapping[str, Any] | None
) -> dict[str, Array]:
    """An array of shape (rows,) for each input. With `variables`, they are those that a solver passes."""
    from rsm._files.tables import numeric_column

    headers = {str(header): header for header in table.columns}
    constants: dict[str, float] = {}
    if variables is not None:
        variables = as_variables(variables)
        wanted, constants = bind_source(model, variables).variable_of, variables.constants
    elif model.inputs is None:
        wanted = {split_unit(header)[0]: header for header in _numeric_headers(table, model.responses)}
    else:
        wanted = {name: name for name in model.inputs}
        for name in model._optional_inputs:
            header = find_name(name, headers)
            # A parameter `e` with a default must not take the column of the input `E`.
            if header and (header == name or not find_name(header, model.inputs, ignore_case=True)):
                wanted[name] = header
    columns, used = {}, {}
    for name, label in wanted.items():
        # A constant `b` must not take the column of the variable `B`.
        header = find_name(label, headers, ignore_case=label not in constants)
        if header is not None and header not in used:
            used[header] = name
            columns[name] = numeric_column(table, headers[header], allow_missing=False)
        elif label in constants:
            columns[name] = np.full(len(table), constants[label])
        else:
            others = [header for header in headers if header not in used]
            raise InputError(f"The model needs {label!r}, which is not a column. {suggestion(label, others)}")
    if not columns:
        raise InputError("The table has no column that the model takes.")
    return columns


def _numeric_headers(table: pd.DataFrame, responses: tuple[str, ...]) -> list[str]:
    """The factors, and numeric columns held at one value."""
    from rsm._files.tables import factor_columns

    outputs = [
        header
        for name in responses
        if (header := find_name(name, map(str, table.columns), ignore_case=False))
    ]
    factors = factor_columns(table, outputs)
    numeric = table.select_dtypes("number")
    held = [
        str(name)
        for name in numeric
        if numeric[name].nunique(dropna=False) == 1 and numeric[name].notna().all()
    ]
    return [*factors, *(name for name in held if name not in (*factors, *outputs))]
