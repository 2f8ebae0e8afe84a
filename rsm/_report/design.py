"""The report's chapter on the design."""

from __future__ import annotations

from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING

from reliability.names import find_name
from reliability.variables.joint import Variables
from rsm._designs import evaluate_design
from rsm._report.page import Chapter, Picture
from rsm.plot import _designs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_MOST_FACTORS_DRAWN = 4


def design_chapter(design: DataFrame, variables: Variables) -> Chapter:
    """The evaluation, and the runs for each pair of the first few factors. Other columns are passed over."""
    factors = [name for name in variables.names if find_name(name, map(str, design.columns))]
    evaluation = evaluate_design(design, variables, factors=factors)

    def draw(shown: tuple[str, ...], ax: Axes) -> None:
        _designs.design(design, variables, factors=shown, ax=ax)

    views = combinations(factors[:_MOST_FACTORS_DRAWN], min(len(factors), 2))
    pictures = [Picture(f"The runs in {' and '.join(shown)}", partial(draw, shown)) for shown in views]
    return Chapter("Design", [*evaluation._blocks(), *pictures])
