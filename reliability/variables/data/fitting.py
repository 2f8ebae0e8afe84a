"""Fitting a distribution to test results by maximum likelihood."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr

from reliability.display import Block, Note, Record, Table, warning_notes
from reliability.errors import InputError, require_choice
from reliability.variables.data.likelihood import FAMILIES, Likelihood
from reliability.variables.data.observations import Observations
from reliability.variables.data.predictive import Predictive
from reliability.variables.distributions import Distribution

_FEWEST = 3
# Within this much of the best AIC, the data hardly tell two families apart (Burnham and Anderson, 2002).
_EQUALLY_GOOD = 2.0
# Past this many values the predictive law is the fitted one, to 1% of a probability of 1e-6.
_PLENTY = 20_000
# Where EN 1990 puts the design value of a resistance: 0.8 times a beta of 3.8.
_DESIGN_DEPTH = 3.04
#: A probability that moves by more than this factor earns a warning.
TOLERATED_FACTOR = 2.0
# Anderson and Darling's statistic at the 1% level, by the number of fitted parameters (Stephens, 1974).
_REJECTED = {1: 1.96, 2: 1.09}


@dataclass(frozen=True)
class Candidate:
    """One family's fit. A lower `aic` is better; `anderson_darling` is None with censored values."""

    family: str
    mean: float
    std: float
    log_likelihood: float
    aic: float
    anderson_darling: float | None
    distribution: Distribution = field(repr=False, compare=False)


@dataclass(frozen=True, kw_only=True, repr=False)
class DistributionFit(Record):
    """The best family's `distribution`, its `predictive` form, and the `ranking` of all that were tried."""

    family: str
    mean: float
    std: float
    #: The numbers of measured and of censored values.
    count: int
    censored: int
    ranking: tuple[Candidate, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    distribution: Distribution = field(repr=False, compare=False)
    _evidence: _Evidence = field(repr=False, compare=False)

    @cached_property
    def predictive(self) -> Distribution:
        """The law of the next value, which is wider by what so few values leave unknown."""
        law = copy.copy(self._evidence.predictive)
        law._alternatives = partial(self._evidence.alternatives, predictive=True)
        return law

    def _blocks(self) -> list[Block]:
        rows: list[tuple[str, object]] = [("family", self.family), ("mean", self.mean), ("std", self.std)]
        rows += [("values", self.count), *([("censored", self.censored)] if self.censored else [])]
        header = ("family", "mean", "std", "AIC", "Anderson-Darling", "0.1% fractile", "99.9% fractile")
        ranked = [
            (c.family, c.mean, c.std, c.aic, c.anderson_darling, *c.distribution.quantile([0.001, 0.999]))
            for c in self.ranking
        ]
        return [
            Table("fit_distribution", (), rows),
            *warning_notes(self.warnings),
            *map(Note, self.notes),
            Table("Families, best first", header, ranked),
        ]


def fit_distribution(
    values: ArrayLike,
    *,
    family: str | Sequence[str] | None = None,
    right_censored: ArrayLike | None = None,
    left_censored: ArrayLike | None = None,
    unit: str | None = None,
) -> DistributionFit:
    """Fit a distribution to test results by maximum likelihood.

    Parameters
    ----------
    values : array_like, shape (n,)
        At least three measured values.
    family : str or list of str, optional
        "normal", "lognormal", "gumbel", "weibull", "gamma" or "exponential". Several are ranked by
        Akaike's criterion. By default, all that the values allow.
    right_censored, left_censored : array_like, optional
        Further tests, whose values are known only to lie above these (run-outs) or below them
        (detection limits).
    unit : str, optional
        A label for the variable.

    Returns
    -------
    DistributionFit
        `distribution` takes the fitted parameters as known, and `predictive` allows for their uncertainty.
        A solver that is given either warns if the number of values, or a family that fits as well,
        would change its pf by more than a factor of two.

    References
    ----------
    Meeker and Escobar (1998), Statistical Methods for Reliability Data, chapters 8 and 14.

    Examples
    --------
    >>> import rsm
    >>> fit = rsm.fit_distribution([31.2, 35.9, 28.4, 33.0, 38.1, 30.5], family="lognormal")
    >>> print(f"{fit.distribution.quantile(0.05):.1f} {fit.predictive.quantile(0.05):.1f}")
    27.8 25.8
    """
    return fit_observations(Observations.of(values, right_censored, left_censored), family, unit)


def fit_observations(observations: Observations, family: Any, unit: str | None) -> DistributionFit:
    named = (
        FAMILIES if family is None else family if isinstance(family, list | tuple) and family else [family]
    )
    names = dict.fromkeys(require_choice("family", str(name).strip().lower(), FAMILIES) for name in named)
    observations.require(_FEWEST, "a fit")
    fits, notes = [], []
    for name in names:
        try:
            fits.append(Likelihood(name, observations, unit))
        except InputError as error:
            if family is not None or name == "normal":
                raise
            notes.append(f"{name} was left out. {error}")
    fits.sort(key=lambda fit: fit.aic)
    evidence = _Evidence([fit for fit in fits if fit.aic <= fits[0].aic + _EQUALLY_GOOD])
    ranking = tuple(map(_candidate, fits))
    distribution = copy.copy(fits[0].distribution)
    distribution._alternatives = evidence.alternatives
    return DistributionFit(
        family=fits[0].family,
        mean=distribution.mean,
        std=distribution.std,
        count=len(observations.measured),
        censored=int(np.count_nonzero(observations.side)),
        ranking=ranking,
        warnings=(*_misfit_warning(ranking[0], fits[0]), *_tail_warnings(distribution, evidence)),
        notes=tuple(notes),
        distribution=distribution,
        _evidence=evidence,
    )


@dataclass
class _Evidence:
    """The best fit, and after it those that are as good."""

    fits: list[Likelihood]

    @property
    def observations(self) -> Observations:
        return self.fits[0].observations

    @cached_property
    def predictive(self) -> Distribution:
        return self._widened(self.fits[0])

    @cached_property
    def _rival_predictives(self) -> list[Distribution]:
        return [self._widened(fit) for fit in self.fits[1:]]

    def _widened(self, fit: Likelihood) -> Distribution:
        return Predictive(fit) if len(self.observations.measured) < _PLENTY else fit.distribution

    def alternatives(self, predictive: bool = False) -> dict[str, Distribution]:
        rivals = self._rival_predictives if predictive else [fit.distribution for fit in self.fits[1:]]
        laws = {
            f"the {fit.family} family, which fits the values as well": law
            for fit, law in zip(self.fits[1:], rivals, strict=True)
        }
        count = len(self.observations.values)
        few = f"the predictive distribution, which allows for there being only {count} values"
        return laws if predictive else {few: self.predictive} | laws


def _candidate(fit: Likelihood) -> Candidate:
    law, statistic = fit.distribution, None
    if not fit.observations.side.any():
        u = law.to_normal(np.sort(fit.observations.values))
        statistic = float(-len(u) - np.mean(np.arange(1, 2 * len(u), 2) * (log_ndtr(u) + log_ndtr(-u[::-1]))))
    return Candidate(fit.family, law.mean, law.std, fit.log_likelihood, fit.aic, statistic, law)


def _misfit_warning(best: Candidate, fit: Likelihood) -> list[str]:
    if best.anderson_darling is None or best.anderson_darling <= _REJECTED[fit.parameters]:
        return []
    return [
        f"The values do not follow a {best.family} law: Anderson and Darling's test rejects it at the 1% "
        "level. Look at the probability plot for an outlier, mixed batches or coarse rounding."
    ]


def _tail_warnings(fitted: Distribution, evidence: _Evidence) -> list[str]:
    """No limit state is known yet, so both tails are judged where design values usually lie."""
    ends, nominal = fitted.from_normal([-_DESIGN_DEPTH, _DESIGN_DEPTH]), ndtr(-_DESIGN_DEPTH)
    warnings = []
    for words, law in evidence.alternatives().items():
        factors = ndtr(law.to_normal(ends) * [1, -1]) / nominal
        if factors.max() > TOLERATED_FACTOR:
            below, above = nominal * factors
            warnings.append(
                f"This fit gives {nominal:.2g} below {ends[0]:.4g}, and the same above {ends[1]:.4g}. The "
                f"probabilities are {below:.2g} and {above:.2g} by {words}."
            )
    return warnings
