"""What one cell holds: a number as people write it, a gap, a unit or other text."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple, TypeAlias

#: A cell to be written.
Cell: TypeAlias = int | float | str | None


class Stored(str):
    """A workbook's number, written with a point. Unlike typed text, its decimal mark is never in doubt."""

    __slots__ = ()


class Number(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; None where it cannot be."""

    with_point: float | None
    with_comma: float | None
    #: The percent sign, currency or unit written beside it.
    unit: str = ""


_GAPS = {
    "",
    "-",
    "--",
    "–",
    "—",
    "−",
    "?",
    ".",
    "*",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "-nan",
    "null",
    "none",
    "<na>",
}
# #DIV/0!, #N/A and #NAME? with their translations, LibreOffice's Err:502, and what Windows prints for NaN.
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/ ]*[!?]|#N/?[ABDV]|#Н/Д|#{3,}|Err:\d+|-?1\.#(?:IND|QNAN)\d*", re.I)
_PLAIN_SIGNS = str.maketrans(dict.fromkeys("−–—‐‑‒﹣", "-") | dict.fromkeys("'’", " "))
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u202a\u202c\x1a"
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<currency>[$€£¥]?) ?(?P<late_sign>-?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9., ]*[0-9])?[.]?)"
    r"(?:(?:[eEdD]| ?[x×*] ?10\^)(?P<exponent>[-+]?[0-9]{1,4}))?"
    r"(?P<space> ?)(?P<unit>.*)"
)
# Fortran drops the E to make room for a third digit: 0.5771-104.
_BARE_EXPONENT = re.compile(r"([-+]?[0-9]?\.[0-9]{2,})([-+][1-3][0-9]{2})")
_DIGITS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group} ][0-9]{{3}})+"
        rf"|[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}})"
        rf"(?:[{mark}][0-9]*)?"
    )
    for mark, group in (".,", ",.")
}
_SYMBOL = (
    r"(?:[GMkcdhmμun]?(?:m|g|s|N|Pa|J|W|V|A|Hz|L|l|mol|M|Nm|Wh|bar|rad|Ω|t)|K|C|F|h|d|°[CFK]?|%|‰|1|"
    r"(?i:[kmg]pa|kn|knm|hrs?|hours?|mins?|minutes?|secs?|seconds?|days?|yrs?|years?|deg ?[CF]?|degrees?|"
    r"celsius|kelvin|in|inch(?:es)?|ft|feet|lbf?|lbs|kips?|[pk]s[if]|pcf|rpm|pp[mb]|atm|gal|tons?|tonnes?|"
    r"percent|pct|"
    r"wt ?%|vol ?%|ohms?|dB|cycles|(?:milli|centi|kilo)?(?:met(?:er|re)s?|grams?)|usd|eur)|[$€£¥])"
    r"(?:\^?-?[1-4])?"
)
_UNIT = re.compile(rf"{_SYMBOL}(?:[/*·.\- ]{_SYMBOL}){{0,4}}")
_NO_UNIT = {"", "-", "--", "–", "—", "−", "1", "#", "none", "n/a", "no.", "unit", "units", "unitless"}
#: A spreadsheet takes text that begins with one of these for a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
#: What XML cannot hold.
CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def trimmed(cell: str) -> str:
    return cell.strip().strip(_INVISIBLE).strip()


def as_text(cell: str) -> str:
    """The cell's text, without the apostrophe that kept a spreadsheet from taking it for a formula."""
    text = trimmed(cell)
    return text[1:] if text.startswith("'") and text.lstrip("'").startswith(FORMULA_STARTS) else text


def is_error(cell: str) -> bool:
    return _ERROR.fullmatch(trimmed(cell)) is not None


def is_gap(cell: str) -> bool:
    """Whether the cell is empty, or says that it has no value."""
    return trimmed(cell).casefold() in _GAPS or is_error(cell)


def read_number(cell: str) -> Number | None:
    """The cell as a number, if it can be one."""
    if isinstance(cell, Stored):
        value = float(cell.removesuffix("%"))
        return Number(value, value, "%" if cell.endswith("%") else "")
    text = trimmed(cell)
    if len(text) > 400:
        return None
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    # Compatibility forms would turn a power such as 10³ into 103.
    if not text.isascii() and not re.search(r"[0-9][²³¹⁰-⁻¼-¾]", text):
        text = unicodedata.normalize("NFKC", text)
    if bare := _BARE_EXPONENT.fullmatch(text):
        text = f"{bare[1]}e{bare[2]}"
    match = _NUMBER.fullmatch(text.translate(_PLAIN_SIGNS).strip())
    if match is None or (match["sign"] and match["late_sign"]):
        return None
    unit = match["unit"]
    # 1A and 2A are labels, but 1 A is a current.
    label = len(unit) == 1 and unit.isalpha() and not match["space"]
    if unit and (label or unit[0].isdigit() or match["currency"] or not _UNIT.fullmatch(unit)):
        return None
    sign, exponent = match["sign"] or match["late_sign"], match["exponent"] or "0"
    with_point, with_comma = (_value(sign, match["digits"], exponent, mark) for mark in ".,")
    if with_point is None and with_comma is None:
        return None
    return Number(with_point, with_comma, unit or match["currency"])


def _value(sign: str, digits: str, exponent: str, mark: str) -> float | None:
    whole, _, fraction = digits.partition(mark)
    # A number with an exponent has no thousands to group.
    if not _DIGITS[mark].fullmatch(digits) or (exponent != "0" and not (whole or "0").isdigit()):
        return None
    return float(f"{sign}{re.sub('[., ]', '', whole)}.{fraction}e{exponent}")


def is_number(cell: str) -> bool:
    return read_number(cell) is not None


def is_unit(cell: str) -> bool:
    """Whether the cell could stand in a row of units."""
    text = unicodedata.normalize("NFKC", trimmed(cell))
    return text.casefold() in _NO_UNIT or _bracketed(text) or _UNIT.fullmatch(text) is not None


def unit_of(cell: str) -> str | None:
    """The unit that a cell in a row of units names."""
    text = trimmed(cell)
    text = text[1:-1].strip() if _bracketed(text) else text
    return None if text.casefold() in _NO_UNIT else text


def _bracketed(text: str) -> bool:
    return text[:1] + text[-1:] in ("()", "[]")
