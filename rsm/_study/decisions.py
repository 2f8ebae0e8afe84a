"""A study's response curve, partial factors and optimal design, each on its surface and on its model."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

from reliability.display import Table
from reliability.errors import AnalysisError, InputError
from reliability.limit_states.limit_state import System
from rsm._study.analysis import Subject, subjects
from rsm._study.findings import Findings, figure
from rsm._study.keys.variable import VariableKeys
from rsm._study.study import Study

_TITLES = {
    "response_distribution": (
        "Distribution of the response",
        "The probability of passing each value, with its 95% interval.",
    ),
    "partial_factors": ("Partial factors", "Each variable's alpha, with its partial factor."),
    "optimize_design": (
        "Optimal design",
        "The first-order betas and the cost of each design that was analysed.",
    ),
}
_ANSWERS = ("Quantiles", "Thresholds", "Factors", "Design", "Limit states")


def run_response_distribution(study: Study) -> Findings:
    from rsm._decisions.response import response_distribution

    assert study.keys.response_distribution is not None
    # The response finds its surface or model just as a limit state does.
    view = study.with_limit_state(study.keys.response_distribution.response)
    found = subjects(view)
    return _on_each(
        study,
        "response_distribution",
        found,
        lambda s, response, **options: response_distribution(s.g, s.variables, **options),
    )


def run_partial_factors(study: Study) -> Findings:
    from rsm._decisions.calibration import partial_factors

    def run(subject: Subject, companions: dict[str, Any] | None = None, **options: Any) -> Any:
        laws = {}
        for name, entry in (companions or {}).items():
            try:
                laws[name] = entry.build() if isinstance(entry, VariableKeys) else entry
            except InputError as error:
                raise InputError(f"The companion of {name}: {error}") from None
        return partial_factors(subject.g, subject.variables, companions=laws, **options)

    return _on_each(study, "partial_factors", subjects(study), run)


def run_optimize_design(study: Study) -> Findings:
    from rsm._decisions.design import optimize_design

    def run(subject: Subject, cost: str, **options: Any) -> Any:
        # Named limit states each have their target, unless the study makes one system of them.
        apart = subject.g.modes if isinstance(subject.g, System) and study.keys.system is None else subject.g
        return optimize_design(cost, apart, subject.variables, **options)

    assert study.keys.optimize_design is not None
    for name in study.keys.optimize_design.bounds:
        if name not in study.keys.variables:
            raise InputError(
                f"optimize_design.bounds names {name!r}. Give it a starting value in [variables]."
            )
    return _on_each(study, "optimize_design", subjects(study), run)


def _on_each(study: Study, name: str, given: list[Subject], run: Callable[..., Any]) -> Findings:
    options = {key: value for key, value in getattr(study.keys, name) if value is not None}
    findings, (title, caption) = Findings(), _TITLES[name]
    for subject in given:
        if subject.on == "surface" and options.get("method") == "refine":
            if len(given) == 1:
                raise InputError(f"In [{name}]: refine needs a [model] to call.")
            continue
        try:
            result = run(subject, rng=study.seed, **options)
        except AnalysisError as error:
            findings.failure(f"{title}, on the {subject.on}", name, subject.on, str(error))
        except InputError as error:
            raise InputError(f"In [{name}]: {error}") from None
        else:
            findings.result(name, subject.on, result.to_dict())
            head, *rest = result._blocks()
            head = dataclasses.replace(head, title=f"{title}, on the {subject.on}")
            # The first screen is for the model, where there is a surface too.
            tables = [head, *(b for b in rest if isinstance(b, Table) and b.title in _ANSWERS)]
            leads = subject is given[-1]
            alphas = getattr(result, "alphas", {}) if leads else {}
            findings.topic(
                head.title,
                [head, *rest, figure(caption, name, result)],
                answer=tables if leads else (),
                shares={"At the design point": {key: alpha**2 for key, alpha in alphas.items()}},
            )
    return findings
