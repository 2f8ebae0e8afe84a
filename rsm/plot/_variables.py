"""Plots of variables: a fit to tests, and the dependence of a pair."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from reliability.errors import InputError, require_choice
from reliability.variables.data.fitting import DistributionFit
from reliability.variables.joint import as_variables
from rsm.plot._style import BLUE, COLOURS, GREY, axes, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TICKS = (0.001, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 0.999)
# Values that span more than this factor get a logarithmic axis.
_WIDE = 30


def probability(fit: DistributionFit, name: str = "value", *, ax: Axes | None = None) -> Axes:
    """The tests on normal probability paper, with the families that fit them and the predictive law.

    Parameters
    ----------
    fit : DistributionFit
        From `rsm.fit_distribution`.
    name : str
        For the horizontal axis.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import rsm
    >>> ax = rsm.plot.probability(rsm.fit_distribution([31.2, 35.9, 28.4, 33.0, 38.1, 30.5]), "fc")
    """
    if not isinstance(fit, DistributionFit):
        raise InputError(
            f"A probability plot takes the result of fit_distribution, not {type(fit).__name__}."
        )
    ax, tests = axes(ax), fit._evidence.observations
    values, positions = tests.plotting_positions()
    reach = max(3.2, float(np.abs(ndtri(positions)).max()) + 0.2)
    u = np.linspace(-reach, reach, 200)
    for rival, colour in zip(fit._evidence.fits, COLOURS, strict=False):
        ax.plot(
            rival.distribution.from_normal(u),
            u,
            color=colour,
            linewidth=2 if colour == BLUE else 1,
            label=rival.family,
        )
    ax.plot(values, ndtri(positions), "o", color="black", markersize=4, label="tests")
    if fit._evidence.fits[0].logarithmic and tests.values.max() > _WIDE * tests.values.min():
        ax.set_xscale("log")
    for side, marker, words in ((1, ">", "above this"), (-1, "<", "below this")):
        if len(limits := tests.values[tests.side == side]):
            edge = np.full(len(limits), side * (reach - 0.15))
            ax.plot(limits, edge, marker, color=GREY, label=f"{len(limits)} {words}")
    # Its tails may be far wider than all the rest, so it does not set the axis.
    ax.set_xlim(ax.get_xlim())
    ax.plot(fit.predictive.from_normal(u), u, "--", color=BLUE, label=f"predictive {fit.family}")
    ax.set_yticks(ndtri(_TICKS), [f"{100 * p:g}%" for p in _TICKS])
    ax.set(
        xlabel=label(name, fit.distribution.unit), ylabel="probability of a lower value", ylim=(-reach, reach)
    )
    ax.legend(frameon=False, loc="lower right")
    return ax


def dependence(variables: Mapping[str, Any], x: str, y: str, *, ax: Axes | None = None) -> Axes:
    """A sample of two variables, which shows what their correlation or copula does.

    Parameters
    ----------
    variables : Variables
    x, y : str
        Names of random variables.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import rsm
    >>> laws = {"a": rsm.Normal(mean=0, std=1), "b": rsm.Normal(mean=0, std=1)}
    >>> x = rsm.Variables(laws, copula={("a", "b"): rsm.GumbelCopula(tau=0.5)})
    >>> ax = rsm.plot.dependence(x, "a", "b")
    """
    joint = as_variables(variables)
    names = [require_choice(axis, name, joint.names) for axis, name in (("x", x), ("y", y))]
    sample, ax = joint._subset(names).sample(3000, rng=0), axes(ax)
    ax.plot(sample[x], sample[y], ".", color=BLUE, markersize=3, alpha=0.5, markeredgewidth=0)
    ax.set(xlabel=label(x, joint.random[x].unit), ylabel=label(y, joint.random[y].unit))
    return ax
