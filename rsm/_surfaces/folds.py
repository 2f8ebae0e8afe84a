"""The folds of a cross-validation."""

from __future__ import annotations

import numpy as np

from reliability.arrays import Mask


def folds(runs: int, count: int) -> list[Mask]:
    """Which runs each fold holds out. They are shuffled, since designs are ordered, and always alike."""
    labels = np.random.default_rng(0).permutation(runs) % count
    return [labels == fold for fold in range(min(count, runs))]
