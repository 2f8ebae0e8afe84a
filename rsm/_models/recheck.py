"""Repeating a stored run before the others are trusted, to catch the changes that no tracing sees."""

from __future__ import annotations

import json
import statistics
from collections.abc import Sequence

from reliability.display import format_point
from reliability.errors import AnalysisError
from rsm._models.analysis import Analysis
from rsm._models.external.runner import CommandRunner
from rsm._models.runs import Outcome, Runner

_TOLERANCE = 1e-6  # relative: threads may reorder a solver's sums, and move the last digit that it prints
_SCATTERS = 100  # noise alone puts one difference this far beyond another once in 200 times
_MOST_SETS = 3  # tried in turn, since an edit may have been undone
_LATEST_RUNS = 2000  # of a set, to choose from


class Recheck:
    def __init__(self, analysis: Analysis, runner: Runner) -> None:
        self._analysis, self._runner = analysis, runner
        self._repeats: dict[str, list[Outcome]] = {}  # by point
        self._difference = ""

    def confirmed(self, models: Sequence[int]) -> int | None:
        """The first of these stored models that gives what the present one does."""
        return next((model for model in models[:_MOST_SETS] if self._agrees(model)), None)

    def keep_repeats(self) -> None:
        """After a change they are new runs, and belong to the model that the analysis now has."""
        if self._difference:
            for key, repeats in self._repeats.items():
                self._analysis.keep(key, repeats[0])
            self._analysis.warnings[
                f"The model has changed in a way that its code and files do not show: {self._difference}. "
                "The runs stored before the change were not used."
            ] = None

    def _agrees(self, model: int) -> bool:
        analysis = self._analysis
        latest = analysis.store.latest(model, _LATEST_RUNS)
        # A time-out would cost its whole limit again, and depends on the machine's load.
        stored = {
            key: run
            for key, run in latest.items()
            if run.ok or (analysis.policy.is_collapse(run) and run.status != "timeout")
        }
        if not stored:
            return not self._difference
        for key in self._repeats:  # these cost nothing more
            if (run := analysis.policy.settled(analysis.store.attempts(model, key))) and self._differs(
                key, run
            ):
                return False
        key = self._most_telling(stored)
        return not self._differs(key, stored[key])

    def _most_telling(self, stored: dict[str, Outcome]) -> str:
        """The run furthest from the usual response, since an edit may show only once something yields."""
        good = {key: run.responses for key, run in stored.items() if run.ok}
        if not good:
            return next(iter(stored))
        scores = dict.fromkeys(good, 0.0)
        for name in next(iter(good.values())):
            middle = statistics.median_low(responses[name] for responses in good.values())
            reach = max(abs(responses[name] - middle) for responses in good.values()) or 1.0
            for key, responses in good.items():
                if responses[name] != 0:  # no load gives no response, whatever the model
                    scores[key] += 1 + abs(responses[name] - middle) / reach
        ranked = sorted(good, key=scores.__getitem__, reverse=True)
        if isinstance(runner := self._runner, CommandRunner):
            # The first release wrote numbers too long for some solvers, which then misread them.
            suspects = (key for key in (*ranked, *stored) if runner.overflows(json.loads(key)))
            return next(suspects, ranked[0])
        return ranked[0]

    def _differs(self, key: str, stored: Outcome) -> bool:
        now = self._repeat(key, 0)
        if stored.ok and now.ok:
            gaps = {name: abs(now.responses[name] - value) for name, value in stored.responses.items()}
            moved = [name for name, gap in gaps.items() if gap > _TOLERANCE * abs(stored.responses[name])]
            if not moved:
                return False
            again = self._repeat(key, 1).responses or now.responses
            moved = [
                name for name in moved if gaps[name] > _SCATTERS * abs(again[name] - now.responses[name])
            ]
            if not moved:
                self._analysis.warnings[
                    "The model gives different results at one and the same point, so its stored runs were "
                    "used without proof that they are still its own. Fix its seed, or set recheck to false."
                ] = None
                return False
            name = moved[0]
            change = f"{name} was {stored.responses[name]:.8g} and is now {now.responses[name]:.8g}"
        elif stored.ok == now.ok:
            return False
        else:
            change = "it failed and now works" if now.ok else "it worked and now fails"
        self._difference = self._difference or f"at {format_point(json.loads(key))}, {change}"
        return True

    def _repeat(self, key: str, index: int) -> Outcome:
        repeats, analysis = self._repeats.setdefault(key, []), self._analysis
        if len(repeats) == index:
            point = json.loads(key)
            ((_, outcome),) = analysis.run_apart([point])
            if not outcome.ok and not analysis.policy.is_collapse(outcome):
                error = AnalysisError(
                    f"A stored run was repeated to check that the model is unchanged, and it failed at "
                    f"{format_point(point, most=20)}: {outcome.cause}. The journal is as it was. Mend the "
                    "model, or set recheck to false to use the stored runs unchecked.",
                    {"point": point, "status": outcome.status, "cause": outcome.cause, "log": outcome.log},
                )
                if outcome.log:
                    error.add_note(f"The end of the run's log:\n{outcome.log[-2000:].rstrip()}")
                raise error
            analysis.progress.repeated()
            repeats.append(outcome)
        return repeats[index]
