"""`[surface]` in a study file: fit a table, or open a saved surface."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from pydantic import model_validator

from reliability.errors import InputError
from reliability.names import find_name
from rsm._study.keys.section import Section

if TYPE_CHECKING:
    from pandas import DataFrame

    from reliability.variables.joint import Variables
    from rsm._surfaces.base import BaseSurface
    from rsm._surfaces.surface import Surface

_FIT_OPTIONS = (
    "kind",
    "categorical",
    "mixture",
    "terms",
    "degree",
    "block",
    "weights",
    "log",
    "select",
    "coding",
)


class SurfaceSection(Section):
    """`factors` and the keys in `_FIT_OPTIONS` are the arguments of `rsm.fit`."""

    table: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    file: str | list[str] | None = None
    response: str | list[str] | None = None
    kind: Literal["polynomial", "kriging", "chaos", "best"] = "polynomial"
    factors: list[str] | None = None
    terms: str | list[str] | None = None
    degree: int | None = None
    block: str | None = None
    weights: str | None = None
    log: bool = False
    select: Literal["aicc", "bic", "p"] | None = None
    coding: dict[str, list[float]] | None = None
    categorical: list[str] | None = None
    mixture: list[str] | None = None
    #: The level of each categorical factor in the limit state.
    at: dict[str, str | float] | None = None
    scatter: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.file is not None:
            if unused := [key for key in ("table", "factors", *_FIT_OPTIONS) if key in self.model_fields_set]:
                raise ValueError(f"A saved surface is already fitted, so file does not go with {unused[0]}.")
        elif not self.response:
            raise ValueError("It needs response, the column or columns to fit; or file, a saved surface.")
        if self.table is None and self.table_options:
            raise ValueError(f"{min(self.table_options)} is for reading a table, and there is none.")
        if self.file == []:
            raise ValueError("file must name at least one saved surface.")
        if self.terms is not None and self.degree is not None:
            raise ValueError("Give terms or degree, not both.")
        return self

    @property
    def table_options(self) -> dict[str, str]:
        """The keywords of `read_table` that the study gives."""
        return self.model_dump(include={"encoding", "decimal", "sheet"}, exclude_none=True)

    @property
    def responses(self) -> tuple[str, ...]:
        """Empty for saved surfaces whose responses the study does not repeat."""
        return _listed(self.response)

    def fit(self, table: DataFrame, variables: Variables) -> list[Surface]:
        """One surface for each response. By default the factors are the variables that the table varies."""
        from rsm._surfaces import fit

        factors, warnings = (self.factors, []) if self.factors is not None else self._match(table, variables)
        options = {key: getattr(self, key) for key in _FIT_OPTIONS}
        surfaces = fit(table, self.responses, factors=factors, variables=variables, **options)
        for surface in surfaces:
            surface.warnings += tuple(warnings)
        return [surface.at(self.at) for surface in surfaces] if self.at else surfaces

    def load(self, folder: Path) -> list[BaseSurface]:
        """The saved surfaces that `file` names."""
        from rsm._surfaces import Surface, load_surface

        surfaces = [load_surface(folder / name) for name in _listed(self.file)]
        held = [surface.response for surface in surfaces]
        for name in self.responses:
            if find_name(name, held) is None:
                raise InputError(
                    f"[surface] names the response {name!r}, but its file holds {', '.join(held)}."
                )
        return [s.at(self.at) if self.at and isinstance(s, Surface) else s for s in surfaces]

    def variables(self, variables: Variables, surfaces: Sequence[BaseSurface]) -> Variables:
        """The study's variables, and with `scatter = true` one more for each surface's measured scatter."""
        from rsm._surfaces.analysis.scatter import with_scatter

        return with_scatter(variables, surfaces) if self.scatter else variables

    def _match(self, table: DataFrame, variables: Variables) -> tuple[list[str], list[str]]:
        """The variables that are factors, and warnings about those that look as if they should be."""
        from rsm._files.tables import factor_columns, find_column

        taken = (*self.responses, self.block, self.weights, *(self.categorical or ()))
        others = [find_column(table, name) for name in taken if name]
        headers = [str(column) for column in table.columns if column not in others]
        column_of = {name: column for name in variables if (column := find_name(name, headers))}
        # Variables that differ only in letter case, such as E and e, do not share a column.
        column_of = {
            n: c for n, c in column_of.items() if find_name(c, variables, ignore_case=False) in (n, None)
        }
        fixed = [name for name, column in column_of.items() if table[column].nunique() == 1]
        factors = [name for name in column_of if name not in fixed]
        if not factors:
            raise InputError(
                f"The table varies none of the variables ({', '.join(variables)}). "
                f"Its columns are {', '.join(map(str, table.columns))}."
            )
        warnings = [
            f"{name} is {table[column_of[name]].dropna().iloc[0]} in every run, so the surface ignores the "
            "variable of that name."
            for name in fixed
            if name in variables.names or variables[name] != table[column_of[name]].dropna().iloc[0]
        ]
        spare = factor_columns(table, [*others, *column_of.values()])
        if spare and (unmatched := [name for name in variables.names if name not in column_of]):
            warnings.append(
                f"The table has no column for {', '.join(unmatched)}, and the fit does not use "
                f"{', '.join(spare)}. If one is the other, name them alike; if not, list the factors."
            )
        return factors, warnings


def _listed(names: str | list[str] | None) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names or ())
