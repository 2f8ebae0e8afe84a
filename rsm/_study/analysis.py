"""One method on one side of a study: its surface, its model, or its bare formula."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from reliability.display import plain
from reliability.errors import AnalysisError, InputError
from reliability.limit_states.limit_state import LimitState, System
from reliability.limit_states.problem import Problem
from reliability.result import Result
from reliability.variables.joint import Variables
from rsm._study.methods import Solver
from rsm._study.study import Study, gives


@dataclass(frozen=True)
class Subject:
    """What a method is run on. `on` is "surface", "model" or "formula"."""

    on: str
    g: LimitState | System
    variables: Variables


@dataclass(frozen=True)
class Analysis:
    """`result` is None if the analysis had no answer, and `error` then says why."""

    on: str
    method: str
    result: Result | None
    error: str | None
    seconds: float
    _subject: Subject = field(repr=False)

    @property
    def _label(self) -> str:
        return f"{self.method} on the {self.on}"

    def to_dict(self) -> dict[str, Any]:
        outcome = self.result.to_dict() if self.result else {"error": self.error}
        return dict(plain({"on": self.on, **outcome, "method": self.method, "seconds": self.seconds}))


def subjects(study: Study) -> list[Subject]:
    """The surface first, since it is cheap. Every name is checked before a design is run on the model."""
    variables, model = study.variables, study.model()
    needed, section = study.formula_responses, study.keys.surface
    coupled = model is not None and all(gives(model, name) for name in needed)
    with study.naming():
        if model is not None and (coupled or not (section and (section.table or section.file))):
            Problem(study.limit_state(model), variables)
        surfaces = study.surfaces()
        scattered = section.variables(variables, surfaces) if section else variables
        found = []
        if surfaces and (model is None or all(any(gives(s, name) for s in surfaces) for name in needed)):
            found.append(Subject("surface", study.limit_state(*surfaces), scattered))
        if model is not None:
            # A response that only a table has still comes from its surface.
            extra = [surface for surface in surfaces if not gives(model, surface.response)]
            found.append(
                Subject("model", study.limit_state(model, *extra), variables if coupled else scattered)
            )
        found = found or [Subject("formula", study.limit_state(), variables)]
        for subject in found:
            Problem(subject.g, subject.variables)
    return found


def analyse(study: Study, subject: Subject, method: str, solve: Solver) -> Analysis:
    start, result, error = time.perf_counter(), None, None
    try:
        result = solve(subject.g, subject.variables)
    except AnalysisError as failure:
        error = str(failure)
    except InputError as fault:
        raise InputError(f"{study.path}: in {method}: {fault}") from None
    return Analysis(subject.on, method, result, error, time.perf_counter() - start, subject)


def remarks(analysis: Analysis) -> Sequence[str]:
    return analysis.result.warnings if analysis.result else [f"There is no answer. {analysis.error}"]
