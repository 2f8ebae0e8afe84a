"""Linear constraints, from text such as "water <= 0.6*cement"."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from reliability.arrays import Array
from reliability.errors import InputError
from reliability.limit_states.formula import Formula
from reliability.names import find_name, suggestion

_COMPARISON = re.compile(r"(<=?|>=?|≤|≥)")


def linear_constraints(
    texts: Sequence[str] | str,
    names: Sequence[str],
    centre: Array,
    step: Array,
    constants: Mapping[str, float],
) -> tuple[Array, Array]:
    """As `normals @ coded <= limits`, where the factors are `centre + step * coded`; shapes (m, k), (m,)."""
    texts = [texts] if isinstance(texts, str) else texts
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise InputError(f'constraints must be a list such as ["a + 2*b <= 10"], not {texts!r}.')
    size = len(names)
    checks = np.random.default_rng(0).uniform(-1, 1, (50, size))
    coded = np.vstack([np.zeros(size), np.eye(size), checks])
    values = {**constants, **dict(zip(names, (centre + step * coded).T, strict=True))}
    rows = []
    for text in texts:
        parts = _COMPARISON.split(text)
        if len(parts) < 3:
            raise InputError(f"The constraint {text!r} needs <= or >=.")
        sides = [np.broadcast_to(_side(part, text, values), len(coded)) for part in parts[::2]]
        for sign, (left, right) in zip(parts[1::2], pairwise(sides), strict=True):
            excess = left - right if sign[0] in "<≤" else right - left
            slopes = excess[1 : size + 1] - excess[0]
            rounding = 1e-10 * np.abs([left, right]).max()
            if not np.abs(excess - excess[0] - coded @ slopes).max() <= rounding:
                raise InputError(
                    f"The constraint {text!r} is not linear. Multiply a ratio out: w <= 0.6*c for w/c <= 0.6."
                )
            if not np.abs(slopes).max() > rounding:
                raise InputError(f"The constraint {text!r} holds no factor of the design.")
            rows.append(np.r_[slopes, -excess[0]] / np.linalg.norm(slopes))
    table = np.reshape(rows, (-1, size + 1))
    return table[:, :-1], table[:, -1]


def _side(part: str, text: str, values: Mapping[str, Array | float]) -> Array:
    formula, known = Formula(part), {}
    for name in formula.names:
        if found := find_name(name, values):
            known[name] = values[found]
        elif name != "pi":
            raise InputError(
                f"The constraint {text!r} names {name!r}, which is no numeric factor. "
                + suggestion(name, values)
            )
    return np.asarray(formula(known), dtype=float)
