"""What an optional table of a study, such as `[seismic]`, adds to the results. It is all plain data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from reliability.display import Block, Note


@dataclass(frozen=True)
class Figure:
    """A request for a plot of `subjects`. `rsm/_report/figures.py` says which function draws each `kind`."""

    caption: str
    kind: str
    subjects: tuple[object, ...]


def figure(caption: str, kind: str, *subjects: object) -> Figure:
    return Figure(caption, kind, subjects)


Item: TypeAlias = Block | Figure


@dataclass(frozen=True)
class Topic:
    """One chapter of the report. The terminal shows only `blocks`."""

    title: str
    blocks: Sequence[Block]
    figures: Sequence[Figure]
    details: Sequence[Block]
    #: What belongs on the report's first screen. Any of `blocks` that is here moves there.
    answer: Sequence[Block] = ()
    #: The variables' shares, by what they are shares of.
    shares: Mapping[str, Mapping[str, float]] = field(default_factory=dict)


@dataclass
class Findings:
    #: Entries for "results" in results.json.
    results: list[dict[str, Any]] = field(default_factory=list)
    topics: list[Topic] = field(default_factory=list)
    #: Entries for "failures": analyses with no answer.
    failures: list[dict[str, Any]] = field(default_factory=list)

    def result(self, analysis: str, on: str, document: dict[str, Any], **names: str) -> None:
        """`on` is "surface", "model" or "formula"; `names` tell apart the entries of one `analysis`."""
        base = {"analysis": analysis, **names, "on": on, "method": analysis, "calls": 0, "warnings": []}
        self.results.append(base | document)

    def failure(self, title: str, analysis: str, on: str, error: str) -> None:
        self.failures.append({"analysis": analysis, "on": on, "method": analysis, "error": error})
        note = Note(f"{analysis} on the {on} has no answer. {error}", warning=True)
        self.topic(title, [note], answer=[note])

    def topic(
        self,
        title: str,
        items: Sequence[Item],
        details: Sequence[Block] = (),
        *,
        answer: Sequence[Block] = (),
        shares: Mapping[str, Mapping[str, float]] | None = None,
    ) -> None:
        """`details` go to the report but not to the terminal."""
        blocks = [item for item in items if not isinstance(item, Figure)]
        figures = [item for item in items if isinstance(item, Figure)]
        self.topics.append(Topic(title, blocks, figures, details, answer, shares or {}))
