"""What all plots share: colours that colour-blind readers can tell apart, and literal text."""

from __future__ import annotations

from typing import TYPE_CHECKING

from reliability.names import with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#666666",
)
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY)
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
COLOUR_MAP = "viridis"
FIGURE_SIZE = (6.4, 4.2)


def axes(ax: Axes | None, projection: str | None = None) -> Axes:
    """The given axes or new ones, in the common style."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=FIGURE_SIZE, layout="constrained").add_subplot(projection=projection)
    if projection is None:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#e6e6e6", linewidth=0.6)
        ax.set_axisbelow(True)
    return ax


def label(name: str, unit: str | None = None) -> str:
    """Users' text for Matplotlib: no mathtext, and no leading underscore to hide it from a legend."""
    text = with_unit(name, unit).replace("$", r"\$")
    return "\u200b" + text if text.startswith("_") else text
