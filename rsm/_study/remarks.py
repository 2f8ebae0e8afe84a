"""The warnings of several analyses, each said once."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from reliability.display import Block, Note

_NUMBER = re.compile(r"(?<![\w.])-?\d+(?:[,.]\d+)*(?:e[-+]?\d+)?")
# Warnings that open and close with this many words in common differ only in their particulars.
_SHARED_WORDS = 6


def grouped_warnings(labelled: Iterable[tuple[str, Sequence[str]]]) -> list[Block]:
    """Each warning after the labels of all that gave it. Of one with other figures, only those follow."""
    groups: list[dict[str, list[str]]] = []
    for label, warnings in labelled:
        for warning in warnings:
            group = next((group for group in groups if _alike(next(iter(group)), warning)), None)
            if group is None:
                groups.append(group := {})
            group.setdefault(warning, []).append(label)
    notes: list[Block] = []
    for group in groups:
        (first, labels), *others = ((text, "; ".join(dict.fromkeys(names))) for text, names in group.items())
        variants = "".join(f" Likewise ({names}): {_particulars(text, first)}" for text, names in others)
        notes.append(Note(f"({labels}) {first}{variants}", warning=True))
    return notes


def _shared_ends(first: str, second: str) -> tuple[int, int]:
    """How many words the two have in common at the start, and then at the end."""
    a, b = first.split(), second.split()
    start = _shared_start(a, b)
    return start, _shared_start(a[start:][::-1], b[start:][::-1])


def _shared_start(a: Sequence[str], b: Sequence[str]) -> int:
    return next((i for i, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b)))


def _alike(first: str, second: str) -> bool:
    """Their first sentences differ only in numbers, or they open and close alike."""
    a, b = (_NUMBER.sub("", text).partition(". ")[0] for text in (first, second))
    return a == b or min(_shared_ends(first, second)) >= _SHARED_WORDS


def _particulars(text: str, first: str) -> str:
    """What differs from `first`, with two words on either side to place it."""
    words, (start, end) = text.split(), _shared_ends(text, first)
    start, stop = max(start - 2, 0), min(len(words) - end + 2, len(words))
    ends = [i + 1 for i in range(max(len(words) - end - 1, start), stop) if words[i].endswith(".")]
    return "... " * bool(start) + " ".join(words[start : min(ends, default=stop)]) + " ..." * (not ends)
