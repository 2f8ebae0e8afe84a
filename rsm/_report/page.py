"""One HTML file with no scripts and no links to anything outside it."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape
from importlib import resources
from itertools import groupby
from typing import TYPE_CHECKING, TypeAlias

from reliability.display import Block
from rsm._files.access import PathLike, write_whole
from rsm.plot._fonts import add_fallback_fonts
from rsm.plot._style import FIGURE_SIZE

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Picture:
    """A plot that `draw` makes on the axes it is given."""

    caption: str
    draw: Callable[[Axes], object]
    projection: str | None = None

    def html(self) -> str:
        from matplotlib import rc_context
        from matplotlib.figure import Figure

        figure = Figure(figsize=FIGURE_SIZE, layout="constrained")
        self.draw(figure.add_subplot(projection=self.projection))
        image = io.BytesIO()
        if add_fallback_fonts(figure):
            # No font here has every character, so the text stays text, for the reader's browser to draw.
            with rc_context({"svg.fonttype": "none", "svg.hashsalt": "rsm"}):
                figure.savefig(
                    image, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
                )
            kind = "svg+xml"
        else:
            figure.savefig(image, format="png", dpi=120, metadata={"Software": None})
            kind = "png"
        source = f"data:image/{kind};base64," + base64.b64encode(image.getvalue()).decode()
        caption = escape(self.caption)
        return f'<figure><img src="{source}" alt="{caption}"><figcaption>{caption}</figcaption></figure>'


def drawing(plot: Callable[..., object], *arguments: object) -> Callable[[Axes], object]:
    """A picture's `draw`, from a function of `rsm.plot`."""
    return lambda ax: plot(*arguments, ax=ax)


Item: TypeAlias = Block | Picture


@dataclass(frozen=True)
class Chapter:
    title: str
    items: Sequence[Item]

    def html(self) -> str:
        parts = [f"<h2>{escape(self.title)}</h2>"]
        for pictures, items in groupby(self.items, lambda item: isinstance(item, Picture)):
            body = "\n".join(item.html() for item in items)
            parts.append(f'<div class="{"pictures" if pictures else "text"}">{body}</div>')
        return "\n".join(parts)


def write_report(path: PathLike, title: str, chapters: Sequence[Chapter]) -> None:
    from jinja2 import Environment

    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph .* missing from|No installed font|Matplotlib currently does not"
        )
        bodies = [chapter.html() for chapter in chapters if chapter.items]
    write_whole(path, Environment(autoescape=True).from_string(template).render(title=title, bodies=bodies))
