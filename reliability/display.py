"""One description of an object, shown three ways: in a terminal, in Jupyter and in reports."""

from __future__ import annotations

import dataclasses
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, TypeAlias

import numpy as np

_TEXT_WIDTH = 100


@dataclass(frozen=True)
class Table:
    """Cells are text, numbers or None. With no header, rows are (label, value) pairs."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    def text(self) -> str:
        lines = [[_printable(format_cell(cell)) for cell in row] for row in (self.header, *self.rows) if row]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        if self.header:
            lines.insert(1, ["-" * width for width in widths])
        aligners = [str.rjust if numeric else str.ljust for numeric in self._numeric_columns()]
        body = [
            "  " + "  ".join(align(c, w) for align, c, w in zip(aligners, line, widths, strict=False))
            for line in lines
        ]
        return "\n".join(line.rstrip() for line in (_printable(self.title), *body) if line)

    def html(self) -> str:
        sides = ["right" if numeric else "left" for numeric in self._numeric_columns()]

        def row(tag: str, cells: Sequence[object]) -> str:
            parts = (
                f'<{tag} style="text-align:{side}">{escape(format_cell(cell))}</{tag}>'
                for side, cell in zip(sides, cells, strict=False)
            )
            return f"<tr>{''.join(parts)}</tr>"

        caption = f'<caption style="text-align:left;white-space:nowrap"><b>{escape(self.title)}</b></caption>'
        head = f"<thead>{row('th', self.header)}</thead>" if self.header else ""
        body = "".join(row("td", cells) for cells in self.rows)
        # Jupyter would otherwise typeset what stands between two dollar signs.
        opening = '<table class="tex2jax_ignore mathjax_ignore">'
        return f"{opening}{caption if self.title else ''}{head}<tbody>{body}</tbody></table>"

    def _numeric_columns(self) -> list[bool]:
        columns = list(zip(*self.rows, strict=True)) or [()] * len(self.header)
        return [bool(self.header) and not any(isinstance(c, str) and c for c in cells) for cells in columns]


@dataclass(frozen=True)
class Note:
    """A paragraph, or a warning."""

    message: str
    warning: bool = False

    def text(self) -> str:
        message = _printable(("Warning: " if self.warning else "") + self.message)
        return textwrap.fill(
            message, _TEXT_WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )

    def html(self) -> str:
        kind, lead = ("warning", "<b>Warning:</b> ") if self.warning else ("note", "")
        return f'<p class="{kind} tex2jax_ignore mathjax_ignore">{lead}{escape(self.message)}</p>'


Block: TypeAlias = Table | Note


class Displayable:
    """Prints as its `_blocks()`. Dataclasses that inherit this need `repr=False`."""

    def _blocks(self) -> list[Block]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return "\n".join(block.html() for block in self._blocks())


class Record(Displayable):
    """A displayable dataclass that also turns into JSON types."""

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain JSON types. Infinite and undefined numbers become None."""
        return _plain_fields(self)


def as_text(blocks: Iterable[Block]) -> str:
    return "\n\n".join(block.text() for block in blocks)


def warning_notes(warnings: Iterable[str]) -> list[Block]:
    return [Note(warning, warning=True) for warning in warnings]


def format_cell(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if isinstance(cell, int | np.integer):
        return f"{cell:,}" if abs(int(cell)) >= 10_000 else str(cell)
    if isinstance(cell, float | np.floating):
        return "" if math.isnan(cell) else f"{cell + 0.0:.5g}"
    return str(cell)


def format_point(point: Mapping[str, float], most: int = 8) -> str:
    """`"a = 1, b = 2"`, for messages."""
    parts = [f"{name} = {value:.5g}" for name, value in point.items()]
    return ", ".join(parts[:most]) + (", ..." if len(parts) > most else "")


def plain(value: Any) -> Any:
    """`value` in types that strict JSON holds."""
    if isinstance(value, Record):
        return value.to_dict()
    if dataclasses.is_dataclass(value):
        return _plain_fields(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def _plain_fields(instance: Any) -> dict[str, Any]:
    """Fields declared with `repr=False` are bulky or not data, and stay out."""
    return {f.name: plain(getattr(instance, f.name)) for f in dataclasses.fields(instance) if f.repr}


def _printable(text: str) -> str:
    """Users' text must not carry control sequences to the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
