"""Fonts for names that Matplotlib's own cannot draw, such as Chinese and Japanese ones."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def legible(plot: Callable[..., Any]) -> Callable[..., Any]:
    """The plot function, which then finds fonts for its text."""

    @wraps(plot)
    def with_fonts(*arguments: Any, **options: Any) -> Any:
        ax = plot(*arguments, **options)
        if missing := add_fallback_fonts(ax.figure):
            warnings.warn(
                f"No installed font has {missing[:10]}. Install one that does, such as Noto Sans CJK, or "
                'save the figure as SVG with rcParams["svg.fonttype"] = "none".',
                stacklevel=2,
            )
        return ax

    return with_fonts


def add_fallback_fonts(figure: Figure) -> str:
    """Give each text the installed fonts that it needs. Returns the characters that no font has."""
    from matplotlib.text import Text

    missing = ""
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        families = list(text.get_fontfamily())
        needed = {c for c in text.get_text() if c.isprintable() and not any(_has(f, c) for f in families)}
        while needed and (family := _family_for(frozenset(needed))):
            families.append(family)
            needed = {character for character in needed if not _has(family, character)}
        text.set_fontfamily(families)
        missing += "".join(character for character in text.get_text() if character in needed)
    return "".join(dict.fromkeys(missing))


def _has(family: str, character: str) -> bool:
    from matplotlib.font_manager import FontProperties, findfont, get_font

    return bool(get_font(findfont(FontProperties(family=[family]))).get_char_index(ord(character)))


@cache
def _family_for(characters: frozenset[str]) -> str | None:
    """The family with the most of them; of equals, one without serifs, as the plots' own font is."""
    counts = {family: sum(_has(family, c) for c in characters) for family in _families()}
    best = max(counts, key=lambda family: (counts[family], "Sans" in family or "Gothic" in family))
    return best if counts[best] else None


@cache
def _families() -> list[str]:
    from matplotlib.font_manager import findSystemFonts, fontManager

    # Matplotlib lists the fonts once, and does not see those installed later.
    for path in set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(path)
    # A last-resort font has a box for every character.
    names = {font.name for font in fontManager.ttflist if Path(font.fname).is_file()}
    return sorted(name for name in names if "lastresort" not in name.lower().replace(" ", ""))
