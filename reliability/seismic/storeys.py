"""A building that fails with its weakest storey (Esteva 1984, section 4)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp

from reliability.display import Block, Record, Table
from reliability.distributions import Lognormal
from reliability.errors import InputError, require_count, require_number, require_positive
from reliability.seismic.averages import normal_nodes
from reliability.seismic.inputs import positive_list, require_at_most, require_kind


@dataclass(frozen=True)
class Building:
    """Lambda is the least, over the storeys, of ln(failure intensity / design intensity)."""

    storeys: int
    lambda_mean: float
    lambda_variance: float
    #: The failure rate over the rate at which the design intensity is exceeded.
    rate_ratio: float
    #: What the design intensity must be multiplied by to fail as rarely as one storey does.
    design_factor: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Multistorey(Record):
    """A `Building` for each number of storeys."""

    buildings: tuple[Building, ...]
    warnings: tuple[str, ...] = ()

    def _blocks(self) -> list[Block]:
        header = ("storeys", "mean of lambda", "variance", "rate ratio", "design factor")
        return [Table("Weakest storey", header, [tuple(vars(b).values()) for b in self.buildings])]


def multistorey(
    capacity_ratio: Lognormal, *, storeys: Sequence[int], correlation: float, r: float
) -> Multistorey:
    """Exact results for equally designed storeys, under a hazard that falls as `intensity ** -r`.

    `capacity_ratio` is one storey's failure intensity over the design intensity, and `correlation`
    is that of its logarithm between any two storeys. The logarithm is then a normal part shared by
    all storeys plus each one's own, and only the least of the own parts needs a quadrature.
    """
    ratio = require_kind("capacity_ratio", capacity_ratio, Lognormal, "a Lognormal")
    r = require_positive("r", r)
    if not 0 <= require_number("correlation", correlation) <= 1:
        raise InputError(f"The correlation between storeys must lie from 0 to 1, not {correlation:g}.")
    counts = [require_count("storeys", n) for n in positive_list("storeys", storeys).tolist()]
    shared, own = (ratio.log_std * math.sqrt(share) for share in (correlation, 1 - correlation))
    log_median = math.log(ratio.median)
    u, log_weights = normal_nodes()
    buildings = []
    for n in counts:
        log_least = log_weights + math.log(require_at_most("storeys", n, 10_000)) + (n - 1) * log_ndtr(-u)
        mean = float(np.exp(log_least) @ u)
        variance = float(np.exp(log_least) @ (u - mean) ** 2)
        log_own = float(logsumexp(log_least - r * own * u))
        buildings.append(
            Building(
                storeys=n,
                lambda_mean=log_median + own * mean,
                lambda_variance=shared**2 + own**2 * variance,
                rate_ratio=math.exp(-r * log_median + (r * shared) ** 2 / 2 + log_own),
                design_factor=math.exp(log_own / r - r * own**2 / 2),
            )
        )
    return Multistorey(buildings=tuple(buildings))
