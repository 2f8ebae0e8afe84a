"""Marginal distributions, each defined by its map from a standard normal variable."""

from reliability.variables.distributions.base import Distribution
from reliability.variables.distributions.closed_form import (
    Exponential,
    Gumbel,
    Lognormal,
    Normal,
    Uniform,
    Weibull,
)
from reliability.variables.distributions.frozen import as_distribution
from reliability.variables.distributions.numerical import Beta, Gamma, TruncatedNormal

FAMILIES: dict[str, type[Distribution]] = {
    family.family: family
    for family in (Normal, Lognormal, Gamma, Gumbel, Weibull, Uniform, Exponential, Beta, TruncatedNormal)
}

__all__ = [
    "FAMILIES",
    "Beta",
    "Distribution",
    "Exponential",
    "Gamma",
    "Gumbel",
    "Lognormal",
    "Normal",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
    "as_distribution",
]
