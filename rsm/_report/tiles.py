"""The parts of a report's first screen: large numbers, the verdict, and bars of the variables' shares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape

from rsm._study.target import Verdict

_MOST_BARS = 5
_LEAST_SHARE = 0.005


@dataclass(frozen=True)
class Numbers:
    """Each is a name, its value, and a line to go below."""

    entries: Sequence[tuple[str, str, str]]

    def html(self) -> str:
        tiles = "".join(
            f'<div><dt>{escape(name)}</dt><dd class="value">{escape(value)}</dd>'
            f"<dd>{escape(below)}</dd></div>"
            for name, value, below in self.entries
        )
        return f'<dl class="numbers">{tiles}</dl>'


@dataclass(frozen=True)
class Paragraph:
    """`lead` is set in bold."""

    lead: str
    message: str
    style: str = "note"

    def html(self) -> str:
        return f'<p class="{self.style}"><b>{escape(self.lead)}</b> {escape(self.message)}</p>'


class Rule:
    """Parts the tables of one topic from those of the next, since tables stand side by side."""

    def html(self) -> str:
        return "<hr>"


def verdict_banner(verdict: Verdict) -> Paragraph:
    """Only a verdict without reservations is green."""
    colour = " met" if verdict.outcome == "met" else " not-met" * verdict.outcome.endswith("not met")
    lead = f"Target beta {verdict.target_beta:g}: {verdict.outcome}."
    return Paragraph(lead, verdict.reason, f"verdict{colour}")


@dataclass(frozen=True)
class Shares:
    """The largest few. `source` says what they are shares of."""

    title: str
    shares: Mapping[str, float]
    source: str

    def html(self) -> str:
        ranked = sorted(self.shares.items(), key=lambda item: -item[1])
        rows = [item for item in ranked[:_MOST_BARS] if item[1] >= _LEAST_SHARE]
        if len(rest := ranked[len(rows) :]) > 1:
            rows.append((f"the other {len(rest):,} together", min(sum(share for _, share in rest), 1.0)))
        else:
            rows += rest
        body = "".join(
            f'<tr><td>{escape(name)}</td><td style="text-align:right">{share:.0%}</td>'
            f'<td class="bar"><div style="width:{share:.1%}"></div></td></tr>'
            for name, share in rows
        )
        return (
            f'<div class="shares"><b>{escape(self.title)}</b><table>{body}</table>'
            f"<p>{escape(self.source)}</p></div>"
        )
