"""Structural models of the size and kind that users bring, each with a reference failure probability.

Methods may be tuned on the groups "standard" and "development". The group "held-out" measures them
afterwards, so whoever tunes a method should neither read nor run it until then.
"""

import importlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import rsm
from benchmarks.structures.case import Array, Case

GROUPS = ("standard", "development", "held-out")
REFERENCES = Path(__file__).with_name("references.json")


@dataclass(frozen=True)
class Structure:
    """A reliability problem and its answer.

    Attributes
    ----------
    variables
        The inputs, named x000, x001, ...
    g
        Takes points of shape (n, d), in the order of `variables.names`, and gives shape (n,).
        The structure fails where g <= 0 or g is NaN.
    pf, cov
        The reference failure probability, and the coefficient of variation of that estimate.
    """

    variables: rsm.Variables
    g: Callable[[Array], Array]
    pf: float
    cov: float


def cases(group: str) -> dict[str, Case]:
    """A group's models by name, as plain numbers and functions."""
    if group not in GROUPS:
        raise ValueError(f"Unknown group {group!r}. Known: {', '.join(GROUPS)}.")
    found: dict[str, Case] = importlib.import_module(f"{__name__}.{group.replace('-', '_')}").cases()
    return found


def structures(group: str) -> dict[str, Structure]:
    """The structures of "standard", "development" or "held-out", by name."""
    references = json.loads(REFERENCES.read_text())
    return {
        name: Structure(_variables(case), case.g, references[name]["pf"], references[name]["cov"])
        for name, case in cases(group).items()
    }


def _variables(case: Case) -> rsm.Variables:
    marginals = {
        f"x{i:03}": getattr(rsm, family.title())(mean=mean, std=std)
        for i, (family, mean, std) in enumerate(case.marginals)
    }
    return rsm.Variables(marginals, correlation=case.correlation)
