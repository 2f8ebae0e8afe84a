"""A region bounded by planes, `normals @ x <= limits`, and the points of it that a design would use."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog
from scipy.spatial import HalfspaceIntersection

from doe.errors import DesignError
from doe.terms import Points

# A cube then has 1,024 corners, and each further dimension takes several times as long.
MAX_DIMENSION = 10
_ON_PLANE = 1e-9
_MOST_CANDIDATES = 4000


@dataclass(frozen=True, eq=False)
class Polytope:
    """Bounded, and of a size near one. `normals` has shape (m, d)."""

    normals: Points
    limits: Points

    def holds(self, points: Points) -> NDArray[np.bool_]:
        return np.asarray((points @ self.normals.T <= self.limits + _ON_PLANE).all(axis=1))

    @cached_property
    def vertices(self) -> Points:
        size = self.normals.shape[1]
        if size > MAX_DIMENSION:
            raise DesignError(
                f"{size} factors that vary under constraints are past the limit of {MAX_DIMENSION}."
            )
        # The centre of the largest ball inside.
        rows = np.column_stack([self.normals, np.linalg.norm(self.normals, axis=1)])
        ball = linprog(-np.eye(size + 1)[-1], rows, self.limits, bounds=(None, None))
        if not ball.success or ball.x[-1] < 1e-7:
            raise DesignError("The bounds and constraints leave no room for runs. Relax one of them.")
        if size == 1:
            ends, rising = (
                self.limits / np.where(self.normals[:, 0], self.normals[:, 0], np.nan),
                self.normals[:, 0],
            )
            return np.array([[ends[rising < 0].max()], [ends[rising > 0].min()]])
        halfspaces = np.column_stack([self.normals, -self.limits])
        return distinct(HalfspaceIntersection(halfspaces, ball.x[:-1]).intersections)

    @property
    def centroid(self) -> Points:
        """Of the vertices; shape (1, d)."""
        return np.asarray(self.vertices.mean(axis=0, keepdims=True))

    def along_edges(self, parts: int) -> Points:
        """The points that divide each edge into equal parts."""
        touching, size = self._touching.astype(np.float32), self.normals.shape[1]
        first, second = np.nonzero(np.triu(touching @ touching.T >= size - 1, 1))
        # Two vertices span an edge if no third lies on all the planes that they share.
        shared = touching[first] * touching[second]
        alone = np.array([((touching @ planes) == planes.sum()).sum() == 2 for planes in shared], dtype=bool)
        start, end = self.vertices[first[alone]], self.vertices[second[alone]]
        shares = np.arange(1, parts)[:, None, None] / parts
        return np.asarray((start + shares * (end - start)).reshape(-1, size))

    def face_centres(self) -> Points:
        faces = [on for on in self._touching.T if on.sum() >= self.normals.shape[1]]
        return np.array([self.vertices[on].mean(axis=0) for on in faces])

    def candidates(self, degree: int, further: Points, rng: np.random.Generator) -> Points:
        """For an optimal design of a model of this degree, with those of `further` that lie inside."""
        outer = np.vstack([self.vertices, self.face_centres(), self.centroid])
        halfway = (self.vertices + self.centroid) / 2
        inner = np.vstack([self.along_edges(2 * degree), halfway, further[self.holds(further)]])
        return distinct(np.vstack([outer, rng.permutation(inner)[:_MOST_CANDIDATES]]))

    @cached_property
    def _touching(self) -> NDArray[np.bool_]:
        """Which planes each vertex lies on."""
        return np.asarray(np.abs(self.vertices @ self.normals.T - self.limits) < 10 * _ON_PLANE)


def distinct(points: Points) -> Points:
    """Each point once, in a fixed order."""
    return points[np.unique(points.round(8) + 0.0, axis=0, return_index=True)[1]]
