"""A study file, read and checked, and the things that it describes."""

from __future__ import annotations

import copy
import tomllib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reliability.errors import InputError
from reliability.limit_states.formula import Formula
from reliability.limit_states.limit_state import LimitState, System
from reliability.limit_states.source import Source
from reliability.names import find_name
from reliability.variables.joint import Variables
from rsm._files.access import PathLike, read_bytes
from rsm._study.fitted import FittedVariable, fit_variable
from rsm._study.keys.design import DesignSection
from rsm._study.keys.study import StudyKeys, parse_keys
from rsm._study.keys.variable import VariableKeys

if TYPE_CHECKING:
    from pandas import DataFrame

    from rsm._models import Model
    from rsm._surfaces.base import BaseSurface

_MAX_BYTES = 2_000_000


def load_study(path: PathLike) -> Study:
    """`path` is a study file, or a folder that holds `study.toml`."""
    from rsm._files.tables.encoding import decode_text

    file = Path(path) / "study.toml" if Path(path).is_dir() else Path(path)
    if file.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise InputError(
            f"{file} is a table, not a study file. `rsm fit` takes a table alone. For a probability, name it "
            "in the [surface] of a study; `rsm init frame DIR` writes one to edit."
        )
    text = decode_text(read_bytes(file, "study", _MAX_BYTES), file)
    with _naming(file):
        return Study(file, parse_keys(_parse_toml(text)))


class Study:
    """The model, the table and the surfaces are made once, when first asked for."""

    def __init__(self, path: Path, keys: StudyKeys) -> None:
        self.path, self.folder, self.keys, self.seed = path, path.parent, keys, keys.seed
        if keys.system and not isinstance(keys.limit_state, dict):
            raise InputError("system needs a [limit_state] table of named formulas.")
        # Faults in these are reported now, before any run is spent.
        self.fitted: dict[str, FittedVariable] = {}
        self._variables = _variables(self) if keys.variables or keys.correlation or keys.copula else None
        if keys.limit_state is not None:
            self._limit_state(())

    @property
    def title(self) -> str:
        return self.keys.title or f"Study {self.path.name}"

    @property
    def variables(self) -> Variables:
        if self._variables is None:
            raise InputError(f"{self.path} has no [variables].")
        return self._variables

    @property
    def responses(self) -> tuple[str, ...]:
        """The columns that a table of runs needs beside its factors."""
        surface, model = self.keys.surface, self.keys.model
        named = (surface.responses if surface else ()) or (model.responses if model else ())
        return named or self.formula_responses

    @property
    def formula_responses(self) -> tuple[str, ...]:
        """The names in the limit state that are not variables."""
        given = self.keys.limit_state or {}
        formulas = [given] if isinstance(given, str) else given.values()
        names = dict.fromkeys(name for formula in formulas for name in Formula(formula).names)
        return tuple(
            name
            for name in names
            if name != "pi" and not find_name(name, self.keys.variables, ignore_case=False)
        )

    def limit_state(self, *sources: Source) -> LimitState | System:
        with self.naming():
            return self._limit_state(sources)

    def with_limit_state(self, formula: str) -> Study:
        """The same study, with the same model and surfaces, for another formula."""
        self.model()
        other = copy.copy(self)
        other.keys = self.keys.model_copy(update={"limit_state": formula})
        other.table, other.surfaces = self.table, self.surfaces  # type: ignore[method-assign]
        return other

    def model(self) -> Model | None:
        return self._model

    def design(self) -> DataFrame:
        variables = self.variables
        with self.naming():
            return (self.keys.design or DesignSection()).build(variables, self.folder, self.seed)

    def table(self) -> DataFrame | None:
        """The runs that the surfaces are fitted to: the user's table, or else the design run on the model."""
        return self._table

    def surfaces(self) -> list[BaseSurface]:
        return self._surfaces

    def naming(self) -> AbstractContextManager[None]:
        """A context in which bad input is reported with this file's name."""
        return _naming(self.path)

    def _limit_state(self, sources: tuple[Source, ...]) -> LimitState | System:
        def mode(formula: str) -> LimitState:
            names = Formula(formula).names
            used = [source for source in sources if any(gives(source, name) for name in names)]
            return LimitState(formula, *used)

        given = self.keys.limit_state
        if given is None:
            raise InputError('The key limit_state is missing. It is a margin such as "24 - roof".')
        if isinstance(given, dict):
            return System(self.keys.system or "series", {name: mode(text) for name, text in given.items()})
        return LimitState(given, *(mode(given).sources or sources))

    @cached_property
    def _model(self) -> Model | None:
        with self.naming():
            return self.keys.model.build(self.folder) if self.keys.model else None

    @cached_property
    def _table(self) -> DataFrame | None:
        from rsm._files.tables import as_table

        section = self.keys.surface
        if section is None or section.file is not None:
            return None
        if section.table is None:
            if (model := self.model()) is None:
                raise InputError(f"{self.path}: [surface] needs a table, or a [model] to run a design on.")
            design = self.design()
            with self.naming():
                # Runs are costly, so a design that cannot give this surface is refused first.
                evaluation = DesignSection().evaluate(design, self.variables, section)
                if not evaluation.estimable:
                    raise InputError(f"[design] does not suit [surface]. {evaluation.warnings[0]}")
            return model.run(design, variables=self.variables)
        path = self.folder / section.table
        if not path.exists():
            raise InputError(
                f"{self.path}: the table {path} does not exist. Paths are relative to the study file. "
                "To start a table, use rsm design."
            )
        # Its warnings reach the results through the surfaces.
        return as_table(path, **section.table_options)

    @cached_property
    def _surfaces(self) -> list[BaseSurface]:
        section, table = self.keys.surface, self.table()
        if section is None:
            return []
        variables = self.variables
        with self.naming():
            return section.load(self.folder) if table is None else [*section.fit(table, variables)]


def gives(source: Source, name: str) -> bool:
    """Whether a formula's `name` means one of this source's responses."""
    return find_name(name, source.responses, ignore_case=source._names_from_table) is not None


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(path)):
            raise
        raise InputError(f"{path}: {error}") from None


def _parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("Its brackets nest too deeply.") from None
    except ValueError as error:
        if "\N{NO-BREAK SPACE}" in text:  # as pasted from a web page
            return _parse_toml(text.replace("\N{NO-BREAK SPACE}", " "))
        hint = 'Text goes in "straight quotes", decimals take a point, and each key is given once.'
        if "\\" in str(error) or "hex" in str(error):
            hint = "Put a pattern or a Windows path in 'single quotes'. A path may also have forward slashes."
        raise InputError(f"This is not valid TOML: {error}. {hint}") from None


def _variables(study: Study) -> Variables:
    keys = study.keys
    # Below [variables], TOML makes a constant of a key that was meant for the study. A model may take a seed.
    for name in ("target_cov", *([] if keys.model else ["seed"])):
        if isinstance(keys.variables.get(name), float) and name not in str(keys.limit_state):
            raise InputError(f"{name} belongs at the top of the file, above the first [table].")
    entries: dict[str, Any] = {}
    for name, entry in keys.variables.items():
        try:
            if isinstance(entry, VariableKeys) and entry.table is not None:
                study.fitted[name] = fit_variable(name, entry, study.folder)
                entries[name] = study.fitted[name].law
            else:
                entries[name] = entry.build() if isinstance(entry, VariableKeys) else entry
        except InputError as error:
            raise InputError(f"Variable {name}: {error}") from None
    pairs = {
        (first, second): value for first, row in keys.correlation.items() for second, value in row.items()
    }
    copulas = {}
    for first, row in keys.copula.items():
        for second, copula in row.items():
            try:
                copulas[first, second] = copula.build()
            except InputError as error:
                raise InputError(f"In copula.{first}.{second}: {error}") from None
    return Variables(entries, correlation=pairs, copula=copulas)
