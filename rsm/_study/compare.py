"""The study of El Ghoulbzouri et al. (2011), for any study file.

Surface against coupled, FORM against importance sampling, under several distribution families.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial

from reliability.errors import InputError, require_choice, require_fraction
from reliability.variables.distributions import FAMILIES
from reliability.variables.joint import Variables
from rsm._study.analysis import Analysis, Subject, analyse, subjects
from rsm._study.comparison import AS_GIVEN, ComparisonOutcome, ComparisonRow
from rsm._study.conclusion import SAMPLING
from rsm._study.keys.design import DesignSection
from rsm._study.keys.study import CompareSection
from rsm._study.keys.surface import SurfaceSection
from rsm._study.methods import Solver, solver
from rsm._study.study import Study
from rsm._study.verdict import differ, interval_of

_FAMILIES = ("normal", "lognormal", "gamma")
_CHOICES = (*_FAMILIES, "gumbel", "weibull", AS_GIVEN)
_SWEEP = (0.04, 0.045, 0.05, 0.06, 0.08, 0.1)
_MOST_FACTORIAL_VARIABLES = 3


def compare_methods(
    study: Study, families: Sequence[str] | None, sweep: Sequence[float] | None, refine: bool | None
) -> ComparisonOutcome:
    """What is not given comes from the study's [compare]."""
    loaded = _with_surface(study)
    keys = loaded.keys.compare or CompareSection()
    with loaded.naming():
        names = _family_names(loaded.variables, keys.families if families is None else families)
        targets = next(given for given in (sweep, keys.sweep, _SWEEP) if given is not None)
        targets = sorted({require_fraction("A c.o.v. in sweep", target) for target in targets})
        methods = {name: solver(loaded.keys, name) for name in ("form", SAMPLING)}
        if loaded.keys.model and next(given for given in (refine, keys.refine, True) if given is not None):
            # It starts from nothing, or the other rows' runs would hide what it costs.
            methods["refine"] = partial(solver(loaded.keys, "refine"), from_journal=False)
        # Within one session a model remembers its runs, with or without a journal.
        with model._session() if (model := loaded.model()) else nullcontext():
            return _compare(loaded, names, methods, targets)


def _compare(
    study: Study, families: Sequence[str], methods: dict[str, Solver], targets: Sequence[float]
) -> ComparisonOutcome:
    rows, swept, warnings = [], [], []
    given = subjects(study)
    for family in families:
        changes, kept = _changes(study.variables, family)
        if kept:
            warnings.append(f"{', '.join(kept)} cannot be {family} with such moments, and stayed as given.")
        sides = [dataclasses.replace(side, variables=side.variables.replace(changes)) for side in given]
        analyses = [
            _analyse(study, side, method, solve)
            for side in sides
            for method, solve in methods.items()
            if (method, side.on) != ("refine", "surface")
        ]
        reference = next((a for a in analyses if (a.on, a.method) == ("model", SAMPLING)), None)
        rows += [_row(study, family, analysis, reference) for analysis in analyses]
        swept += [
            _row(
                study,
                family,
                analyse(study, side, SAMPLING, partial(methods[SAMPLING], target_cov=cov)),
                None,
                cov,
            )
            for side in sides
            for cov in targets
        ]
    return ComparisonOutcome(study, tuple(rows), tuple(swept), tuple(warnings))


def _analyse(study: Study, side: Subject, method: str, solve: Solver) -> Analysis:
    try:
        return analyse(study, side, method, solve)
    except InputError as error:
        if method != "refine":
            raise
        # Refinement has limits of its own, which are no reason to lose the other rows.
        return Analysis(side.on, method, None, str(error), 0.0, side)


def _with_surface(study: Study) -> Study:
    """A study with only a model gets a quadratic surface to compare it with."""
    keys = study.keys
    if keys.model is None or keys.surface is not None:
        return study
    changes: dict[str, object] = {"surface": SurfaceSection(response=list(keys.model.responses))}
    if keys.design is None and len(study.variables.names) > _MOST_FACTORIAL_VARIABLES:
        changes["design"] = DesignSection(kind="central_composite", placement="probability")
    return Study(study.path, keys.model_copy(update=changes))


def _family_names(variables: Variables, families: Sequence[str] | None) -> list[str]:
    if families is None:
        own = {marginal.family for marginal in variables.random.values()}
        return [*([] if len(own) == 1 and own <= {*_FAMILIES} else [AS_GIVEN]), *_FAMILIES]
    if isinstance(families, str) or not families:
        raise InputError(f"families must be a list of one or more of {', '.join(_CHOICES)}.")
    return list(dict.fromkeys(require_choice("A family", name, _CHOICES) for name in families))


def _changes(variables: Variables, family: str) -> tuple[dict[str, object], list[str]]:
    """The variables in this family, and the names of those that cannot take it."""
    changes: dict[str, object] = {}
    kept = []
    for name, marginal in variables.random.items() if family != AS_GIVEN else ():
        try:
            changes[name] = FAMILIES[family](mean=marginal.mean, std=marginal.std, unit=marginal.unit)
        except InputError:
            kept.append(name)
    return changes, kept


def _row(
    study: Study, family: str, analysis: Analysis, reference: Analysis | None, target_cov: float | None = None
) -> ComparisonRow:
    result, truth = analysis.result, reference and reference.result
    design_runs = max((len(surface._runs.points) for surface in study.surfaces()), default=0)
    runs = None if result is None else {"surface": design_runs, "model": result.calls}.get(analysis.on, 0)
    # Runs that an earlier analysis made took no time now, but the method would need them on its own.
    borrowed = design_runs if analysis.on == "surface" else result.reused_runs if result else 0
    model = study.model()
    return ComparisonRow(
        family=family,
        on=analysis.on,
        method=analysis.method,
        pf=result.pf if result else None,
        interval=interval_of(result) if result else None,
        beta=result.beta if result else None,
        difference=result.pf / truth.pf - 1 if result and truth and truth.pf else None,
        differs=differ(result, truth)
        if result and truth and truth.converged and result is not truth
        else None,
        calls=result.calls if result else None,
        model_runs=runs,
        reused_runs=result.reused_runs if result else 0,
        seconds=analysis.seconds + (borrowed * model._seconds_a_run() if model else 0.0),
        target_cov=target_cov,
        converged=bool(result and result.converged),
        warnings=result.warnings if result else (),
        error=analysis.error,
        _analysis=analysis,
    )
