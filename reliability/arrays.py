"""Array types and the `rng=` convention."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from reliability.errors import InputError

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

#: Numbers in a block of samples: few enough to stay in the processor's cache.
BLOCK_VALUES = 65_536


def keep_freed_memory() -> None:
    """Have the allocator reuse a block's arrays, not return them to the system and fault them in again.

    glibc keeps twice the largest allocation that has been freed (see M_MMAP_THRESHOLD in mallopt(3)). This
    one is never touched, so it costs nothing there or elsewhere.
    """
    np.empty(16 * BLOCK_VALUES)


def generator(rng: Seed) -> np.random.Generator:
    """The generator for a user's `rng=`."""
    if isinstance(rng, np.random.RandomState):  # it cannot spawn, as SciPy's Sobol sequences need
        return np.random.default_rng(rng.randint(2**31 - 1, size=4))
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be a whole number from 0 up, a NumPy Generator or None, not {rng!r}."
        ) from None
