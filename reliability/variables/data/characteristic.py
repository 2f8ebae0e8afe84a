"""A characteristic value from a few tests: EN 1990, Annex D.7.2."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from reliability.display import Block, Record, Table, warning_notes
from reliability.errors import InputError, require_choice, require_fraction, require_positive
from reliability.variables.data.observations import Observations

# The annex advises against a smaller c.o.v. where it is not known beforehand.
_LEAST_COV = 0.10


@dataclass(frozen=True, kw_only=True, repr=False)
class CharacteristicValue(Record):
    """`value` lies `k` standard deviations from the mean: of the values, or of their logarithms."""

    value: float
    p: float
    family: str
    k: float
    count: int
    #: The mean of the values, and the c.o.v. that was used.
    mean: float
    cov: float
    cov_known: bool
    warnings: tuple[str, ...]

    def _blocks(self) -> list[Block]:
        rows = [
            (f"{100 * self.p:g}% fractile", self.value),
            ("family", self.family),
            ("tests", self.count),
            ("mean", self.mean),
            ("c.o.v., known" if self.cov_known else "c.o.v., from the tests", self.cov),
            ("k", self.k),
        ]
        return [Table("characteristic_value", (), rows), *warning_notes(self.warnings)]


def characteristic_value(
    values: ArrayLike, *, p: float = 0.05, family: str = "normal", cov: float | None = None
) -> CharacteristicValue:
    """The value that one more test would fall below with probability `p`.

    Parameters
    ----------
    values : array_like, shape (n,)
        Test results: at least three, or one if `cov` is given.
    p : float
        0.05 for a strength; above 0.5 for an upper value.
    family : {"normal", "lognormal"}
    cov : float, optional
        The coefficient of variation, if it is known beforehand.

    Returns
    -------
    CharacteristicValue
        `value`, in the unit of the tests, and the factor `k`.

    Notes
    -----
    k is Student's quantile for n - 1 degrees of freedom, or the normal one if `cov` is known, times
    sqrt(1 + 1/n).

    References
    ----------
    EN 1990:2002, Annex D, clause D.7.2 and Table D1.

    Examples
    --------
    >>> import rsm
    >>> found = rsm.characteristic_value([31.2, 35.9, 28.4, 33.0, 38.1])
    >>> print(f"{found.value:.1f} {found.k:.2f}")
    24.4 2.34
    """
    return characteristic_of(Observations.of(values), p, family, cov)


def characteristic_of(tests: Observations, p: float, family: str, cov: float | None) -> CharacteristicValue:
    p = require_fraction("p", p)
    logarithmic = (
        require_choice("The family of a characteristic value", family, ("normal", "lognormal")) != "normal"
    )
    if tests.side.any():
        raise InputError(
            f"The value in {tests.place(int(np.flatnonzero(tests.side)[0]))} is censored, which Annex D does "
            "not allow for. Take the fractile of the fit's predictive distribution."
        )
    tests.require(3 if cov is None else 1, "a characteristic value")
    if logarithmic:
        tests.require_positive(family)
    y = np.log(tests.values) if logarithmic else tests.values
    count, mean, known = len(y), float(tests.values.mean()), cov is not None
    if cov is None:
        spread, quantile = float(y.std(ddof=1)), stdtrit(count - 1, p)
        cov = math.sqrt(math.expm1(min(spread**2, 700))) if logarithmic else spread / abs(mean or math.nan)
    else:
        cov = require_positive("cov", cov)
        spread, quantile = math.sqrt(math.log1p(cov**2)) if logarithmic else cov * abs(mean), ndtri(p)
    k = float(quantile) * math.sqrt(1 + 1 / count)
    value = float(np.exp(y.mean() + k * spread) if logarithmic else mean + k * spread)
    warnings = []
    if not known and cov < _LEAST_COV:
        warnings.append(
            f"The tests' c.o.v. is {cov:.2g}. Where it is not known beforehand, EN 1990 advises taking at "
            f"least {_LEAST_COV:g}; this value uses the tests' own."
        )
    if value <= 0 < tests.values.min():
        warnings.append(
            'The value is not positive, though every test is. Use family="lognormal", or more tests.'
        )
    return CharacteristicValue(
        value=value,
        p=p,
        family=family,
        k=abs(k),
        count=count,
        mean=mean,
        cov=cov,
        cov_known=known,
        warnings=tuple(warnings),
    )
