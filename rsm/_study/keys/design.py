"""The `[design]` table."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from reliability.errors import InputError
from reliability.names import suggestion
from rsm._study.keys.section import Section

if TYPE_CHECKING:
    import pandas as pd

    from rsm._designs.summary import DesignEvaluation
    from rsm._study.keys.surface import SurfaceSection

KINDS = (
    "factorial",
    "fractional_factorial",
    "plackett_burman",
    "definitive_screening",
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
    categorical: dict[str, list[str | float]] | None = None
    constraints: list[str] | None = None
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
        self,
        variables: Mapping[str, Any],
        folder: Path,
        seed: int | None,
        *,
        coded: bool = False,
        **table_options: str,
    ) -> pd.DataFrame:
        """The runs. A design that cannot estimate the `terms` or `degree` stated for it is refused."""
        from rsm._designs import evaluate_design
        from rsm._files.tables import read_table

        function = _function(self.kind)
        keywords = self.model_dump(exclude_none=True, exclude={"kind", "coded", *_MODEL_KEYS})
        model = self.model_dump(exclude_none=True, include=_MODEL_KEYS)
        accepted = inspect.signature(function).parameters
        if unused := [key for key in keywords if key not in accepted]:
            kinds = [kind for kind in KINDS if unused[0] in inspect.signature(_function(kind)).parameters]
            raise InputError(f"[design]: {unused[0]} is for {', '.join(kinds)}; not for {function.__name__}.")
        try:
            if self.existing is not None:
                keywords["existing"] = read_table(folder / self.existing, **table_options)
            design = function(
                variables, **keywords, **(model if "terms" in accepted else {}), coded=coded, rng=seed
            )
            if model and not (evaluation := evaluate_design(design, **model)).estimable:
                raise InputError(evaluation.warnings[0])
        except InputError as error:
            raise InputError(f"[design]: {error}") from None
        return design

    def evaluate(
        self, design: pd.DataFrame, variables: Mapping[str, Any], surface: SurfaceSection | None
    ) -> DesignEvaluation:
        """For the model stated here, or else the one that the study fits, or else the design's own."""
        from rsm._designs import evaluate_design

        if self.terms is not None or self.degree is not None or surface is None or surface.file is not None:
            return evaluate_design(design, variables, terms=self.terms, degree=self.degree)
        # The other kinds find their own form, and need only that every factor varies on its own.
        default = "quadratic" if surface.kind == "polynomial" else "linear"
        terms = default if surface.terms is None and surface.degree is None else surface.terms
        return evaluate_design(design, variables, terms=terms, degree=surface.degree, factors=surface.factors)

    def overridden(self, keys: Mapping[str, Any]) -> DesignSection:
        """With the command line's options. Another kind leaves behind the keys that it does not take."""
        kept = self.model_dump(exclude_none=True)
        if "kind" in keys:
            accepted = {*inspect.signature(_function(keys["kind"])).parameters, *_MODEL_KEYS}
            kept = {key: value for key, value in kept.items() if key in accepted}
        if _MODEL_KEYS & set(keys):
            kept = {key: value for key, value in kept.items() if key not in _MODEL_KEYS}
        merged = {
            key: kept[key] | value if isinstance(value, dict) and isinstance(kept.get(key), dict) else value
            for key, value in keys.items()
        }
        try:
            return DesignSection.model_validate(kept | merged)
        except ValidationError as error:
            key = str(error.errors()[0]["loc"][0])
            raise InputError(f"--{key} cannot be {keys[key]!r}. See rsm design --help.") from None


def _function(kind: str) -> Callable[..., pd.DataFrame]:
    from rsm import _designs

    name = kind.strip().lower().replace("-", "_").replace(" ", "_")
    if name not in KINDS:
        raise InputError(f"Unknown kind of design {kind!r}. {suggestion(name, KINDS)}")
    function: Callable[..., pd.DataFrame] = getattr(_designs, name)
    return function
