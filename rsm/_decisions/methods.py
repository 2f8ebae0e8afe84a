"""What the decisions share: the choice of a method, and the count of calls."""

from __future__ import annotations

from collections.abc import Sequence

from reliability.errors import require_choice


def chosen_method(method: str | None, choices: Sequence[str], costly: bool, otherwise: str) -> str:
    """Unless the user chooses, a costly model is refined."""
    return require_choice(
        "method", ("refine" if costly else otherwise) if method is None else method, choices
    )
