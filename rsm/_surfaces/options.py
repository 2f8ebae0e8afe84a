"""The options of a fit, and which kinds of surface take which."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from reliability.variables.joint import Variables

KINDS = ("polynomial", "kriging", "chaos")
_POLYNOMIAL_ONLY = ("terms", "degree", "select", "coding")
# These describe the runs themselves, so a kind that cannot take them cannot be fitted at all.
_OF_THE_RUNS = ("block", "weights", "categorical", "mixture")


@dataclass(frozen=True)
class FitOptions:
    terms: str | Sequence[str] | None = None
    degree: int | None = None
    block: str | None = None
    weights: str | None = None
    log: bool = False
    select: str | None = None
    coding: Mapping[str, Sequence[float]] | None = None
    variables: Variables | None = None
    categorical: tuple[str, ...] = ()
    #: The components, which lead the factors.
    mixture: tuple[str, ...] = ()

    def refusal(self, kind: str, *, among_others: bool = False) -> str | None:
        """Why this kind cannot be fitted so. `among_others` lets it pass over what is meant for them."""
        if kind in ("polynomial", "best"):
            return None
        for name in (*_OF_THE_RUNS, *(() if among_others else _POLYNOMIAL_ONLY)):
            if getattr(self, name) not in (None, {}, ()):
                return f'{name} is for kind = "polynomial", not for {kind}.'
        if kind == "kriging" and self.log and not among_others:
            return "Kriging finds its own transform of the response, so it takes no log."
        return None
