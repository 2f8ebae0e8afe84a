"""Which variables move a response, judged from samples that were drawn for another purpose."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from reliability.arrays import Array
from reliability.variables.joint import Variables

# With less of the scatter explained, a variable that acts both ways could matter most and go unseen.
_LEAST_R2 = 0.8
_SAMPLES_A_VARIABLE = 3
#: More would cost time, and move no share by as much as a report shows.
MOST_SAMPLES = 4000


def regression_shares(variables: Variables, points: Mapping[str, Array], values: Array) -> dict[str, float]:
    """The squared slopes of a plane over the variables' normal scores, scaled to sum to one.

    It is empty where a plane fits too poorly to tell.
    """
    from scipy.stats import rankdata

    names = [name for name in variables.names if name in points]
    if not names:
        return {}
    z = np.column_stack([variables.random[name].to_normal(points[name]) for name in names])
    sound = np.isfinite(z).all(axis=1) & ~np.isnan(values)
    z, values = z[sound], values[sound]
    if len(z) < _SAMPLES_A_VARIABLE * (len(names) + 1):
        return {}
    # Scores straighten a skewed response, but bend a straight one whose samples crowd near failure.
    scales = [ndtri(rankdata(values) / (len(z) + 1)), *([values] if np.isfinite(values).all() else [])]
    r2, slopes = max((_plane(z, scale) for scale in scales), key=lambda fit: fit[0])
    if r2 < _LEAST_R2:
        return {}
    return dict(zip(names, (slopes**2 / (slopes @ slopes)).tolist(), strict=True))


def _plane(z: Array, values: Array) -> tuple[float, Array]:
    """R² and the slopes, for values scaled to a largest size of one."""
    if values.min() == values.max():
        return 0.0, np.zeros(z.shape[1])
    z, values = z - z.mean(axis=0), values / np.abs(values).max()
    slopes = np.linalg.lstsq(z, values - values.mean())[0]
    return float(1 - (values - z @ slopes).var() / values.var()), slopes
