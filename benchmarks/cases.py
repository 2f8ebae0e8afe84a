"""Limit states with known failure probabilities.

`standard_cases` reads limit_states.json, whose RP cases are from the TNO black-box reliability challenge.
`hard_cases` are our own; each reference is a closed form or a one-dimensional integral.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import integrate, special, stats
from scipy.special import ndtr

import rsm
from reliability.arrays import Array
from reliability.variables.distributions import FAMILIES


@dataclass(frozen=True)
class Case:
    g: Any
    variables: Any
    pf: float


def standard_cases() -> dict[str, Case]:
    def variable(distribution: str, **parameters: Any) -> Any:
        return FAMILIES[distribution](**parameters)

    return {
        name: Case(
            case["g"], rsm.Variables({k: variable(**v) for k, v in case["variables"].items()}), case["pf"]
        )
        for name, case in json.loads(Path(__file__).with_name("limit_states.json").read_text()).items()
    }


def normals(count: int) -> Any:
    return rsm.Variables({f"u{i:03}": rsm.Normal(mean=0, std=1) for i in range(count)})


def rotated(count: int, margin: Callable[[Array], Array], pf: float) -> Case:
    """`margin` takes standard normals of shape (count, n), here turned so that no axis is special."""
    rotation = stats.ortho_group.rvs(count, random_state=count)
    return Case(
        lambda **u: margin(rotation @ np.array([u[name] for name in sorted(u)])), normals(count), float(pf)
    )


def _mean_over(density: Any, function: Callable[[float], float]) -> float:
    low, high = density.ppf(1e-18), density.isf(1e-18)
    knots = np.linspace(low, high, 40)
    return float(
        integrate.quad(lambda t: density.pdf(t) * function(t), low, high, points=knots, epsabs=0, limit=400)[
            0
        ]
    )


def _either(*probabilities: float) -> float:
    return -math.expm1(sum(math.log1p(-p) for p in probabilities))


def _hidden_mode(u: Array) -> Array:
    """The gradient leads to a mode at 5; one at 3.8 shows itself only from 3.3 on."""
    return np.asarray(np.minimum(np.where(u[0] < 3.3, 6.0, 3.8 - u[0]), 5 - u[1]))


def hard_cases() -> dict[str, Case]:
    normal = stats.norm()
    resistance, load = rsm.Lognormal(mean=3e9, cov=0.2), rsm.Lognormal(mean=1e-9, cov=0.3)
    log_covariance = math.log1p(0.6 * 0.2 * 0.3)
    log_margin = math.log(resistance.median / load.median / 1e18)
    log_spread = math.sqrt(resistance.log_std**2 + load.log_std**2 - 2 * log_covariance)
    gumbel, weibull = rsm.Gumbel(mean=10, std=2), rsm.Weibull(mean=60, cov=0.08)
    return {
        "plane, pf 1e-12": rotated(5, lambda u: 7.0345 - u[0], ndtr(-7.0345)),
        "plane, 50 variables": rotated(50, lambda u: 1e-12 * (4.5 - u[0]), ndtr(-4.5)),
        "two sides, 50 variables": rotated(50, lambda u: 4 - abs(u[0]), 2 * ndtr(-4)),
        "two sides, pf 1e-12": rotated(3, lambda u: 7.13 - abs(u[0]), 2 * ndtr(-7.13)),
        "twenty modes": rotated(20, lambda u: 4 - u.max(axis=0), _either(*[ndtr(-4)] * 20)),
        "five in parallel": rotated(8, lambda u: 1.5 - u[:5].min(axis=0), ndtr(-1.5) ** 5),
        "hidden mode": rotated(2, _hidden_mode, _either(ndtr(-3.8), ndtr(-5))),
        "hidden mode, 30 variables": rotated(30, _hidden_mode, _either(ndtr(-3.8), ndtr(-5))),
        "near spike, far wall": rotated(
            2,
            lambda u: np.minimum(np.maximum(2.5 - u[0], 100 * abs(u[1]) - 0.2), 3.3 + u[0]),
            ndtr(-2.5) * (2 * ndtr(0.002) - 1) + ndtr(-3.3),
        ),
        "pass or fail": rotated(3, lambda u: np.where(u[0] > 4, -1.0, 1.0), ndtr(-4)),
        "pass or fail, 20 variables": rotated(
            20, lambda u: np.where(abs(u[0]) > 3.5, -1.0, 1.0), 2 * ndtr(-3.5)
        ),
        "staircase": rotated(10, lambda u: 3.5 - np.floor(u[0]), ndtr(-4)),
        "jump behind a slope": rotated(
            6, lambda u: np.where(u[0] > 3.6, -1.0, 4.2 - u[1]), _either(ndtr(-3.6), ndtr(-4.2))
        ),
        "outside a circle": rotated(2, lambda u: 20 - (u**2).sum(axis=0), stats.chi2(2).sf(20)),
        "outside a sphere, 20 variables": rotated(
            20, lambda u: 60 - (u**2).sum(axis=0), stats.chi2(20).sf(60)
        ),
        "island": rotated(2, lambda u: (u[0] - 4) ** 2 + u[1] ** 2 - 0.25, stats.ncx2(2, 16).cdf(0.25)),
        "thin band": rotated(4, lambda u: abs(u[0] - 3) - 0.05, ndtr(-2.95) - ndtr(-3.05)),
        "concave, 10 variables": rotated(
            10,
            lambda u: 6 - u[0] - 0.1 * (u[1:] ** 2).sum(axis=0),
            _mean_over(stats.chi2(9), lambda r: ndtr(0.1 * r - 6)),
        ),
        "convex, 50 variables": rotated(
            50,
            lambda u: 1 - u[0] + 0.08 * (u[1:] ** 2).sum(axis=0),
            _mean_over(stats.chi2(49), lambda r: ndtr(-0.08 * r - 1)),
        ),
        "four corners": rotated(
            2,
            lambda u: 12.5 - abs(u[0] * u[1]),
            2 / math.pi * integrate.quad(special.k0, 12.5, 60, epsabs=0)[0],
        ),
        "ripples": rotated(
            3,
            lambda u: 4 - u[0] + 0.8 * np.sin(6 * u[1]),
            _mean_over(normal, lambda t: ndtr(-4 - 0.8 * math.sin(6 * t))),
        ),
        "correlated, 1e9 beside 1e-9": Case(
            "1e12 * (R - 1e18 * S)",
            rsm.Variables({"R": resistance, "S": load}, correlation={("R", "S"): 0.6}),
            float(ndtr(-log_margin / log_spread)),
        ),
        "Weibull against Gumbel": Case(
            "R - S",
            rsm.Variables({"R": weibull, "S": gumbel}),
            _mean_over(normal, lambda t: weibull.cdf(max(gumbel.from_normal(t), 0))),
        ),
    }
