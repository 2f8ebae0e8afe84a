"""Adaptive refinement: model runs, accuracy and the honesty of its intervals, beside Pystra.

`python -m benchmarks.refinement [PART ...] [--seeds N]`; the parts are frame, standard, pystra, verified,
unfinished, hard and time. One set of defaults serves every case, and every model run is counted.
"""

import argparse
import importlib.util
import itertools
import time
import warnings

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import newton
from scipy.special import ndtr, roots_hermitenorm

import rsm
from benchmarks.cases import hard_cases, rotated, standard_cases
from benchmarks.frame import frame_variables
from benchmarks.tables import print_table
from reliability.limit_states.formula import Formula
from rsm._refinement.task import MAX_INPUTS
from rsm.cases.frame import roof_displacement

SEVEN = ("RP22", "RP75", "RP8", "four-branch", "oscillator", "RP53", "RP38")
RARE = ("RP25", "RP28", "RP107")
# Many of the hard cases spend the whole budget, which takes a while.
SLOW_SEEDS = 3


def frame_reference(variables, nodes=7):
    """The true model's pf by quadrature over lines parallel to the direction in which the roof moves most."""

    def margin(u):
        return 24 - roof_displacement(*variables.from_normal(u))

    slope = np.array([margin(step) - margin(-step) for step in 0.5 * np.eye(3)])
    along = -slope / np.linalg.norm(slope)
    across, (points, weights) = null_space(along[None]), roots_hermitenorm(nodes)
    total = 0.0
    for i, j in itertools.product(range(nodes), repeat=2):
        start = across @ points[[i, j]]
        root = newton(lambda t, start=start: margin(start + t * along), 1.5, x1=2.0, tol=1e-4)
        total += weights[i] * weights[j] * ndtr(-root)
    return total / weights.sum() ** 2


def repeated(g, variables, seeds, **options):
    return [rsm.refine(g, variables, rng=seed, **options) for seed in range(seeds)]


def holds(result, pf):
    return result.interval[0] <= pf <= result.interval[1]


def accuracy(errors):
    return f"{np.median(errors):.1%}", f"{errors.max():.1%}", f"{(errors <= 0.05).sum()}/{len(errors)}"


def summary(results, pf):
    """Median and most runs; median and largest error; how many are within 5%, and hold the reference."""
    calls, errors = [r.calls for r in results], np.array([abs(r.pf / pf - 1) for r in results])
    return [
        f"{np.median(calls):g}",
        max(calls),
        *accuracy(errors),
        f"{sum(holds(r, pf) for r in results)}/{len(results)}",
    ]


SUMMARY = ["runs, median", "most", "error, median", "largest", "within 5%", "interval holds"]


def frame(seeds):
    g = rsm.LimitState("24 - roof", rsm.Model(roof_displacement, response="roof", progress=False))
    rows = []
    for family in (rsm.Normal, rsm.Lognormal, rsm.Gamma):
        variables = frame_variables(family)
        pf = frame_reference(variables)
        for strategy in ("gaussian_process", "quadratic"):
            results = repeated(g, variables, seeds, strategy=strategy)
            rows.append([family.family, f"{pf:.4g}", strategy, *summary(results, pf)])
    print_table("The frame (target: 2% in 15 runs)", ["family", "reference", "strategy", *SUMMARY], rows)


def standard(seeds):
    cases = standard_cases()
    results = {name: repeated(cases[name].g, cases[name].variables, seeds) for name in (*SEVEN, *RARE)}
    rows = [[name, *summary(results[name], cases[name].pf)] for name in results]
    print_table("Standard cases", ["case", *SUMMARY], rows)
    total = sum(np.median([r.calls for r in results[name]]) for name in SEVEN)
    share = np.mean([abs(r.pf / cases[name].pf - 1) <= 0.05 for name in SEVEN for r in results[name]])
    print(
        f"\nThe first seven: median runs sum to {total:g} (target 160); {share:.0%} within 5% (target 90%)."
    )


def pystra(seeds):
    if importlib.util.find_spec("pystra") is None:
        print("\nPystra is not installed (version 2 needs Python 3.12), so its table is left out.")
        return
    import pystra as peer
    from pystra.active_learning import ActiveLearning

    from benchmarks.peers import pystra_model

    rows, cases = [], standard_cases()
    for name in (*SEVEN, *RARE):
        case, results = cases[name], []
        formula = Formula(case.g)
        for seed in range(seeds):
            model = pystra_model(case.variables)
            g = peer.LimitState(lambda formula=formula, **x: formula(x))
            with warnings.catch_warnings(action="ignore"):
                results.append(ActiveLearning(model, g, max_iterations=100, rng=seed).run())
        calls = [r.n_limit_state_evaluations for r in results]
        errors = np.array([abs(r.failure_probability / case.pf - 1) for r in results])
        rows.append([name, np.median(calls), max(calls), *accuracy(errors)])
    title = f"Pystra: Kriging with the U function, at most 100 added points, {seeds} seeds"
    print_table(title, ["case", *SUMMARY[:-1]], rows)
    print(f"\nThe first seven: median runs sum to {sum(row[1] for row in rows[: len(SEVEN)]):g}.")


def honesty(title, cases, seeds, **options):
    rows, totals = [], np.zeros(4, dtype=int)
    for name, case in cases.items():
        if len(case.variables.names) > MAX_INPUTS:
            continue
        results = repeated(case.g, case.variables, seeds, **options)
        ratios = [r.pf / case.pf for r in results]
        silent = sum(
            abs(ratio - 1) > 0.3 and not r.warnings for ratio, r in zip(ratios, results, strict=True)
        )
        counts = [sum(holds(r, case.pf) for r in results), sum(bool(r.warnings) for r in results), silent]
        extra = np.array([r.verification.runs if r.verification else 0 for r in results])
        runs = np.median([r.calls for r in results] - extra), np.median(extra)
        rows.append([name, *(f"{n:g}" for n in runs), f"{min(ratios):.2f} to {max(ratios):.2f}", *counts])
        totals += [seeds, *counts]
    header = ["case", "runs", "to verify", "pf / reference", "interval holds", "warned", "30% off, unwarned"]
    print_table(f"{title}, {seeds} seeds", header, rows)
    print("\nOf {} runs, the interval holds in {}, {} warn, and {} are 30% off unwarned.".format(*totals))


def verified(seeds):
    honesty("With verify=True", standard_cases(), seeds, verify=True)


def unfinished(seeds):
    cases = {name: case for name, case in standard_cases().items() if len(case.variables.names) <= 10}
    honesty("With a budget of 16 runs", cases, seeds, budget=16)


def hard(seeds):
    honesty("Hard cases", hard_cases(), min(seeds, SLOW_SEEDS))
    honesty("Hard cases with verify=True", hard_cases(), min(seeds, SLOW_SEEDS), verify=True)


def own_time(_):
    """A response with a kink, which keeps the loop going to the end of its budget."""
    case, moments = rotated(10, lambda u: 3 - np.maximum(u[0], u[1]), 0.0), []

    def timed(**u):
        moments.append(time.process_time())
        return case.g(**u)

    result = rsm.refine(timed, case.variables, budget=200, rng=0)
    turns = np.diff(moments)
    row = [result.calls, f"{turns.sum() / result.calls:.3f}", f"{turns.max():.2f}"]
    print_table("Own time in 10 variables (target: 1 s)", ["runs", "seconds a point", "longest turn"], [row])


PARTS = {
    part.__name__.removeprefix("own_"): part
    for part in (frame, standard, pystra, verified, unfinished, hard, own_time)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {min(unknown)}")
    for name in arguments.parts:
        PARTS[name](arguments.seeds)


if __name__ == "__main__":
    main()
