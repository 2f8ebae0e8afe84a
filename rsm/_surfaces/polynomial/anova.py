"""Analysis of variance, with lack of fit tested against pure error."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy.special import fdtrc

from rsm._surfaces.polynomial.least_squares import Solution, ratio


@dataclass(frozen=True)
class AnovaRow:
    """Degrees of freedom, sum of squares, mean square, and the F test where there is one (else NaN)."""

    df: int
    ss: float
    ms: float
    f: float = math.nan
    p: float = math.nan


def anova(solution: Solution) -> dict[str, AnovaRow]:
    """Sequential sums of squares by kind of term, then the model's, the residual's and its parts."""
    regression, df = solution.regression, solution.degrees_of_freedom
    residual = anova_row(df, solution.residual_squares)
    against = None if solution.exact else residual
    kinds = ["blocks"] * (regression.block_count - 1) + [
        _kind(term) for term in regression.terms[1:].tolist()
    ]
    rows = {}
    for kind, pairs in groupby(zip(kinds, solution.effects[1:] ** 2, strict=True), lambda pair: pair[0]):
        squares = [square for _, square in pairs]
        rows[kind] = anova_row(len(squares), float(sum(squares)), against)
    rows["model"] = anova_row(len(kinds), float(np.sum(solution.effects[1:] ** 2)), against)
    rows["residual"] = residual
    pure = anova_row(*solution.pure_error)
    if pure.df:
        if df > pure.df:
            noisy = pure.ss > regression.rounding_squares
            rows["lack of fit"] = anova_row(
                df - pure.df, max(residual.ss - pure.ss, 0.0), pure if noisy else None
            )
        rows["pure error"] = pure
    rows["total"] = anova_row(len(solution.residuals) - 1, solution.total_squares)
    return rows


def lack_of_fit(rows: dict[str, AnovaRow]) -> AnovaRow | None:
    """The test, or None where no repeated runs differ or the model has a term for every distinct run."""
    row = rows.get("lack of fit")
    return None if row is None or math.isnan(row.f) else row


def anova_row(df: int, ss: float, error: AnovaRow | None = None) -> AnovaRow:
    if error is None:
        return AnovaRow(df, ss, ratio(ss, df))
    f = ratio(ratio(ss, df), error.ms)
    return AnovaRow(df, ss, ratio(ss, df), f, float(fdtrc(df, error.df, f)))


def _kind(term: list[int]) -> str:
    if sum(term) == 2:
        return "pure quadratic" if max(term) == 2 else "interaction"
    return "linear" if sum(term) == 1 else f"degree {sum(term)}"
