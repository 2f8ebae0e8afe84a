"""The formats of the strong-motion networks: K-NET and KiK-net, COSMOS, CSMIP Volume 2 and USGS SMC.

ESM's `KEY: VALUE` header needs no reader of its own.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reliability.arrays import Array
from reliability.errors import InputError
from rsm._files.records.header import units_in

_NUMBER = r"(\d*\.?\d+(?:e[-+]?\d+)?)"
_KNET_SCALE = re.compile(rf"^Scale Factor\s+{_NUMBER} ?\((.+)\) ?/ ?{_NUMBER}", re.I | re.M)
_COSMOS_REALS = re.compile(r"\s*(\d+) Real-header values follow", re.I)
_COSMOS_DATA = re.compile(r"\s*(\d+) ([a-z][a-z. ]*?) (?:pts|points)\b.*units ?= ?([^,(]+)", re.I)
_CSMIP_DATA = re.compile(rf"\s*(\d+) points of (\w+) data equally spaced at +{_NUMBER} +sec(.*)", re.I)
_SMC_KIND = re.compile(
    r"\d (UNKNOWN|(?:UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER.*?)\s*", re.I
)
_FORTRAN_FORMAT = re.compile(r"\(\s*\d*(?:p,?\d*)?[efgi](\d+)", re.I)
_CONVERT = "Convert it to a column of accelerations, as ObsPy and gmprocess can, and give unit and dt."
_UNREAD = {
    "CSMIP Volume 1": re.compile(rb"\A\s*Uncorrected Accelerogram Data(?!.*Format v)", re.I),
    "miniSEED": re.compile(rb"\A(?:[\d ]{6}[DRQM][ \0].{12,60}\0|MS\x03)", re.S),
    # The version of its header, and the mark of a value that is not set.
    "SAC": re.compile(rb"\A(?=.{304}(?:[\6\7]\0\0\0|\0\0\0[\6\7])).{440,632}-12345", re.S),
    "ASDF or another HDF5 format": re.compile(rb"\A\x89HDF"),
    "Kinemetrics EVT": re.compile(rb"\AK[\0\1].{14}KMI", re.S),
}


@dataclass(frozen=True)
class Channel:
    values: Array
    dt: float
    #: Those that the file states for it.
    units: set[str]
    #: What it measures, in the file's words.
    quantity: str = "acceleration"


def require_readable_format(content: bytes, path: str) -> None:
    for name, signature in _UNREAD.items():
        if signature.match(content[:1000]):
            raise InputError(f"{path} is in {name}, which is not read here. {_CONVERT}")


def network_channels(text: str, path: str) -> list[Channel]:
    """The file's channels of acceleration; none if it is in no network's format."""
    head = text[:10_000]
    if scale := _KNET_SCALE.search(head):
        return [_knet(text, scale, path)]
    top = head.split("\n")
    if len(top) > 27 and (kind := _SMC_KIND.fullmatch(top[0])):
        channels = [_smc(text.split("\n"), kind[1].lower(), path)]
    elif any(map(_COSMOS_REALS.match, top)):
        channels = list(_cosmos(text.split("\n"), path))
    elif any(map(_CSMIP_DATA.match, top)):
        channels = list(_csmip(text.split("\n"), path))
    else:
        return []
    accelerations = [channel for channel in channels if "acc" in channel.quantity]
    if not accelerations:
        found = f"holds {channels[0].quantity}, not acceleration" if channels else "holds no time series"
        raise InputError(f"{path} {found}.")
    return accelerations


def _knet(text: str, scale: re.Match[str], path: str) -> Channel:
    """Counts, whose offset is the recorder's and no motion of the ground."""
    rate = re.search(rf"^Sampling Freq\S*\s+{_NUMBER}", text, re.M)
    duration = re.search(rf"^Duration Time\S*\s+{_NUMBER}", text, re.M)
    memo = re.search(r"^Memo.*\n", text, re.M)
    if not (rate and duration and memo and float(rate[1]) and float(scale[3])):
        raise InputError(f"{path} has a K-NET scale factor, but its header is cut short or damaged.")
    first = text.count("\n", 0, memo.end()) + 1
    rows = enumerate(text[memo.end() :].split("\n"), first)
    counts = np.array([_float(cell, number, path) for number, line in rows for cell in line.split()])
    # A duration in whole seconds may have been rounded up.
    least = round((float(duration[1]) - duration[1].isdigit()) * float(rate[1]))
    if len(counts) < max(least, 2):
        raise InputError(f"{path} is truncated: it states {duration[1]} s, and holds {len(counts):,} values.")
    values = (counts - counts.mean()) * float(scale[1]) / float(scale[3])
    return Channel(values, 1 / float(rate[1]), units_in(f"({scale[2]})"))


def _smc(lines: list[str], kind: str, path: str) -> Channel:
    """11 lines of text, 48 integers, 50 reals, comments, and the values in cm/s²."""
    integers, reals = _fields(lines, 11, 48, 10, path), _fields(lines, 17, 50, 15, path)
    comments, count, rate = int(integers[15]), int(integers[16]), float(reals[1])
    # 1.7e38 marks a value that is not set, as the rate is where each value has its own time.
    if not 0 < rate < 1e30:
        raise InputError(f"{path} is an SMC file with no even time step. Take its corrected accelerogram.")
    return Channel(_fields(lines, 27 + max(comments, 0), count, 10, path), 1 / rate, {"cm/s2"}, kind)


def _cosmos(lines: list[str], path: str) -> Iterator[Channel]:
    step = 0.0
    for index, line in enumerate(lines):
        if found := _COSMOS_REALS.match(line):
            reals = _fields(lines, index + 1, int(found[1]), _width(line), path)
            # Real 62 is the series' own step in ms, and real 34 the recorder's in s. Unknown ones are -999.
            step = next((float(s) for s in (*reals[61:62] / 1000, *reals[33:34]) if s > 0), 0.0)
        elif found := _COSMOS_DATA.match(line):
            if "count" in found[3].lower():
                raise InputError(f"{path} is COSMOS Volume 0, in the recorder's counts. Take Volume 2.")
            if not step:
                raise InputError(f"{path} is a COSMOS file that states no time step. {_CONVERT}")
            values = _fields(lines, index + 1, int(found[1]), _width(line), path)
            yield Channel(values, step, units_in(f"({found[3].strip()})"), found[2].lower())


def _csmip(lines: list[str], path: str) -> Iterator[Channel]:
    for index, line in enumerate(lines):
        if found := _CSMIP_DATA.match(line):
            values = _fields(lines, index + 1, int(found[1]), _width(line), path)
            # Older files give the units of all three quantities on a line of the header.
            units = units_in(found[4]) or units_in(
                " ".join(x for x in lines[:index][:30] if "units" in x.lower())
            )
            yield Channel(values, float(found[3]), units, found[2].lower())


def _width(line: str) -> int:
    """Of the fields that the line announces, as in (8F10.5). CSMIP's older files leave that unsaid."""
    found = _FORTRAN_FORMAT.search(line)
    return max(int(found[1]), 1) if found else 10


def _fields(lines: list[str], start: int, count: int, width: int, path: str) -> Array:
    """`count` numbers from line `start` on. Those that fill their fields touch one another."""
    values: list[float] = []
    for index in range(start, len(lines)):
        if len(values) >= count:
            break
        line = lines[index].rstrip()
        if len(line) % width or not all(" " not in cell.lstrip() for cell in _cut(line, width)):
            cells = re.sub(r"(?<=\d)-", " -", line).split()
            # A file that ends inside a field has lost part of that number.
            if index == len(lines) - 1 and index > start and len(lines[index - 1].rstrip()) % width == 0:
                break
        else:
            cells = _cut(line, width)
        values += [_float(cell, index + 1, path) for cell in cells]
    if not 0 < count <= len(values):
        raise InputError(f"{path} is truncated: it states {count:,} values, and holds {len(values):,}.")
    return np.array(values[:count])


def _cut(line: str, width: int) -> list[str]:
    return [line[start : start + width] for start in range(0, len(line), width)]


def _float(cell: str, line: int, path: str) -> float:
    try:
        if math.isfinite(value := float(cell.upper().replace("D", "E"))):
            return value
    except ValueError:
        pass
    raise InputError(f"Line {line} of {path} holds {cell.strip()[:40]!r} where a number is due.")
