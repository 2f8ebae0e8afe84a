"""What a design can tell, before any run is spent."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from doe.blocking import Labels
from doe.quality import Precision, aliases, triangle
from doe.terms import MAX_TERMS, MODELS, Terms, named_terms, term_name
from reliability.arrays import Array
from reliability.errors import InputError
from reliability.variables.joint import Variables
from rsm._designs.layout import PURPOSE, listing
from rsm._designs.options import as_input_errors
from rsm._designs.runs import DesignRuns, design_runs
from rsm._designs.summary import DesignEvaluation, FactorRange, TermPrecision
from rsm._files.access import PathLike
from rsm._files.tables import table_warnings
from rsm._terms.coding import anchored_factors, choose_coding
from rsm._terms.encoding import Encoding

if TYPE_CHECKING:
    import pandas as pd

_HIGH_INFLATION = 10
_COVERAGE_SAMPLES = 40_000
# Runs times terms squared: about a minute.
_MOST_WORK = 5e11


def evaluate_design(
    design: pd.DataFrame | PathLike,
    variables: Mapping[str, Any] | None = None,
    *,
    terms: str | Sequence[str] | None = None,
    degree: int | None = None,
    factors: Sequence[str] | None = None,
    block: str | None = None,
) -> DesignEvaluation:
    """A design's size, the terms that it can estimate, its efficiency and its prediction variance.

    Parameters
    ----------
    design : DataFrame or path
        A row for each run.
    variables : Variables or dict, optional
        Those for which it was made.
    terms, degree : optional
        The model, as in `fit`: by default the one that the design was made for, or a full quadratic for any
        other table.
    factors : sequence of str, optional
        By default the `variables`, or else the columns that `fit` would take.
    block : str, optional
        The column of blocks, if it is not called block.

    Returns
    -------
    DesignEvaluation

    Examples
    --------
    >>> import rsm
    >>> ranges = {"a": (0, 2), "b": (10, 20), "c": (-1, 1)}
    >>> rsm.evaluate_design(rsm.box_behnken(ranges, centre_points=3)).runs
    15
    """
    runs = design_runs(design, variables, factors, block)
    purpose = runs.table.attrs.get(PURPOSE, {})
    if terms is None and degree is None:
        meant = purpose.get("terms", "quadratic")
        own = isinstance(meant, str) or purpose["factors"] == list(runs.factors)
        terms, degree = (meant, purpose.get("degree")) if own else ("quadratic", None)
    encoding = dataclasses.replace(runs.encoding, differences=degree == 3)
    in_factors, plain = encoding.choose(terms, degree), bool(encoding.free.all())
    chosen = in_factors if plain else encoding.expand(in_factors)[0]
    size, k = runs.points.shape
    if size * len(chosen) ** 2 > _MOST_WORK:
        raise InputError(
            f"{size:,} runs with {len(chosen):,} terms are too many to evaluate. Use fewer terms."
        )
    with as_input_errors():
        coding = choose_coding(runs.points, named_terms("linear", k), runs.factors)
    coded = encoding.encode(np.where(encoding.free, coding.coded(runs.points), runs.points), orthonormal=True)
    upper = triangle(coded, chosen, runs.blocks)
    mixed = aliases(upper)
    # Orthonormal contrasts belong to no one level, so they are numbered.
    column_names = list(encoding.names)
    for name, own_columns in zip(runs.factors, encoding.columns, strict=True):
        for number, column in enumerate(own_columns, 1):
            column_names[column] = f"{name}[{number}]" if len(own_columns) > 1 else name
    names = [term_name(term, column_names) for term in chosen]
    precision = None if mixed else Precision(upper, chosen, size)
    distinct = len(np.unique(runs.points, axis=0))
    spare, repeats = (None, None) if mixed else (size - upper.shape[1], _repeats(runs, distinct))
    # A mixture's coefficients are correlated by nature, so their own errors say little of the design.
    on_cube = None if encoding.mixture else precision
    names[: len(encoding.mixture)] = encoding.mixture[-1:] + encoding.mixture[:-1]
    estimates = _estimates(names, mixed, on_cube)
    # It is taken over a cube of coded units, which levels and mixtures do not fill.
    variance = None if precision is None or not plain else _prediction_variance(precision, coded)
    return DesignEvaluation(
        description=purpose.get("description"),
        runs=size,
        distinct_runs=distinct,
        blocks=upper.shape[1] - len(chosen) + 1,
        factors={
            name: FactorRange(len(np.unique(x)), float(x.min()), float(x.max()), float(centre), float(step))
            for name, x, centre, step in zip(
                runs.factors, runs.points.T, coding.centre, coding.step, strict=True
            )
            if name not in encoding.levels
        },
        levels=dict(encoding.levels),
        coverage=None if runs.variables is None or purpose.get("coded") else _coverage(runs, runs.variables),
        model=terms if isinstance(terms, str) else "chosen terms" if degree is None else f"degree {degree}",
        terms=estimates,
        estimable=not mixed,
        estimable_models=_estimable_models(coded, runs.blocks, None if mixed else chosen)
        if plain
        else _encoded_models(coded, runs.blocks, encoding),
        residual_df=spare,
        pure_error_df=repeats,
        d_efficiency=None if on_cube is None else on_cube.d_efficiency(),
        a_efficiency=None if on_cube is None else on_cube.a_efficiency(),
        g_efficiency=None if variance is None else len(chosen) / (size * variance["largest"]),
        prediction_variance=variance,
        warnings=(
            *table_warnings(runs.table),
            *_warnings(estimates, chosen, distinct, spare, repeats, bool(encoding.mixture)),
        ),
    )


def _estimates(
    names: list[str], mixed: dict[int, list[int]], precision: Precision | None
) -> dict[str, TermPrecision]:
    if precision is not None:
        errors, inflation = (
            np.sqrt(precision.covariance.diagonal()),
            [None, *precision.variance_inflation().tolist()],
        )
        return {
            n: TermPrecision(True, (), float(e), v) for n, e, v in zip(names, errors, inflation, strict=True)
        }
    partners = {j: dict.fromkeys(names[i] if i < len(names) else "blocks" for i in mixed[j]) for j in mixed}
    return {
        n: TermPrecision(j not in mixed, tuple(partners.get(j, ())), None, None) for j, n in enumerate(names)
    }


def _repeats(runs: DesignRuns, distinct: int) -> int:
    """Pure error is taken within blocks."""
    if runs.blocks is not None:
        distinct = len(np.unique(np.column_stack([runs.points, runs.blocks]), axis=0))
    return len(runs.points) - distinct


def _prediction_variance(precision: Precision, coded: Array) -> dict[str, float]:
    return {
        "centre": float(precision.covariance[0, 0]),
        "mean": precision.mean_variance(),
        "largest": max(precision.largest_variance(), float(precision.variance(coded).max())),
    }


def _estimable_models(coded: Array, blocks: Labels | None, known: Terms | None) -> tuple[str, ...]:
    """Those of `MODELS` that the runs can estimate, given that they can estimate the `known` terms."""
    size, k = coded.shape
    proven = [] if known is None else [set(map(bytes, known))]
    found = []
    # The largest first, since it contains the others.
    for model in reversed(MODELS):
        if model in ("linear", "pure_quadratic") or math.comb(k + 2, 2) <= MAX_TERMS:
            terms = named_terms(model, k)
            wanted = set(map(bytes, terms))
            if any(wanted <= held for held in proven) or (
                len(terms) <= size <= _MOST_WORK / len(terms) ** 2
                and not aliases(triangle(coded, terms, blocks))
            ):
                proven.append(wanted)
                found.append(model)
    return tuple(reversed(found))


def _encoded_models(coded: Array, blocks: Labels | None, encoding: Encoding) -> tuple[str, ...]:
    found = []
    for model in ("linear", "quadratic", "special_cubic") if encoding.mixture else MODELS:
        with contextlib.suppress(InputError):  # past the limit of terms
            terms = encoding.expand(encoding.choose(model, None))[0]
            if len(terms) <= len(coded) and not aliases(triangle(coded, terms, blocks)):
                found.append(model)
    return tuple(found)


def _coverage(runs: DesignRuns, variables: Variables) -> float:
    """The probability that the variables all lie within the range of the runs, to two decimals."""
    draws = variables.sample(_COVERAGE_SAMPLES, rng=0)
    inside = np.ones(_COVERAGE_SAMPLES, dtype=bool)
    for name, column in zip(runs.factors, runs.points.T, strict=True):
        if name in variables.names:
            inside &= (draws[name] >= column.min()) & (draws[name] <= column.max())
    return round(float(inside.mean()), 2)


def _warnings(
    estimates: dict[str, TermPrecision],
    terms: Terms,
    distinct: int,
    spare: int | None,
    repeats: int | None,
    mixture: bool,
) -> list[str]:
    warnings = []
    if lost := [name for name, term in estimates.items() if not term.estimable and name != "1"]:
        few = f" The model has {len(terms):,} terms and the design {distinct:,} distinct runs." * (
            distinct < len(terms)
        )
        warnings.append(
            f"These runs cannot estimate {listing(lost)} separately.{few} Add runs (d_optimal can choose "
            "them, with existing), take a larger design, or fit fewer terms."
        )
    elif spare == repeats:
        warnings.append(
            "The model will pass through every distinct run, so nothing will show whether it fits. "
            "Add runs at other points to check it."
        )
    if mixture:
        return warnings  # its terms are correlated by nature
    if inflated := [n for n, term in estimates.items() if (term.variance_inflation or 0) > _HIGH_INFLATION]:
        warnings.append(
            f"The estimates of {listing(inflated)} are strongly correlated (variance inflation above "
            f"{_HIGH_INFLATION}). More runs or centre points would separate them."
        )
    if anchored_factors(terms).any():
        warnings.append(
            "The model has a term without the lower ones that it contains, so it depends on where zero lies. "
            "These figures are for coded units, and a fit is in the table's. Add the lower terms."
        )
    return warnings
