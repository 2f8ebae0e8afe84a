"""The surfaces of a refinement, in the model's place in a limit state."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from reliability.arrays import Array
from reliability.limit_states.source import Evaluation, Source
from rsm._surfaces.base import BaseSurface


class SurfaceSet(Source):
    """Surfaces that together stand in for one source, under that source's names for its responses."""

    inputs: tuple[str, ...]
    _thread_safe = True

    def __init__(self, surfaces: Mapping[str, BaseSurface]) -> None:
        self._surfaces = dict(surfaces)
        self.responses = tuple(surfaces)
        self.inputs = next(iter(surfaces.values())).factors

    def _evaluate(self, columns: Mapping[str, Array]) -> Evaluation:
        points = [columns[name] for name in self.inputs]
        return Evaluation({name: surface._values(points) for name, surface in self._surfaces.items()})

    def _check(self, variables: Mapping[str, Any]) -> list[str]:
        return [warning for surface in self._surfaces.values() for warning in surface._check(variables)]

    def _caveats(self, point: Mapping[str, float]) -> list[str]:
        return [warning for surface in self._surfaces.values() for warning in surface._caveats(point)]
