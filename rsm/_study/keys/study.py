"""The keys of a study file, and the wording of what is wrong with them."""

from __future__ import annotations

import types
import typing
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Discriminator, Field, Tag, ValidationError

from reliability.errors import InputError
from reliability.names import suggestion
from rsm._study.keys.decisions import (
    OptimizeDesignSection,
    PartialFactorsSection,
    ResponseDistributionSection,
)
from rsm._study.keys.design import DesignSection
from rsm._study.keys.model import ModelSection
from rsm._study.keys.section import Section
from rsm._study.keys.seismic import SeismicSection
from rsm._study.keys.surface import SurfaceSection
from rsm._study.keys.variable import CopulaKeys, VariableKeys

FORMAT_VERSION = 1
_MOST_FAULTS_SHOWN = 5

_Variable = Annotated[
    Annotated[VariableKeys, Tag("table")] | Annotated[float, Tag("number")],
    Discriminator(lambda value: "table" if isinstance(value, dict) else "number"),
]


class CompareSection(Section):
    """The keyword arguments of `rsm.compare`."""

    families: list[str] | None = None
    sweep: list[float] | None = None
    refine: bool | None = None


class StudyKeys(Section):
    format_version: int = FORMAT_VERSION
    title: str | None = None
    seed: int = Field(default=0, ge=0)
    limit_state: str | dict[str, str] | None = None
    system: Literal["series", "parallel"] | None = None
    methods: list[str] = Field(default=["estimate"], min_length=1)
    target_cov: float | None = None
    target_beta: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    variables: dict[str, _Variable] = Field(default={})
    correlation: dict[str, dict[str, float]] = Field(default={})
    copula: dict[str, dict[str, CopulaKeys]] = Field(default={})
    design: DesignSection | None = None
    surface: SurfaceSection | None = None
    model: ModelSection | None = None
    seismic: SeismicSection | None = None
    response_distribution: ResponseDistributionSection | None = None
    partial_factors: PartialFactorsSection | None = None
    optimize_design: OptimizeDesignSection | None = None
    compare: CompareSection | None = None
    options: dict[str, dict[str, Any]] = Field(default={})


def parse_keys(document: dict[str, Any]) -> StudyKeys:
    version = document.get("format_version")
    if isinstance(version, int) and not 1 <= version <= FORMAT_VERSION:
        raise InputError(
            f"format_version is {version}, and this release reads up to {FORMAT_VERSION}. Upgrade it."
        )
    try:
        return StudyKeys.model_validate(document)
    except ValidationError as error:
        faults: dict[str, list[Mapping[str, Any]]] = {}
        # A misspelt key also leaves the right one missing; the misspelling is the cause, so it goes first.
        for fault in sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden"):
            faults.setdefault(".".join(_keys_of(fault, document)), []).append(fault)
        shown = [key for key in faults if not any(other.startswith(f"{key}.") for other in faults)]
        raise InputError(
            " ".join(_describe(key, faults[key]) for key in shown[:_MOST_FAULTS_SHOWN])
        ) from None


def _keys_of(fault: Mapping[str, Any], document: Any) -> list[str]:
    """The fault's place in the user's own keys, without pydantic's names for a union's members."""
    keys = []
    for index, step in enumerate(fault["loc"], 1):
        if isinstance(document, dict) and step in document:
            document = document[step]
            keys.append(step)
        elif isinstance(document, list) and isinstance(step, int):
            document = document[step]
            keys.append(f"item {step + 1}")
        elif fault["type"] == "missing" and index == len(fault["loc"]):
            keys.append(step)
    return keys


def _describe(key: str, faults: list[Mapping[str, Any]]) -> str:
    fault = faults[0]
    if fault["type"] == "extra_forbidden":
        name = fault["loc"][-1]
        if name in StudyKeys.model_fields and len(fault["loc"]) > 1:
            return f"Unknown key {key}. {name} belongs at the top of the file, above the first [table]."
        return f"Unknown key {key}. {suggestion(name, _known_keys(fault['loc'][:-1]))}"
    if fault["type"] == "missing":
        return f"The key {key} is missing."
    if fault["type"] == "value_error":
        return f"In {key or 'the study'}: {fault['ctx']['error']}"
    if key.startswith("variables.") and key.partition(".")[2] in StudyKeys.model_fields:
        return f"{key.partition('.')[2]} belongs at the top of the file, above the first [table]."
    wanted = " or ".join(dict.fromkeys(map(_wanted, faults)))
    return f"{key.replace('.item ', ', item ')} must be {wanted}, not {fault['input']!r}."


def _wanted(fault: Mapping[str, Any]) -> str:
    words = {
        "string_type": "text in quotes",
        "float_type": "a number",
        "int_type": "a whole number",
        "bool_type": "true or false",
        "list_type": "a list in [brackets]",
        "dict_type": "a table",
        "model_type": "a table",
        "too_short": "a longer list",
    }
    return words.get(fault["type"]) or str(fault["msg"]).removeprefix("Input should be ")


def _known_keys(place: tuple[str | int, ...]) -> list[str]:
    section: type[BaseModel] = StudyKeys
    candidates = [section]
    for step in place:
        if step in section.model_fields and (
            inner := _sections_in(section.model_fields[str(step)].annotation)
        ):
            candidates = inner
        section = next((candidate for candidate in candidates if candidate.__name__ == step), candidates[0])
    return [field.alias or name for name, field in section.model_fields.items()]


def _sections_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and not isinstance(annotation, types.GenericAlias):
        return [annotation] if issubclass(annotation, BaseModel) else []
    return [section for argument in typing.get_args(annotation) for section in _sections_in(argument)]
