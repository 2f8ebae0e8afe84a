"""Filling `{{ E * 1000 : 10.3e }}` in an external program's input files and arguments."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from reliability.errors import InputError
from reliability.limit_states.formula import Formula
from rsm._files.access import read_bytes

_PLACEHOLDER = re.compile(r"\{\{(?!\{)([^{}\r\n]*)\}\}")
_SIZE_LIMIT = 200_000_000
_WIDTH_ALONE = re.compile(r"[<>^]?([1-9]\d*)")
_SAFE_WIDTH = 20  # CalculiX and Abaqus read no further into a field, and say nothing of the rest
_LEAST_DIGITS = 3  # a field that holds fewer is too narrow for the number


class Template:
    """Text with placeholders. `where` names it in messages."""

    def __init__(self, text: str, where: str, encoding: str = "utf-8") -> None:
        self._text, self._where, self._encoding = text, where, encoding
        fields = {match[1]: match.start() for match in reversed(list(_PLACEHOLDER.finditer(text)))}
        formulas = [self._parse(field, fields[field])[0] for field in sorted(fields, key=fields.__getitem__)]
        self.names = tuple(
            dict.fromkeys(name for formula in formulas for name in formula.names if name != "pi")
        )

    @classmethod
    def read(cls, path: Path) -> Template:
        """Every byte outside the placeholders is written back as it was, whatever the encoding."""
        content = read_bytes(path, "template", _SIZE_LIMIT)
        encoding = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}.get(
            content[:2], "utf-8"
        )
        try:
            template = cls(content.decode(encoding, "surrogateescape"), str(path), encoding)
        except UnicodeError as error:
            raise InputError(f"Cannot read the template {path}: {error}.") from None
        if not template.names:
            raise InputError(
                f"The template {path} has no placeholder. Write {{{{name}}}} where a variable's value goes, "
                "or list the file under `files` to have it copied as it is."
            )
        return template

    def fill(self, point: Mapping[str, float]) -> str:
        filled: dict[str, str] = {}

        def value(match: re.Match[str]) -> str:
            if match[1] not in filled:
                filled[match[1]] = self._formatted(match, point)
            return filled[match[1]]

        return _PLACEHOLDER.sub(value, self._text)

    def content(self, point: Mapping[str, float]) -> bytes:
        return self.fill(point).encode(self._encoding, "surrogateescape")

    def filled_lines(self, point: Mapping[str, float]) -> list[tuple[int, str]]:
        """The lines that hold a placeholder, as the program gets them, with their numbers."""
        lines = zip(self._text.split("\n"), self.fill(point).split("\n"), strict=True)
        return [(number, new.rstrip()) for number, (old, new) in enumerate(lines, 1) if old != new]

    def overflows(self, point: Mapping[str, float]) -> bool:
        """Whether a number with no format, written with every digit, would have its exponent cut off."""
        matches = {match[1]: match for match in _PLACEHOLDER.finditer(self._text)}.values()
        texts = [repr(number) for number, style in (self._value(m, point) for m in matches) if not style]
        return any(len(text) > _SAFE_WIDTH and "e" in text for text in texts)

    def _value(self, match: re.Match[str], point: Mapping[str, float]) -> tuple[float, str]:
        formula, style = self._parse(match[1], match.start())
        with np.errstate(all="ignore"):
            return float(formula({name: np.float64(value) for name, value in point.items()})), style

    def _formatted(self, match: re.Match[str], point: Mapping[str, float]) -> str:
        number, style = self._value(match, point)
        if not math.isfinite(number):
            raise ArithmeticError(f"{match[0]} in {self._where} is {number}")
        if not style:
            return repr(number) if len(repr(number)) <= _SAFE_WIDTH else fitted(number, _SAFE_WIDTH)
        if alone := _WIDTH_ALONE.fullmatch(style):
            text = format(fitted(number, int(alone[1])), style if style[0] in "<>^" else f">{style}")
        else:
            text = format(number, style)
        width = re.match(r"(?:.?[<>=^])?[-+ ]?z?#?0?(\d*)", style)
        if width and width[1] and len(text) > int(width[1]):
            # In a file of fixed columns, the program would read another number without complaint.
            raise InputError(f"{self._place(match.start())}: {text} is too wide for {match[0]}.")
        return text

    def _parse(self, field: str, position: int) -> tuple[Formula, str]:
        expression, _, style = field.partition(":")
        try:
            formula = Formula(expression.strip())
            format(1.0, style.strip())
        except ValueError as error:
            raise InputError(f"{self._place(position)}: cannot fill {{{{{field}}}}}. {error}") from None
        return formula, style.strip()

    def _place(self, position: int) -> str:
        line = self._text.count("\n", 0, position) + 1
        return f"{self._where}, line {line}" if "\n" in self._text else self._where


def fitted(number: float, width: int) -> str:
    """As many digits as `width` characters hold, or the shortest fair text if none fits.

    There is always a decimal point: without one, Nastran reads an integer and Fortran may scale the number.
    """
    for digits in range(17, _LEAST_DIGITS - 1, -1):
        plain = np.format_float_positional(number, precision=digits, fractional=False, trim="0")
        scientific = np.format_float_scientific(number, precision=digits - 1, exp_digits=1, trim=".")
        for text in (plain, plain.removesuffix("0"), scientific.replace("e+", "e")):
            if len(text) <= width:
                return text
    return min(plain, text, key=len)
