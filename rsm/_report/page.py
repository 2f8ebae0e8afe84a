"""One HTML file with no scripts and no links to anything outside it."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from html import escape
from importlib import resources
from itertools import groupby
from typing import TYPE_CHECKING, TypeAlias

from reliability.display import Block, Note, Table, format_cell
from rsm._files.access import PathLike, write_whole
from rsm._report.tiles import Numbers, Paragraph, Rule, Shares
from rsm.plot._fonts import add_fallback_fonts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Characters across an A4 page, and what a cell's padding takes of them.
_PAGE_WIDTH, _PADDING = 112, 2
# Text longer than this in one word may be broken anywhere.
_LONGEST_WORD = 24
# The warnings of these chapters already say where they come from.
_OWN_LABELS = ("Results", "Comparison")
# Smaller than a notebook's, so that its lettering can be read when two share the width of a page.
_FIGURE_SIZE = (5.6, 3.7)


@dataclass(frozen=True)
class Picture:
    """A plot that `draw` makes on the axes it is given."""

    caption: str
    draw: Callable[[Axes], object]
    projection: str | None = None

    def html(self) -> str:
        from matplotlib import rc_context
        from matplotlib.figure import Figure

        figure = Figure(figsize=_FIGURE_SIZE, layout="constrained")
        self.draw(ax := figure.add_subplot(projection=self.projection))
        if not ax.has_data():
            return ""
        image = io.BytesIO()
        if add_fallback_fonts(figure):
            # No font here has every character, so the text stays text, for the reader's browser to draw.
            with rc_context({"svg.fonttype": "none", "svg.hashsalt": "rsm"}):
                figure.savefig(
                    image, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
                )
            kind = "svg+xml"
        else:
            figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
            kind = "png"
        source = f"data:image/{kind};base64," + base64.b64encode(image.getvalue()).decode()
        caption = escape(self.caption)
        return f'<figure><img src="{source}" alt="{caption}"><figcaption>{caption}</figcaption></figure>'


def drawing(plot: Callable[..., object], *arguments: object) -> Callable[[Axes], object]:
    """A picture's `draw`, from a function of `rsm.plot`."""
    return lambda ax: plot(*arguments, ax=ax)


Item: TypeAlias = Block | Picture | Numbers | Paragraph | Rule | Shares


@dataclass(frozen=True)
class Chapter:
    title: str
    items: Sequence[Item]

    def html(self) -> str:
        parts = [f"<h2>{escape(self.title)}</h2>"]
        shown = (
            replace(item, title="") if isinstance(item, Table) and item.title == self.title else item
            for item in self.items
        )
        for pictures, items in groupby(shown, lambda item: isinstance(item, Picture)):
            body = "\n".join(_html(item) for item in items)
            parts.append(f'<div class="{"pictures" if pictures else "text"}">{body}</div>')
        return "\n".join(parts)


def _html(item: Item) -> str:
    if not isinstance(item, Table):
        return item.html()
    words = (word for row in (item.header, *item.rows) for cell in row for word in format_cell(cell).split())
    body = "".join(part.html() for part in _page_wide(item))
    return f'<div class="long">{body}</div>' if any(len(word) > _LONGEST_WORD for word in words) else body


def _page_wide(table: Table) -> list[Table]:
    """A table that is too wide for the page, in parts that each repeat its first column."""
    if not table.header or not table.rows:
        return [table]
    widths = [
        _PADDING
        + min(_LONGEST_WORD, max((len(w) for cell in cells for w in format_cell(cell).split()), default=0))
        for cells in zip(table.header, *table.rows, strict=True)
    ]
    parts = [[0]]
    for column, width in enumerate(widths[1:], 1):
        if sum(widths[i] for i in parts[-1]) + width > _PAGE_WIDTH:
            parts.append([0])
        parts[-1].append(column)
    return [
        Table(
            table.title if part is parts[0] else f"{table.title}, continued" if table.title else "Continued",
            [table.header[i] for i in part],
            [[row[i] for i in part] for row in table.rows],
        )
        for part in parts
    ]


def _gathered(chapters: Sequence[Chapter]) -> tuple[list[Item], list[Chapter]]:
    """Every warning once, with the chapter that it came from; and the chapters without them."""
    found: list[Note] = []
    rest = []
    for chapter in chapters:
        items = []
        for item in chapter.items:
            if not (isinstance(item, Note) and item.warning):
                items.append(item)
            elif not any(item.message in earlier.message for earlier in found):
                place = "" if chapter.title in _OWN_LABELS else f"{chapter.title}: "
                found.append(Note(place + item.message, warning=True))
        rest.append(Chapter(chapter.title, items))
    return [*found], rest


def write_report(path: PathLike, title: str, chapters: Sequence[Chapter]) -> None:
    """The first chapter is the first screen. The contents follow it, then all warnings, then the rest."""
    from jinja2 import Environment

    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    first, (cautions, rest) = chapters[0], _gathered(chapters[1:])
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph .* missing from|No installed font|Matplotlib currently does not"
        )
        answer = first.html()
        sections = [(c.title, c.html()) for c in (Chapter("Warnings", cautions), *rest) if c.items]
    if cautions:
        count = "1 warning" if len(cautions) == 1 else f"{len(cautions)} warnings"
        link = f'<p class="warning">Read <a href="#section-1">{count}</a> before you rely on this.</p>'
        answer = answer.replace("</h2>", f"</h2>\n{link}", 1)
    page = Environment(autoescape=True).from_string(template)
    write_whole(path, page.render(title=title, answer=answer, sections=sections))
