"""The summary of a fit with categorical factors or a mixture."""

from __future__ import annotations

from dataclasses import dataclass

from reliability.display import Block, Note, Table
from rsm._surfaces.analysis.summary import MOST_IN_BRIEF
from rsm._surfaces.polynomial.summary import SIGNIFICANCE, Summary


@dataclass(frozen=True, kw_only=True, repr=False)
class ExperimentSummary(Summary):
    """`ranges` and `coding` hold only the numeric factors."""

    #: By categorical factor and level: the prediction averaged over the other factors' levels, with the
    #: numeric factors in the middle of the runs.
    level_means: dict[str, dict[str, float]]
    mixture: tuple[str, ...]

    def _what_matters(self) -> list[Block]:
        table = self._anova_table()
        if len(table.rows) <= MOST_IN_BRIEF + 2:
            return [table]
        rows = dict(zip(self.anova, table.rows, strict=True))
        clear = [name for name, row in self.anova.items() if row.p < SIGNIFICANCE and name != "model"]
        largest = sorted(clear, key=lambda name: -self.anova[name].ss)[:MOST_IN_BRIEF]
        return [
            Table(f"{table.title}: the largest with p under 5%", table.header, [rows[n] for n in largest])
        ]

    def _equation(self) -> Note:
        return Note(f"{super()._equation().message.removesuffix('.')}. {self._conventions()}")

    def _fit_blocks(self) -> list[Block]:
        means = [(name, label, mean) for name, own in self.level_means.items() for label, mean in own.items()]
        table = Table("Adjusted means", ("factor", "level", self.response), means)
        return [*super()._fit_blocks(), *[table] * bool(means), Note(self._conventions())]

    def _conventions(self) -> str:
        notes = ["The components are proportions that sum to 1."] * bool(self.mixture)
        if self.level_means:
            name, means = next(iter(self.level_means.items()))
            first, *_, last = means
            notes.append(f"{name}[{first}] is 1 at {first}, -1 at the last level ({last}), and otherwise 0.")
        return " ".join(notes)
