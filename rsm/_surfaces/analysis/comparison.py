"""How the kinds of surface fared on one table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from reliability.display import Block, Note, Record, Table
from rsm._surfaces.fitted import FittedSurface
from rsm._surfaces.storage import numbers, texts


@dataclass(frozen=True)
class Score:
    """`error` is the root mean square error at runs left out, in the response's units."""

    kind: str
    form: str
    error: float
    predicted_r2: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Record):
    """The kinds that were fitted, best first, and why any other was not."""

    folds: int
    scores: tuple[Score, ...]
    not_fitted: dict[str, str]
    #: The fitted surfaces by kind. A saved surface does not hold its rivals.
    surfaces: dict[str, FittedSurface] = field(default_factory=dict, repr=False, compare=False)

    def _blocks(self) -> list[Block]:
        rows = [(s.kind, s.form, s.error, f"{s.predicted_r2:.6g}") for s in self.scores]
        title = f"Kinds of surface, best first, by {self.folds}-fold cross-validation"
        table = Table(title, ("kind", "form", "rms error", "predicted R²"), rows)
        reasons = [Note(f"Not compared: {kind}. {reason}") for kind, reason in self.not_fitted.items()]
        return [*[table] * bool(rows), *reasons]


def comparison_from_document(stored: Mapping[str, Any]) -> Comparison:
    scores = []
    for score in stored["scores"]:
        kind, form = texts([score["kind"], score["form"]], "comparison")
        errors = numbers([score["error"], score["predicted_r2"]], (2,), "comparison")
        scores.append(Score(kind, form, *errors.tolist()))
    reasons = dict(stored["not_fitted"])
    texts(list(reasons.values()), "comparison")
    return Comparison(folds=int(stored["folds"]), scores=tuple(scores), not_fitted=reasons)
