"""Axial points, and their distance in a central composite design (Box and Hunter, 1957)."""

from __future__ import annotations

import math

import numpy as np

from doe.terms import Points

ALPHAS = ("rotatable", "face_centred", "orthogonal", "spherical")


def axial_points(k: int) -> Points:
    """Each factor in turn at -1 and 1; shape (2k, k)."""
    return np.asarray(np.kron(np.eye(k), [[-1.0], [1.0]]) + 0.0)


def axial_distance(kind: str, k: int, cube: int, centre_points: int, blocks: int) -> float:
    """Alpha for one of `ALPHAS`, with `cube` runs in the cube and `centre_points` in each block.

    "orthogonal" makes the squares' estimates uncorrelated or, with blocks, the blocks orthogonal to the
    model; the axial points are then one block, and the cube makes the others.
    """
    if kind != "orthogonal":
        return {"rotatable": math.pow(cube, 0.25), "face_centred": 1.0, "spherical": math.sqrt(k)}[kind]
    if blocks == 1:
        return math.sqrt((math.sqrt(cube * (cube + 2 * k + centre_points)) - cube) / 2)
    return math.sqrt(cube * (2 * k + centre_points) / (2 * (cube + (blocks - 1) * centre_points)))
