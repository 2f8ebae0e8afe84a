"""The solvers that a study names, with their options checked before any run is spent."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from reliability.errors import InputError, require_fraction
from reliability.names import suggestion
from reliability.result import Result
from rsm import _reliability
from rsm._decisions.calibration import inverse_reliability
from rsm._study.keys.study import StudyKeys

METHODS = (
    "estimate",
    "fosm",
    "form",
    "sorm",
    "monte_carlo",
    "importance_sampling",
    "cross_entropy",
    "subset_simulation",
    "line_sampling",
    "directional_sampling",
    "system_reliability",
    "inverse_reliability",
    "refine",
)
# The study itself supplies these.
_NOT_OPTIONS = ("rng", "runs")

Solver = Callable[..., Result]


def solvers(keys: StudyKeys) -> dict[str, Solver]:
    """The study's methods, each ready for a limit state and variables."""
    for name in (*keys.methods, *keys.options):
        if name not in METHODS:
            raise InputError(f"Unknown method {name!r}. {suggestion(name, METHODS)}")
        if name not in keys.methods:
            raise InputError(f"[options.{name}] has no effect, since {name} is not among the methods.")
        if keys.methods.count(name) > 1:
            raise InputError(f"methods lists {name} twice.")
    if keys.target_cov is not None:
        require_fraction("target_cov", keys.target_cov)
        if not any(_takes_target(name, keys.options.get(name, {})) for name in keys.methods):
            raise InputError(
                f"target_cov has no effect on {' or '.join(keys.methods)} as this study sets it up."
            )
    return {name: solver(keys, name) for name in keys.methods}


def solver(keys: StudyKeys, name: str) -> Solver:
    options, accepted = dict(keys.options.get(name, {})), _keywords(name)
    known = [key for key in accepted if key not in _NOT_OPTIONS]
    for key in options:
        if key not in known:
            raise InputError(f"Unknown key options.{name}.{key}. {suggestion(key, known)}")
    for key, parameter in accepted.items():
        if parameter.default is parameter.empty and key not in options:
            raise InputError(f"{name} needs {key}, under [options.{name}].")
    if keys.target_cov is not None and _takes_target(name, options):
        options["target_cov"] = keys.target_cov
    if "rng" in accepted:
        options["rng"] = keys.seed
    return partial(_function(name), **options)


def _function(name: str) -> Solver:
    if name == "refine":
        from rsm._refinement import refine

        return refine
    if name == "inverse_reliability":
        return inverse_reliability
    function: Solver = getattr(_reliability, name)
    return function


def _keywords(name: str) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(_function(name)).parameters
    return {
        key: parameter for key, parameter in parameters.items() if parameter.kind is parameter.KEYWORD_ONLY
    }


def _takes_target(name: str, options: dict[str, Any]) -> bool:
    if name == "inverse_reliability" and options.get("method", "form") == "form":
        return False
    return "target_cov" in _keywords(name) and not options.keys() & {"target_cov", "samples"}
