"""Trying a study before it spends runs: one run at the medians, and the likely cost of each method."""

from __future__ import annotations

import math
import shlex
from typing import Any

import numpy as np

from reliability.display import Block, Displayable, Note, Table, plain
from reliability.errors import InputError
from reliability.limit_states.binding import bind_source
from reliability.limit_states.problem import Problem
from reliability.limit_states.source import Evaluation
from reliability.result import beta_of
from rsm._models import Model
from rsm._models.progress import duration
from rsm._models.runs import Outcome
from rsm._models.trial import Trial, try_out
from rsm._study.analysis import subjects
from rsm._study.cost import likely_runs
from rsm._study.methods import solvers
from rsm._study.study import Study, gives

_USUAL_METHODS = ("form", "refine", "estimate", "monte_carlo")  # shown beside the study's own
_ASSUMED_PF = 1e-3  # a step of each variable from the medians can misjudge it a thousandfold
_LINES_SHOWN = 40  # of each filled file
_LOG_SHOWN = 15  # lines


class Check(Displayable):
    """Makes the runs. `failure` says why the one at the medians failed, if it did."""

    def __init__(self, study: Study, *, sensitivity: bool) -> None:
        self._study = study
        self.failure: str | None = None
        self._warnings: list[str] = []
        self._trial: Trial | None = None
        self._medians: dict[str, float] = {}
        self._moves: list[dict[str, Any]] = []
        self._costs: list[dict[str, Any]] = []
        self._margin: float | None = None
        self._workers = 1
        model, has_margin = study.model(), study.keys.limit_state is not None
        with study.naming():
            methods = list(solvers(study.keys)) if has_margin else []
            if model is not None:
                self._check_model(model, methods, sensitivity)
            elif sensitivity:
                raise InputError("--sensitivity needs a [model] to run.")
            elif has_margin:
                subjects(study)
            else:
                study.surfaces()

    def to_dict(self) -> dict[str, Any]:
        trial = self._trial
        first = trial.outcomes[0] if trial else Outcome("ok")
        document = {
            "point": self._medians,
            "command": trial.command if trial else [],
            "filled": trial.filled if trial else {},
            "responses": first.responses,
            "read_from": first.sources,
            "margin": self._margin,
            "seconds_a_run": first.seconds,
            "workers": self._workers,
            "sensitivity": self._moves,
            "no_effect": self._idle(),
            "assumed_pf": _ASSUMED_PF,
            "costs": self._costs,
            "warnings": self._warnings,
            "failure": self.failure,
        }
        return dict(plain(document))

    def _check_model(self, model: Model, methods: list[str], sensitivity: bool) -> None:
        study, variables = self._study, self._study.variables
        section = study.keys.surface
        designed = len(study.design()) if section and not (section.table or section.file) else 0
        extra = [] if designed else [s for s in study.surfaces() if not gives(model, s.response)]
        problem = Problem(study.limit_state(model, *extra), variables) if methods else None
        bound = bind_source(model, variables)
        self._medians = {name: float(m.median) for name, m in variables.random.items()} | variables.constants
        used = set(bound.variable_of.values()) | (problem.bound.used if problem else set())
        if problem and (unused := [name for name in variables.names if name not in used]):
            self._warnings.append(f"Neither the model nor the limit state uses {', '.join(unused)}.")
        moved = {
            name: self._medians | {name: _moved(marginal)}
            for name, marginal in variables.random.items()
            if sensitivity and name in bound.variable_of.values()
        }
        points = [bound.select(point) for point in (self._medians, *moved.values())]
        self._trial = try_out(model._engine, points)
        first, *others = self._trial.outcomes
        self._warnings += first.warnings
        if not first.ok:
            self.failure = f"The model failed at the medians: {first.cause}."
            return
        self._moves = [
            {"variable": name, "value": point[name], "failure": run.cause or None}
            | {"changes": {key: value - first.responses[key] for key, value in run.responses.items()}}
            for (name, point), run in zip(moved.items(), others, strict=True)
        ]
        if idle := self._idle():
            self._warnings.append(
                f"No response changed with {', '.join(idle)}. Check that the model reads each, and that it "
                "prints enough digits. A strength may rightly have no effect until something yields."
            )
        runs: dict[str, int | None] = {"design": designed} if designed else {}
        if problem is not None:
            self._judge_margin(problem, model, first)
            for method in dict.fromkeys([*methods, *_USUAL_METHODS]):
                runs[method] = likely_runs(study.keys, method, problem, beta_of(_ASSUMED_PF))
        self._workers = model.workers
        for method, count in runs.items():
            # A search waits for each gradient, and so keeps no more workers busy than it has variables.
            searches = problem is not None and method in ("fosm", "form", "inverse_reliability")
            busy = min(self._workers, problem.dimension) if problem and searches else self._workers
            hours = count and math.ceil(count / busy) * first.seconds / 3600
            in_study = method in (*methods, "design")
            self._costs.append({"method": method, "in_study": in_study, "runs": count, "hours": hours})

    def _judge_margin(self, problem: Problem, model: Model, run: Outcome) -> None:
        columns = {name: np.array([value]) for name, value in self._medians.items()}
        given = Evaluation({name: np.array([value]) for name, value in run.responses.items()})
        runs = {
            bound: given if bound.source is model else bound.source._evaluate(bound.select(columns))
            for bound in problem.bound.sources
        }
        self._margin = float(problem.bound.margin(columns, runs).item())
        if not self._margin > 0:
            self._warnings.append(
                f"The margin at the medians is {self._margin:.4g}, which is failure. Check its sign."
            )

    def _idle(self) -> list[str]:
        return [m["variable"] for m in self._moves if not m["failure"] and not any(m["changes"].values())]

    def _blocks(self) -> list[Block]:
        if self._trial is None:
            return [Note(f"{self._study.path} is valid. It has no [model], so it costs no runs.")]
        warnings = [Note(text, warning=True) for text in self._warnings]
        return [*self._run_blocks(self._trial), *self._cost_blocks(), *warnings]

    def _run_blocks(self, trial: Trial) -> list[Block]:
        first = trial.outcomes[0]
        blocks: list[Block] = [Table("The medians", (), list(self._medians.items()))]
        if trial.command:
            blocks.append(Note(f"Command: {shlex.join(trial.command)}"))
        for name, lines in trial.filled.items():
            more = f", the first {_LINES_SHOWN} of {len(lines):,}" if len(lines) > _LINES_SHOWN else ""
            rows = [(f"line {number}:", text[:200]) for number, text in lines[:_LINES_SHOWN]]
            blocks.append(Table(f"Filled in {name}{more}", (), rows))
        if not first.ok:
            log = first.log.strip().splitlines()
            log = [*log[:1], *log[1:][-_LOG_SHOWN:]]  # a program's opens with its folder
            return [*blocks, Table("From the run's log", (), [(line,) for line in log])] if log else blocks
        responses = [
            (name, value, line) if position == 0 else ("", "", line)
            for name, value in first.responses.items()
            for position, line in enumerate(first.sources.get(name, "the function").splitlines())
        ]
        responses += [] if self._margin is None else [("margin", self._margin, "limit_state")]
        blocks.append(Table(f"One run, in {duration(first.seconds)}", ("", "value", "read from"), responses))
        if self._moves:
            header = ("variable", "moved to", *(f"change in {name}" for name in first.responses))
            changes = [
                (m["variable"], m["value"], *(m["changes"].get(name, "failed") for name in first.responses))
                for m in self._moves
            ]
            blocks.append(Table("Each variable moved by one standard deviation", header, changes))
            blocks += [
                Note(f"With {m['variable']} moved, the run failed: {m['failure']}.", warning=True)
                for m in self._moves
                if m["failure"]
            ]
        return blocks

    def _cost_blocks(self) -> list[Block]:
        if not self._costs:
            return []
        rows = [
            (c["method"], c["in_study"], c["runs"], c["hours"] and duration(3600 * c["hours"]))
            for c in self._costs
        ]
        title = f"Likely cost with {self._workers} worker{'s' * (self._workers > 1)}"
        return [
            Table(title, ("method", "in the study", "runs", "time"), rows),
            Note(
                f"These are for a smooth limit state and a pf of {_ASSUMED_PF:g}. Kinks, noise and further "
                "failure modes cost several times more, and runs near failure are often slower. No count "
                "passes its method's budget, though the accuracy asked for may need more."
            ),
        ]


def _moved(marginal: Any) -> float:
    """One standard deviation up in normal space; further, or down, where a discrete variable stays put."""
    values = (float(marginal.from_normal(u)) for u in (1.0, -1.0, 3.0, -3.0))
    return next((value for value in values if value != marginal.median), float(marginal.median))
