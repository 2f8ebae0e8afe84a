"""The cube, the axial points and their distance in a central composite design (Box and Hunter, 1957)."""

from __future__ import annotations

import math

import numpy as np

from doe.blocking import MAX_BLOCKED_RUNS, are_orthogonal, assign_blocks, require_blockable
from doe.fractional import Fraction, fraction
from doe.terms import Points, named_terms

ALPHAS = ("rotatable", "face_centred", "orthogonal", "spherical")


def axial_points(k: int) -> Points:
    """Each factor in turn at -1 and 1; shape (2k, k)."""
    return np.asarray(np.kron(np.eye(k), [[-1.0], [1.0]]) + 0.0)


def composite_cube(k: int, full: bool, parts: int, replicates: int) -> tuple[Fraction, bool]:
    """The cube, and whether it splits into `parts` orthogonal blocks. It grows if that makes it do so."""
    smallest = cube = fraction(k, k + 1 if full else 5)
    while parts > 1:
        require_blockable(len(cube.points) * replicates, parts)
        points, terms = np.tile(cube.points, (replicates, 1)), named_terms("interaction", k)
        if are_orthogonal(points, terms, assign_blocks(points, terms, parts)):
            break
        if cube.resolution is None or parts.bit_count() > 1 or 4 * len(points) > MAX_BLOCKED_RUNS:
            return smallest, False
        cube = fraction(k, cube.resolution + 1)
    return cube, True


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
