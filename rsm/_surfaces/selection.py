"""The best kind of surface for a table, by cross-validation that repeats all of each kind's tuning."""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import math
from collections.abc import Callable

import numpy as np

from reliability.arrays import Array, Mask
from reliability.errors import InputError
from rsm._surfaces.analysis.comparison import Comparison, Score
from rsm._surfaces.chaos.surface import fit_chaos
from rsm._surfaces.experiments.fitting import fit_experiment
from rsm._surfaces.folds import folds
from rsm._surfaces.kriging.surface import MAX_ROWS, fit_kriging
from rsm._surfaces.options import KINDS, FitOptions
from rsm._surfaces.polynomial.fitting import fit_polynomial, refitted
from rsm._surfaces.polynomial.surface import PolynomialSurface
from rsm._surfaces.runs import Runs
from rsm._surfaces.surface import Surface
from rsm._terms.choice import choose_terms

# Small tables get small folds, so that each fit is nearly that of the whole table.
_FOLDS, _FOLDS_IF_LONG, _LONG = 10, 5, 60
# Errors below this share of the response's spread are rounding, and the simpler kind then wins.
_ROUNDING = 1e-9


def fit_kind(
    kind: str, runs: Runs, failed: Array | None, options: FitOptions, describe: Callable[[int], str]
) -> Surface:
    """`failed` holds the points of runs that gave no response, and `describe` names a run."""
    if kind == "best":
        return _best(runs, failed, options, describe)
    if kind == "kriging":
        return fit_kriging(runs, (), runs.sides, failed)
    if failed is not None or not runs.measured.all():
        raise InputError("It needs each run's value, and some runs failed or gave only a bound.")
    if kind == "chaos":
        return fit_chaos(runs, options.variables, options.log)
    return (fit_experiment if options.categorical or options.mixture else fit_polynomial)(
        runs, options, describe
    )


def _best(runs: Runs, failed: Array | None, options: FitOptions, describe: Callable[[int], str]) -> Surface:
    if (count := len(runs.observed)) > MAX_ROWS:
        raise InputError(
            f'kind = "best" takes up to {MAX_ROWS:,} runs, and this table has {count:,}. Choose a polynomial '
            "or a chaos, or fit some of the rows."
        )
    surfaces, reasons, options = {}, {}, _with_terms(runs, options)
    for kind in KINDS:
        try:
            if refusal := options.refusal(kind, among_others=True):
                raise InputError(refusal)
            surfaces[kind] = fit_kind(kind, runs, failed, options, describe)
        except InputError as error:
            reasons[kind] = str(error)
    if not surfaces:
        raise InputError("No kind can be fitted. " + " ".join(f"{k}: {why}" for k, why in reasons.items()))
    # Repeats of a run are held out together, or each would give the others away.
    _, groups = np.unique(runs.points, axis=0, return_inverse=True)
    parts = [
        held[groups] for held in folds(int(groups.max()) + 1, _FOLDS if count <= _LONG else _FOLDS_IF_LONG)
    ]
    scores = []
    for kind, surface in surfaces.items() if len(surfaces) > 1 else ():
        try:
            scores.append(_score(surface, parts, options))
        except InputError:
            reasons[kind] = "The runs are too few to fit it again without some of them."
    scores.sort(key=lambda score: max(score.error, _ROUNDING * float(runs.observed.std())))
    # A copy, so that the rivals hold no comparison of their own.
    winner = copy.copy(surfaces[scores[0].kind if scores else next(iter(surfaces))])
    winner.comparison = Comparison(
        folds=len(parts), scores=tuple(scores), not_fitted=reasons, surfaces={**surfaces}
    )
    return winner


def _with_terms(runs: Runs, options: FitOptions) -> FitOptions:
    """Unless its terms are given, the polynomial is the fullest one that leaves runs to spare."""
    if options.categorical or options.mixture:
        return options
    if options.terms is not None or options.degree is not None:
        choose_terms(
            runs.factors, options.terms, options.degree
        )  # a misspelt term is no reason to pass it over
        return options
    for terms in ("quadratic", "interaction", "pure_quadratic"):
        fuller = dataclasses.replace(options, terms=terms)
        with contextlib.suppress(InputError):
            if fit_polynomial(runs, fuller, str)._degrees_of_freedom:
                return fuller
    return dataclasses.replace(options, terms="linear")


def _score(surface: Surface, parts: list[Mask], options: FitOptions) -> Score:
    runs, errors = surface._runs, surface._runs.observed.copy()
    for held in parts:
        if isinstance(surface, PolynomialSurface):
            errors[held] -= refitted(surface, options, ~held, runs.points[held])
        else:
            again = fit_kind(surface.kind, runs.chosen(~held), None, options, str)
            errors[held] -= again._values(list(runs.points[held].T))
    # Kept finite, so that a wild extrapolation ranks last and can still be saved.
    squares = float(np.mean(np.fmin(np.abs(errors), 1e100) ** 2))
    return Score(
        surface.kind, surface._form, math.sqrt(squares), 1 - squares / (float(runs.observed.var()) or 1.0)
    )
