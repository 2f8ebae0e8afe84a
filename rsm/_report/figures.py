"""The chapters of a study's optional tables, with the figures that they ask for."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from reliability.display import Table
from rsm._report.answer import TITLE
from rsm._report.page import Chapter, Item, Picture, drawing
from rsm._report.tiles import Paragraph, Rule, Shares
from rsm._study.findings import Topic
from rsm.plot import _decisions, _seismic, _variables

# Each kind of `Figure`, and the function that draws it: plot(*subjects, ax=ax).
_PLOTS: dict[str, Callable[..., object]] = {
    "capacity_demand": _seismic.capacity_demand,
    "collapse": _seismic.collapse,
    "distribution": _seismic.distribution,
    "first_passage": _seismic.first_passage,
    "fragility": _seismic.fragility,
    "hazard": _seismic.hazard,
    "optimize_design": _decisions.design_search,
    "partial_factors": _decisions.factors,
    "power_spectrum": _seismic.power_spectrum,
    "probability": _variables.probability,
    "record": _seismic.record,
    "response_distribution": _decisions.exceedance,
    "response_spectrum": _seismic.response_spectrum,
    "storeys": _seismic.storeys,
    "total_cost": _seismic.total_cost,
}


def topic_answers(topics: Sequence[Topic], trust: str | None = None) -> list[Item]:
    """What the topics put on the first screen."""
    shares = [
        Shares(TITLE, shares, f"{subject}: shares of the variance.")
        for topic in topics
        for subject, shares in topic.shares.items()
        if shares
    ]
    answers: list[Item] = []
    for topic in topics:
        # A topic with one table needs no rule to hold it together.
        answers += [*topic.answer, Rule()] if _tables(topic.answer) > 1 else topic.answer
    if trust and _tables(answers):
        answers.append(Paragraph("How far to trust it.", trust))
    return [*answers, *shares]


def _tables(items: Sequence[Item]) -> int:
    return sum(isinstance(item, Table) for item in items)


def topic_chapter(topic: Topic) -> Chapter:
    """Without what stands on the first screen."""
    pictures = [Picture(f.caption, drawing(_PLOTS[f.kind], *f.subjects)) for f in topic.figures]
    blocks = [block for block in topic.blocks if block not in topic.answer]
    return Chapter(topic.title, [*blocks, *pictures, *topic.details])
