"""What the seismic analyses of one study share: its responses, its random streams and its output."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from reliability.errors import InputError
from reliability.limit_states.formula import Formula
from reliability.limit_states.limit_state import LimitState
from reliability.limit_states.source import Source
from reliability.variables.joint import Variables
from rsm._study.findings import Findings
from rsm._study.keys.seismic import SeismicSection
from rsm._study.study import Study, gives


class Job:
    def __init__(self, study: Study, keys: SeismicSection) -> None:
        self.study, self.keys, self.findings = study, keys, Findings()

    @cached_property
    def variables(self) -> Variables:
        section = self.study.keys.surface
        return (
            section.variables(self.study.variables, self.study.surfaces())
            if section
            else self.study.variables
        )

    def response(self, formula: str) -> LimitState:
        """A formula in the variables and responses. Where a surface gives a response, it spares the model."""
        sources: list[Source] = []
        for name in Formula(formula).names:
            givers: list[Source] = [surface for surface in self.study.surfaces() if gives(surface, name)]
            if not givers and (model := self.study.model()) is not None and gives(model, name):
                givers = [model]
            sources += [source for source in givers if source not in sources]
        return LimitState(formula, *sources)

    def on(self, *formulas: object) -> str:
        """What a result rests on. Anything but text stands for a value that was given outright."""
        sources = [
            s for formula in formulas if isinstance(formula, str) for s in self.response(formula).sources
        ]
        if any(not source._costly for source in sources):
            return "surface"
        return "model" if sources else "formula"

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream of its own, so that adding one analysis changes no other."""
        return np.random.default_rng([self.study.seed, zlib.crc32(purpose.encode())])


@contextmanager
def key(name: str) -> Iterator[None]:
    """Bad input in here is reported with this key."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In seismic.{name}: {error}") from None
