"""The saved surface: one JSON document with a format, a version and a kind."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from reliability.arrays import Array
from reliability.errors import InputError
from rsm._files.access import PathLike, read_bytes, write_whole
from rsm._files.tables.encoding import decode_text
from rsm._surfaces.runs import Blocks, Runs

FORMAT = "rsm-surface"
VERSION = 1
_LARGEST_FILE = 2_000_000_000


def write_document(path: PathLike, kind: str, body: Mapping[str, Any]) -> None:
    """One line for each key, so that the head of a large file stays readable."""
    document = {"format": FORMAT, "version": VERSION, "kind": kind, **body}
    lines = [f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in document.items()]
    write_whole(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read_document(path: PathLike) -> dict[str, Any]:
    advice = "Save one with `rsm fit --save` or Surface.save."
    try:
        document = json.loads(decode_text(read_bytes(path, "surface", _LARGEST_FILE), path))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not a saved surface: its JSON cannot be read ({error}). {advice}"
        ) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not a saved surface. {advice}")
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f"The surface {path} is damaged: its version is {version!r}.")
    if version > VERSION:
        raise InputError(
            f"The surface {path} has format version {version}, and this release reads up to version "
            f"{VERSION}. Upgrade rsm-reliability."
        )
    return document


def holds_surface(path: PathLike) -> bool:
    try:
        read_document(path)
    except InputError:
        return False
    return True


def runs_document(runs: Runs) -> dict[str, Any]:
    """The keys that `runs_from_document` reads."""
    columns: dict[str, Any] = {
        "rows": runs.rows.tolist(),
        "points": runs.points.tolist(),
        "observed": runs.observed.tolist(),
    }
    if runs.weights is not None:
        columns["weights"] = {"column": runs.weights_column, "values": runs.weights.tolist()}
    if blocks := runs.blocks:
        columns["blocks"] = {"column": blocks.column, "labels": blocks.labels, "index": blocks.index.tolist()}
    return {"response": runs.response, "factors": runs.factors, "units": runs.units, "runs": columns}


def runs_from_document(document: Mapping[str, Any]) -> Runs:
    """Raises KeyError, TypeError or ValueError for a damaged document; `load_surface` words them."""
    stored, factors = document["runs"], texts(document["factors"], "factors")
    count = len(stored["observed"])
    if not count or not factors or len(set(factors)) < len(factors):
        raise ValueError("it needs runs, and factors with different names")
    weights = column = blocks = None
    if "weights" in stored:
        (column,) = texts([stored["weights"]["column"]], "weights")
        weights = numbers(stored["weights"]["values"], (count,), "weights")
        if weights.min() <= 0:
            raise ValueError("weights must be positive")
    if "blocks" in stored:
        name, *labels = texts([stored["blocks"]["column"], *stored["blocks"]["labels"]], "blocks")
        index = numbers(stored["blocks"]["index"], (count,), "blocks")
        if set(index.tolist()) != set(range(len(labels))):
            raise ValueError("blocks do not match their labels")
        blocks = Blocks(name, tuple(labels), index.astype(np.intp))
    units = dict(document["units"])
    return Runs(
        factors=factors,
        response=texts([document["response"]], "response")[0],
        points=numbers(stored["points"], (count, len(factors)), "points"),
        observed=numbers(stored["observed"], (count,), "observed"),
        units=dict(zip(units, texts(list(units.values()), "units"), strict=True)),
        rows=numbers(stored["rows"], (count,), "rows").astype(np.intp),
        weights=weights,
        weights_column=column,
        blocks=blocks,
    )


def numbers(values: Any, shape: tuple[int, ...], key: str) -> Array:
    array = np.array(values, dtype=float)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"{key} must hold {' by '.join(map(str, shape))} finite numbers")
    return array


def texts(values: Any, key: str) -> tuple[str, ...]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise ValueError(f"{key} must hold text")
    return tuple(values)
