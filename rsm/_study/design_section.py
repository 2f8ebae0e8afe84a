"""The `[design]` table."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reliability.errors import InputError
from reliability.names import suggestion
from rsm._study.section import Section

if TYPE_CHECKING:
    import pandas as pd

KINDS = (
    "factorial",
    "fractional_factorial",
    "plackett_burman",
    "axial",
    "central_composite",
    "box_behnken",
    "latin_hypercube",
    "sobol",
    "d_optimal",
)
# Any design can be judged against a model.
_MODEL_KEYS = {"terms", "degree"}


class DesignSection(Section):
    """`kind` names a design function, and the other keys are its keywords."""

    kind: str = "factorial"
    levels: int | dict[str, int | list[float]] | None = None
    resolution: int | None = None
    alpha: float | str | None = None
    inscribed: bool | None = None
    full_cube: bool | None = None
    runs: int | None = None
    terms: str | list[str] | None = None
    degree: int | None = None
    existing: str | None = None
    h: float | dict[str, float] | None = None
    placement: str | None = None
    bounds: dict[str, list[float]] | None = None
    around: dict[str, float] | None = None
    centre_points: int | None = None
    replicates: int | None = None
    blocks: int | None = None
    shuffle: bool | None = None
    #: Only for the file that `rsm design` writes. A model is always run in its own units.
    coded: bool = False

    def build(
        self, variables: Mapping[str, Any], folder: Path, seed: int | None, *, coded: bool = False
    ) -> pd.DataFrame:
        function = self._function()
        accepted = inspect.signature(function).parameters
        keywords = self.model_dump(
            exclude_none=True, exclude={"kind", "coded", *(_MODEL_KEYS - set(accepted))}
        )
        if self.existing is not None:
            keywords["existing"] = folder / self.existing
        try:
            return function(variables, **keywords, coded=coded, rng=seed)
        except InputError as error:
            raise InputError(f"[design]: {error}") from None

    def _function(self) -> Callable[..., pd.DataFrame]:
        from rsm import _designs

        name = self.kind.strip().lower().replace("-", "_").replace(" ", "_")
        if name not in KINDS:
            raise InputError(f"[design]: unknown kind {self.kind!r}. {suggestion(name, KINDS)}")
        function: Callable[..., pd.DataFrame] = getattr(_designs, name)
        return function
