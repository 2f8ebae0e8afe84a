"""Copulas for pairs, each as its conditional distribution, which is all that Rosenblatt's transform needs.

The formulas are those of Aas, Czado, Frigessi and Bakken (2009), rearranged to take and give standard
normal values, so that both tails keep their digits.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp, stdtr, stdtrit

from reliability.arrays import Array
from reliability.errors import InputError, require_number
from reliability.variables.distributions.base import NORMAL_RANGE, normal_from_tails

# Closer dependence than this is one variable, and overflows.
_LARGEST_TAU = 0.99


class Copula(ABC):
    """The dependence of two variables, apart from their distributions. `tau` is Kendall's."""

    family: ClassVar[str]
    tau: float

    def __setattr__(self, name: str, value: float) -> None:
        if name in self.__dict__:
            raise AttributeError(f"A copula cannot be changed; make a new one with this {name}.")
        super().__setattr__(name, value)

    def _second(self, first: Array, u: Array) -> Array:
        """The second variable's normal value, from the first's and an independent one."""
        with np.errstate(all="ignore"):
            return _in_range(self._conditional_quantile(_in_range(first), _in_range(u)))

    def _independent(self, first: Array, second: Array) -> Array:
        """The inverse of `_second`."""
        with np.errstate(all="ignore"):
            return _in_range(self._conditional(_in_range(first), _in_range(second)))

    @abstractmethod
    def _conditional_quantile(self, first: Array, u: Array) -> Array: ...

    @abstractmethod
    def _conditional(self, first: Array, second: Array) -> Array: ...

    def _one_of(self, name: str, parameter: float | None, tau: float | None) -> float:
        if (parameter is None) == (tau is None):
            raise InputError(f"A {self.family} copula needs one of {name} and tau.")
        return require_number(name, parameter) if tau is None else self._checked(require_number("tau", tau))

    def _checked(self, tau: float) -> float:
        if abs(tau) > _LARGEST_TAU:
            raise InputError(
                f"Kendall's tau must lie from -{_LARGEST_TAU} to {_LARGEST_TAU}, and this copula's is "
                f"{tau:.4g}. For perfect dependence, use one variable in both places."
            )
        return tau

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._parameters('=')})"

    def _parameters(self, equals: str = " = ") -> str:
        return ", ".join(f"{key}{equals}{value:.6g}" for key, value in vars(self).items() if key != "tau")


class ClaytonCopula(Copula):
    """Clayton's copula: low values come together, as with two strengths.

    Parameters
    ----------
    theta, tau : float
        One of the parameter, above 0, and Kendall's tau = theta / (theta + 2).

    Examples
    --------
    >>> import rsm
    >>> rsm.ClaytonCopula(tau=0.5)
    ClaytonCopula(theta=2)
    """

    family = "clayton"

    def __init__(self, *, theta: float | None = None, tau: float | None = None) -> None:
        given = self._one_of("theta", theta, tau)
        if given <= 0:
            raise InputError(
                f"A Clayton copula needs theta or tau above 0, not {given:g}. Frank's may be negative."
            )
        self.theta = given if tau is None else 2 * given / (1 - given)
        self.tau = self._checked(self.theta / (self.theta + 2)) if tau is None else given

    def _conditional(self, first: Array, second: Array) -> Array:
        excess = self.theta * log_ndtr(first) + _log_expm1(-self.theta * log_ndtr(second))
        return np.asarray(ndtri_exp(-(1 + 1 / self.theta) * np.logaddexp(0, excess)))

    def _conditional_quantile(self, first: Array, u: Array) -> Array:
        excess = _log_expm1(-log_ndtr(u) / (1 + 1 / self.theta)) - self.theta * log_ndtr(first)
        return np.asarray(ndtri_exp(-np.logaddexp(0, excess) / self.theta))


class GumbelCopula(Copula):
    """Gumbel's copula: high values come together, as with wind and waves.

    Parameters
    ----------
    theta, tau : float
        One of the parameter, from 1 up, and Kendall's tau = 1 - 1 / theta.

    Examples
    --------
    >>> import rsm
    >>> rsm.GumbelCopula(theta=2).tau
    0.5
    """

    family = "gumbel"

    def __init__(self, *, theta: float | None = None, tau: float | None = None) -> None:
        given = self._one_of("theta", theta, tau)
        self.theta = given if tau is None else 1 / (1 - given)
        if self.theta < 1:
            raise InputError(
                f"A Gumbel copula needs theta from 1 up, or tau from 0 up, not {given:g}. Frank's may be "
                "negative."
            )
        self.tau = self._checked(1 - 1 / self.theta) if tau is None else given

    # With a and b for -log of the two probabilities, and d = log(1 + (b/a)^theta) / theta,
    # -log of the conditional probability is a (e^d - 1) + (theta - 1) d.

    def _conditional(self, first: Array, second: Array) -> Array:
        a, b = -log_ndtr(first), -log_ndtr(second)
        d = np.logaddexp(0, self.theta * (np.log(b) - np.log(a))) / self.theta
        return np.asarray(ndtri_exp(-a * np.expm1(d) - (self.theta - 1) * d))

    def _conditional_quantile(self, first: Array, u: Array) -> Array:
        a, target, rest = -log_ndtr(first), -log_ndtr(u), self.theta - 1
        # Newton's method falls straight to the root from this bound, since the function is convex.
        d = np.minimum(target / (a + rest), np.log1p(np.minimum(target / a, 1e300)))
        for _ in range(50):
            step = (a * np.expm1(d) + rest * d - target) / (a * np.exp(d) + rest)
            d = d - step
            if not (np.abs(step) > 1e-12 * d).any():
                break
        return np.asarray(ndtri_exp(-a * np.exp(_log_expm1(self.theta * d) / self.theta)))


class FrankCopula(Copula):
    """Frank's copula: dependence of either sign, which fades in both tails.

    Parameters
    ----------
    theta, tau : float
        One of the parameter and Kendall's tau; not 0.

    Examples
    --------
    >>> import rsm
    >>> round(rsm.FrankCopula(theta=10).tau, 4)
    0.6658
    """

    family = "frank"

    def __init__(self, *, theta: float | None = None, tau: float | None = None) -> None:
        from scipy.optimize import brentq

        given = self._one_of("theta", theta, tau)
        if given == 0:
            raise InputError("A Frank copula with theta or tau of 0 is independence. Leave the pair out.")
        self.theta = (
            given if tau is None else float(brentq(lambda t: _frank_tau(t) - given, -500, 500, xtol=1e-300))
        )
        self.tau = self._checked(_frank_tau(given)) if tau is None else given

    # A negative theta mirrors the first variable. For probabilities p and q, the conditional odds are
    # e^(theta (q - p)) (1 - e^(-theta q)) / (1 - e^(-theta (1 - q))).

    def _conditional(self, first: Array, second: Array) -> Array:
        theta, p, q = abs(self.theta), ndtr(np.sign(self.theta) * first), ndtr(second)
        log_odds = theta * (q - p) + np.log(np.expm1(-theta * q) / np.expm1(-theta * ndtr(-second)))
        return np.asarray(-np.sign(log_odds) * ndtri_exp(-np.logaddexp(0, np.abs(log_odds))))

    def _conditional_quantile(self, first: Array, u: Array) -> Array:
        theta, first, log_odds = abs(self.theta), np.sign(self.theta) * first, log_ndtr(u) - log_ndtr(-u)

        def below(shifted: Array) -> Array:
            return np.asarray(np.log1p(-math.expm1(-theta) / (np.exp(-shifted) + math.exp(-theta))) / theta)

        return normal_from_tails(
            below(theta * ndtr(first) + log_odds), below(theta * ndtr(-first) - log_odds)
        )


class StudentCopula(Copula):
    """Student's copula: like a correlation, but extremes of both kinds come together more often.

    Parameters
    ----------
    rho, tau : float
        One of the parameter, between -1 and 1, and Kendall's tau = 2 asin(rho) / pi.
    dof : float
        Degrees of freedom, from 1 up. The fewer, the more the extremes coincide.

    Examples
    --------
    >>> import rsm
    >>> rsm.StudentCopula(tau=1 / 3, dof=4)
    StudentCopula(rho=0.5, dof=4)
    """

    family = "student"

    def __init__(self, *, dof: float, rho: float | None = None, tau: float | None = None) -> None:
        given = self._one_of("rho", rho, tau)
        if abs(given) >= 1:
            raise InputError(f"rho must lie strictly between -1 and 1, not {given:g}.")
        if require_number("dof", dof) < 1:
            raise InputError(f"dof must be at least 1, not {dof:g}.")
        self.rho, self.dof = given if tau is None else math.sin(math.pi * given / 2), float(dof)
        self.tau = self._checked(2 * math.asin(given) / math.pi) if tau is None else given

    def _conditional(self, first: Array, second: Array) -> Array:
        centre, scale = self._given(first)
        return _student_to_normal(self.dof + 1, (_normal_to_student(self.dof, second) - centre) / scale)

    def _conditional_quantile(self, first: Array, u: Array) -> Array:
        centre, scale = self._given(first)
        return _student_to_normal(self.dof, centre + scale * _normal_to_student(self.dof + 1, u))

    def _given(self, first: Array) -> tuple[Array, Array]:
        t = _normal_to_student(self.dof, first)
        return self.rho * t, np.hypot(t, math.sqrt(self.dof)) * math.sqrt((1 - self.rho**2) / (self.dof + 1))


COPULAS: dict[str, type[Copula]] = {
    kind.family: kind for kind in (StudentCopula, ClaytonCopula, GumbelCopula, FrankCopula)
}


def _in_range(z: Array) -> Array:
    return np.clip(z, -NORMAL_RANGE, NORMAL_RANGE)


def _log_expm1(x: Array) -> Array:
    return np.asarray(x + np.log(-np.expm1(-x)))


def _normal_to_student(dof: float, z: Array) -> Array:
    # SciPy's quantile is unreliable further out.
    return np.asarray(np.sign(z) * np.abs(stdtrit(dof, np.maximum(ndtr(-np.abs(z)), 1e-90))))


def _student_to_normal(dof: float, t: Array) -> Array:
    return np.asarray(-np.sign(t) * ndtri(stdtr(dof, -np.abs(t))))


def _frank_tau(theta: float) -> float:
    from scipy.integrate import quad

    size = abs(theta)
    if size < 1e-2:
        return theta / 9 - theta**3 / 900
    debye = quad(lambda t: t / math.expm1(t), 0, min(size, 60))[0] / size
    return math.copysign(1 - 4 * (1 - debye) / size, theta)
