"""Reading responses from what an external program wrote. A doubtful number is never guessed at."""

from __future__ import annotations

import codecs
import json
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eEdD]([-+]?\d+)|(?<=\d)([-+]\d{3}))?", re.ASCII)
_READ_LIMIT = 50_000_000  # bytes, from the end


class Unreadable(Exception):
    """The message completes "The model failed at this point: ..."."""


def read_end(path: Path, limit: int = _READ_LIMIT) -> str:
    with path.open("rb") as file:
        start = file.read(2)
        skipped = max(0, path.stat().st_size - limit) // 2 * 2
        file.seek(skipped)
        content = file.read()
    encoding = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}.get(start, "utf-8")
    text = content.decode(encoding, "replace").lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    return text.partition("\n")[2] if skipped else text


def read_responses(
    text: str, names: Sequence[str], patterns: Mapping[str, str], where: str
) -> dict[str, float]:
    """By a pattern, else from a JSON object, else from `name = value`, else from a last line of bare numbers.

    Where a response appears several times, the last one counts.
    """
    text = text.replace("\u2212", "-")
    last_line = text.rstrip().rpartition("\n")[2].strip()
    document = _json_object(text) or _json_object(last_line)
    bare = re.split(r"\s*;\s*|,?\s+", last_line.strip("[]"))
    if len(bare) == 1 and last_line.count(",") == len(names) - 1:
        bare = bare[0].split(",")
    responses = {}
    for position, name in enumerate(names):
        if name in patterns:
            found = [match[1] or "" for match in re.finditer(patterns[name], text, re.MULTILINE)]
            if not found:
                raise Unreadable(f"nothing in {where} matches the pattern for {name}")
        elif name in document:
            found = ["nan" if document[name] is None else str(document[name])]
        else:
            found = _labelled(name, text)
            if not found and len(bare) == len(names) and all(_parsed(word) is not None for word in bare):
                found = [bare[position]]
            if not found:
                raise Unreadable(f"{where} holds no line '{name} = <number>'")
        if (number := _parsed(found[-1].strip())) is None:
            raise Unreadable(f"{where} gives {found[-1]!r:.60} for {name}, which is not a number")
        responses[name] = number
    return responses


def _labelled(name: str, text: str) -> list[str]:
    """The name must open its line or follow a separator: "allowed roof = 24" is not the roof."""
    label = rf"(?:^|[,;]|[=:][ \t]*\S+[ \t])[ \t]*{re.escape(name)}[ \t]*[=:][ \t]*(?=(\S*))"
    # A comma before a digit may be a decimal comma, and stays so that the word is refused.
    return [re.split(r";|,(?!\d)", word)[0] for word in re.findall(label, text, re.MULTILINE)]


def _json_object(text: str) -> dict[str, object]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return document if isinstance(document, dict) else {}


def _parsed(word: str) -> float | None:
    """Also Fortran's `1.5D+03`, and its `1.5-100` for three-digit exponents."""
    if word.lower().lstrip("+-") in ("nan", "inf", "infinity"):
        return float(word) if word.count("-") + word.count("+") < 2 else math.nan
    match = _NUMBER.fullmatch(word)
    return float(f"{match[1]}e{match[2] or match[3] or 0}") if match else None
