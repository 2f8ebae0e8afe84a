"""What the words above a record state: its unit, time step and count. Nothing is inferred from the values."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from reliability.seismic.motion import acceleration_unit

_NUMBER = r"(?:\d+[.,]\d+|\d+\.?|[.,]\d+)(?:e[-+]?\d+)?"
_IS = r"[\s=:,;\"]*(?:of\s+|is\s+)?"
_PER_SECOND_SQUARED = r"(?:[cm]?m|in|ft)(?: ?/ ?s(?:ec)?(?:(?:\^|\*\*)?2|/s(?:ec)?|s)|[ ·*]?s\^?-2)"
# A unit that is multiplied or divided, such as g/10 or 0.001 g, is not that unit.
_UNIT = re.compile(
    rf"(?<![a-z%/])(?<![0-9*×])(?<![0-9*×%] )(?<! of a )(?<!ths of )(?P<unit>{_PER_SECOND_SQUARED}|gals?|g)"
    r"(?![a-z0-9])(?![)\]]?\s*[/*x×]\s*\d)"
)
_BEFORE_G = re.compile(r"(?:^|[(\[,;\t|\"]|\bunits?\b.{0,12}|\bin|acc\w*[ /_]|\ba[_/]|^\W*s(?:ec)?)\s*$")
_AFTER_G = re.compile(r"\s*(?:$|[)\],;\t|\"'])|\.(?:\s|$)|\s")
_ABOUT_THE_PEAK = re.compile(r"\b(?:pga|peak|max\w*|min\w*|gravity)\b[^,;\t]*$")
_NUMBERS_FIRST = re.compile(rf"(\d+)[\s,]+({_NUMBER})[\s,]+npts\W+dt")
_STEP = re.compile(
    rf"(?:\bdt|\bdelta[ _]?t|δt|time[ _-]?(?:step|increment|interval)|sampl\w+[ _](?:interval|period)|"
    rf"spacing|intervals of)(?:[ _]?[(\[]?(?P<before>ms|s|sec)\b[)\]]?)?{_IS}(?P<value>{_NUMBER})"
    r"\s*(?P<after>ms|milli)?"
)
_RATE = re.compile(rf"sampl\w+[ _](?:rate|freq\w*)(?: ?[(\[]hz[)\]])?{_IS}({_NUMBER})(?![\d.,]*\s*(?:m?s|k))")
_COUNT = re.compile(
    rf"(?:\bnpts|\bndata|(?:number|no\.?) of (?:data )?(?:points|values|samples)){_IS}(\d+)(?![.,]?\d)"
    r"|^\W*(\d+) (?:data )?(?:points|values|samples)\b(?! (?:a|per|across|in|each)\b)"
)
_OTHER_QUANTITY = re.compile(r"\b(velocity|displacement) (?:time (?:series|history)|data)")
_KEY = r"^\W*(?:(?:data|signal|record|series|motion|output|physical)[ _]?)?"
_STATED_QUANTITY = re.compile(
    rf"{_KEY}(?:type|quantity|kind|contents?|measure\w*)\s*[:=]\W*(?:ground |acceleration )?"
    r"(vel\w*|disp\w*|(?:response |fourier )?spectr\w+)",
    re.MULTILINE,
)
_OTHER_UNIT = re.compile(
    r"(?:^\W*(?:data[ _])?units?\s*[:=]|\bunits of)\W*"
    r"((?:[cmn]?m|in|ft)(?:/s(?:ec)?)?|counts)[\s.)\]\"',;]*?$",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Header:
    """Each field holds every different value that is stated."""

    units: set[str]
    steps: set[float]
    counts: set[int]
    #: Such as "velocity" or "values in counts", if the file says that it holds that.
    other_quantity: str | None
    milliseconds: bool


def read_header(lines: list[str]) -> Header:
    lines = [_folded(line[:1000]) for line in lines]
    steps: set[float] = set()
    counts: set[int] = set()
    for line in lines:
        if first := _NUMBERS_FIRST.search(line):
            counts.add(int(first[1]))
            steps.add(_float(first[2]))
        for step in _STEP.finditer(line):
            steps.add(_float(step["value"]) / (1000 if step["after"] or step["before"] == "ms" else 1))
        steps |= {1 / _float(rate) for rate in _RATE.findall(line) if _float(rate)}
        counts |= {int(after or before) for after, before in _COUNT.findall(line)}
    text = "\n".join(lines)
    units = {unit for line in lines for unit in units_in(line)}
    other = _STATED_QUANTITY.search(text) or (
        None if "acceleration" in text else _OTHER_QUANTITY.search(text)
    )
    other_unit = None if units else _OTHER_UNIT.search(text)
    return Header(
        units=units,
        steps=steps,
        counts=counts,
        other_quantity=other[1] if other else f"values in {other_unit[1]}" if other_unit else None,
        milliseconds=re.search(r"\b(?:t|time)[ _]?[(\[]?ms\b|^\W*ms\b", text, re.MULTILINE) is not None,
    )


def units_in(line: str) -> set[str]:
    line = _folded(line)
    found = set()
    for match in _UNIT.finditer(line):
        before = line[: match.start()]
        # A lone g is also an initial, or part of a station's name.
        meant = match["unit"] != "g" or (_BEFORE_G.search(before) and _AFTER_G.match(line, match.end()))
        if meant and not _ABOUT_THE_PEAK.search(before):
            found.add(acceleration_unit(match["unit"]))
    return found


def column_labels(lines: list[str], width: int) -> list[str] | None:
    """The labels of the columns, each with the unit under it, if the header ends with them."""
    rows: list[list[str]] = []
    for line in reversed(lines[-2:]):
        text = line.lstrip("#%! ").rstrip(",;")
        separator = next((mark for mark in "\t;|," if mark in text), r"\s+(?![(\[\s])")
        cells = re.split(separator if len(separator) > 1 else re.escape(separator), text)
        if len(cells) != width or "npts" in text.lower():
            break
        rows.insert(0, [cell.strip('" ') for cell in cells])
    return [", ".join(parts) for parts in zip(*rows, strict=True)] or None


def _folded(line: str) -> str:
    return unicodedata.normalize("NFKC", line).lower().replace("−", "-")


def _float(text: str) -> float:
    return float(text.replace(",", "."))
