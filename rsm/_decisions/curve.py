"""The exceedance curve of a response, from independent weighted samples."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from reliability.arrays import Array
from reliability.display import Block, Note, Record, Table, warning_notes
from reliability.errors import InputError
from reliability.result import format_interval

# The curve is read to this share of the smallest probability asked for; its sample thins out beyond.
_OVERREACH = 0.1
# The rule of three, for chains in which only about one point in five is new.
_UNSEEN = 15


class Tail:
    """The probability that a quantity is at most a level, from a weighted sample."""

    def __init__(self, values: Array, weights: Array) -> None:
        order = values.argsort()
        self.values, self.weights = values[order], weights[order]
        self._below = np.r_[0.0, np.cumsum(self.weights)]

    def probability(self, level: Array, strict: bool = False) -> Array:
        counts = np.searchsorted(self.values, level, "left" if strict else "right")
        return np.asarray(np.minimum(self._below[counts], 1.0))

    def level(self, probability: Array) -> Array:
        return np.asarray(self.values.take(np.searchsorted(self._below[1:], probability), mode="clip"))


@dataclass(frozen=True, eq=False)
class Replicates:
    """Independent samples, whose scatter gives the error. `band` holds a surface's curve between two that
    allow for its error, all three from one sample."""

    tails: Sequence[Tail]
    strict: bool
    band: tuple[Tail, ...] | None = None

    @cached_property
    def pooled(self) -> Tail:
        values, weights = np.hstack([(tail.values, tail.weights) for tail in self.tails])
        return Tail(values, weights / len(self.tails))

    def cov(self, level: Array) -> Array:
        each = np.array([tail.probability(level, self.strict) for tail in self.tails])
        return np.asarray(
            each.std(axis=0, ddof=1) / math.sqrt(len(each)) / np.maximum(each.mean(axis=0), 1e-300)
        )

    def interval(self, level: Array) -> tuple[Array, Array]:
        p, pooled = self.pooled.probability(level, self.strict), self.pooled
        # Replicates that all saw nothing on one side agree, and yet leave room for a few points there.
        unseen = (
            _UNSEEN
            * pooled.weights[np.minimum(np.searchsorted(pooled.values, level), len(pooled.values) - 1)]
        )
        spread = stdtrit(len(self.tails) - 1, 0.975) * self.cov(level)
        down = up = spread
        if self.band:
            least, own, most = (
                np.maximum(tail.probability(level, self.strict), 1e-300) for tail in self.band
            )
            down, up = np.hypot(spread, np.log(own / least)), np.hypot(spread, np.log(most / own))
            unseen = np.maximum(unseen, most - own)
        low, high = p * np.exp(-down), p * np.exp(np.where(own > 1e-300, up, spread) if self.band else up)
        return np.clip(np.minimum(low, p - (p > 0.5) * unseen), 0, 1), np.minimum(
            np.maximum(high, p + unseen), 1
        )

    def level_interval(self, probability: Array) -> tuple[Array, Array]:
        """The interval of the probability, carried to the level along the curve (Woodruff, 1952)."""
        level = self.pooled.level(probability)
        factor = np.exp(
            stdtrit(len(self.tails) - 1, 0.975)
            * np.maximum(self.cov(level), self.cov(np.nextafter(level, np.inf)))
        )
        down, up = (
            level - self.pooled.level(probability / factor),
            self.pooled.level(probability * factor) - level,
        )
        if self.band:
            highest, own, lowest = (tail.level(probability) for tail in self.band)
            down, up = np.hypot(down, own - lowest), np.hypot(up, highest - own)
        return level - np.where(np.isnan(down), 0, down), level + np.where(np.isnan(up), 0, up)


@dataclass(frozen=True)
class CurvePoint:
    """The response lies beyond `value` with this `probability`; `interval` is the value's, at 95%."""

    probability: float
    value: float
    interval: tuple[float, float]


@dataclass(frozen=True)
class Exceedance:
    """The `probability` that the response lies beyond `value`, with its 95% `interval`."""

    value: float
    probability: float
    interval: tuple[float, float]


@dataclass(frozen=True, kw_only=True, repr=False)
class ResponseDistribution(Record):
    """Methods take a number or an array, and each `_interval` gives the two ends of a 95% interval.

    In `points` and `thresholds`, beyond means above for the upper `tail`, and at or below for the lower.
    """

    response: str
    tail: str
    down_to: float
    method: str
    points: tuple[CurvePoint, ...] = ()
    thresholds: tuple[Exceedance, ...] = ()
    converged: bool = True
    calls: int = 0
    fresh_runs: int = 0
    reused_runs: int = 0
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    _sample: Replicates = field(repr=False, compare=False)

    def exceedance(self, value: ArrayLike) -> Any:
        """The probability that the response is above `value`."""
        beyond = self._beyond(value)
        return _plain(beyond if self.tail == "upper" else 1 - beyond)

    def exceedance_interval(self, value: ArrayLike) -> tuple[Any, Any]:
        low, high = self._sample.interval(self._level(value))
        return (_plain(low), _plain(high)) if self.tail == "upper" else (_plain(1 - high), _plain(1 - low))

    def cdf(self, value: ArrayLike) -> Any:
        """The probability that the response is at or below `value`."""
        beyond = self._beyond(value)
        return _plain(1 - beyond if self.tail == "upper" else beyond)

    def quantile(self, probability: ArrayLike) -> Any:
        """The value that the response stays at or below with this probability."""
        return _plain(self._sign * self._sample.pooled.level(self._tail_probability(probability)))

    def quantile_interval(self, probability: ArrayLike) -> tuple[Any, Any]:
        low, high = self._value_interval(self._tail_probability(probability))
        return _plain(low), _plain(high)

    @property
    def _sign(self) -> float:
        """The samples are of the response times this, so that the tail of interest is their lower one."""
        return -1.0 if self.tail == "upper" else 1.0

    def _value_interval(self, beyond: Array) -> Array:
        with np.errstate(invalid="ignore"):
            return np.sort(self._sign * np.array(self._sample.level_interval(beyond)), axis=0)

    def _level(self, value: ArrayLike) -> Array:
        return self._sign * _numbers("The value", value)

    def _beyond(self, value: ArrayLike) -> Array:
        p = self._sample.pooled.probability(self._level(value), self._sample.strict)
        if (p < _OVERREACH * self.down_to).any():
            warnings.warn(
                f"This value lies past the end of the curve, at {self.down_to:g}, so its probability is only "
                "known to be smaller. Read exceedance_interval, or lower down_to.",
                stacklevel=3,
            )
        return p

    def _tail_probability(self, probability: ArrayLike) -> Array:
        p = _numbers("A quantile's probability", probability)
        if not ((p > 0) & (p < 1)).all():
            raise InputError("A quantile's probability must lie between 0 and 1.")
        beyond = 1 - p if self.tail == "upper" else p
        if (beyond < 0.999 * _OVERREACH * self.down_to).any():
            raise InputError(
                f"The curve reaches a probability of {self.down_to:g}. For this quantile, lower down_to."
            )
        if (1 - beyond < 10 * self._sample.pooled.weights.max()).any():
            other = "lower" if self.tail == "upper" else "upper"
            raise InputError(
                f'The sample is too thin in the {other} tail for this quantile. Use tail="{other}".'
            )
        return np.asarray(beyond)

    def _blocks(self) -> list[Block]:
        rows = [
            ("response", self.response),
            ("method", self.method),
            ("calls", self.calls),
            ("converged", self.converged),
        ]
        beyond = "probability above" if self.tail == "upper" else "probability below"
        points = [(p.probability, p.value, format_interval(p.interval)) for p in self.points]
        asked = [(t.value, t.probability, format_interval(t.interval)) for t in self.thresholds]
        return [
            Table("response_distribution", (), rows),
            *warning_notes(self.warnings),
            *map(Note, self.notes),
            Table("Quantiles", (beyond, "value", "95% interval"), points),
            *([Table("Thresholds", ("value", beyond, "95% interval"), asked)] if asked else []),
        ]


def _numbers(what: str, given: ArrayLike) -> Array:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if np.isnan(values).any():
        raise InputError(f"{what} must be a number, not {given!r}.")
    return values


def _plain(values: Array) -> Any:
    return values if np.ndim(values) else float(values)
