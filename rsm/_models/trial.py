"""Runs made afresh for a person to look at, before an analysis spends any."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from rsm._models.engine import Engine
from rsm._models.external.runner import CommandRunner
from rsm._models.runs import Outcome
from rsm._models.store import point_key


@dataclass(frozen=True)
class Trial:
    #: One for each point, or only the first if that failed.
    outcomes: list[Outcome]
    #: What a program got at the first point: its command, and by file the lines that were filled.
    command: list[str]
    filled: dict[str, list[tuple[int, str]]]


def try_out(engine: Engine, points: Sequence[dict[str, float]]) -> Trial:
    """The runs are kept only by a model that has none yet: no recheck has vouched for any others."""
    with engine.session():
        analysis = engine.analysis(recheck=False)
        is_new = not analysis.store.latest(analysis.model, 1)

        def run(group: Sequence[dict[str, float]]) -> list[Outcome]:
            ended = {}
            analysis.progress.expect(len(group))
            for position, outcome in analysis.run_apart(group):
                if is_new:
                    analysis.keep(point_key(group[position]), outcome)
                analysis.progress.advance(fresh=True, ok=outcome.ok)
                ended[position] = outcome
            return [ended[position] for position in range(len(group))]

        outcomes = run(points[:1])
        outcomes += run(points[1:]) if outcomes[0].ok else []
        runner = engine.recipe.snapshot(engine.settings).runner
    if not isinstance(runner, CommandRunner):
        return Trial(outcomes, [], {})
    try:
        return Trial(outcomes, runner.command(points[0]), runner.filled_lines(points[0]))
    except ArithmeticError:  # the run's cause says so
        return Trial(outcomes, [], {})
