"""`refine` on structural models as black boxes, beside Pystra.

`python -m benchmarks.real_structures [PART ...] [--seeds N] [--cases NAME ...]`; the parts are standard,
development, held-out and pystra. One set of options serves every case, and every model run is counted.
"""

import argparse
import importlib.util
import resource
import time
import warnings

import numpy as np
from scipy.stats import gmean

import rsm
from benchmarks.structures import GROUPS, structures
from benchmarks.tables import print_table

OPTIONS = {"target_cov": 0.05, "budget": 300}
# Pystra takes minutes for an analysis, and more with more inputs.
PYSTRA_CASES = ("truss-0.12", "truss-remeshed", "truss-diverging", "plastic-portal", "two-masses-15")
PYSTRA_ADDED_RUNS = 150


class Timed:
    """A structure's g for one point at a time, which keeps the time that it took."""

    def __init__(self, structure):
        self.g, self.names, self.seconds = structure.g, structure.variables.names, 0.0

    def __call__(self, **x):
        start = time.process_time()
        value = float(self.g(np.array([[x[name] for name in self.names]]))[0])
        self.seconds += time.process_time() - start
        return value


def analyse(structure, seed):
    """The result, and refine's own seconds for each run."""
    g, start = Timed(structure), time.process_time()
    model = rsm.Model(g, on_failure="failure", progress=False)
    result = rsm.refine(model, structure.variables, rng=seed, **OPTIONS)
    return result, (time.process_time() - start - g.seconds) / result.calls


def measure(structure, seeds):
    results, seconds = zip(*(analyse(structure, seed) for seed in range(seeds)), strict=True)
    ratios = np.array([r.pf for r in results]) / structure.pf
    ends = np.array([r.interval for r in results]) / structure.pf
    converged, errors = np.array([r.converged for r in results]), np.abs(ratios - 1)
    return {
        "inputs": len(structure.variables.names),
        "runs": np.median([r.calls for r in results]),
        "pf / reference": f"{ratios.min():.2f} to {ratios.max():.2f}",
        "interval, median": "{:.2f} to {:.2f}".format(*np.median(ends, axis=0)),
        "converged": converged.sum(),
        "and within 10%": (converged & (errors <= 0.1)).sum(),
        "interval holds": ((ends[:, 0] <= 1) & (ends[:, 1] >= 1)).sum(),
        # A warning that runs failed says nothing of this, so none excuses it.
        "converged and 30% off": (converged & (errors > 0.3)).sum(),
        "own s a run": round(max(seconds), 2),
    }


def group(name, seeds, only):
    rows = {}
    for case, structure in structures(name).items():
        if not only or case in only:
            rows[case] = row = measure(structure, seeds)
            if len(rows) == 1:
                print_table(f"The {name} structures, {seeds} seeds", ["case", *row], [])
            print("|", " | ".join(map(str, [case, *row.values()])), "|", flush=True)
    if rows:
        for column in ("and within 10%", "interval holds", "converged and 30% off"):
            print(f"\n{column}: {sum(row[column] for row in rows.values())} of {seeds * len(rows)}", end="")
        print(f"\nruns, geometric mean: {gmean([row['runs'] for row in rows.values()]):.0f}")
        print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def pystra(only):
    if importlib.util.find_spec("pystra") is None:
        print("\nPystra is not installed (version 2 needs Python 3.12), so its table is left out.")
        return
    import pystra as peer
    from pystra.active_learning import ActiveLearning, BetaBounds, SubsetSimulationEstimator

    from benchmarks.peers import pystra_model

    title = f"Pystra: PC-Kriging, subset simulation, beta bounds, at most {PYSTRA_ADDED_RUNS} added runs"
    print_table(f"{title}; one seed", ["case", "runs", "pf / reference", "converged"], [])
    for name in only or PYSTRA_CASES:
        case = structures("standard")[name]

        def g(case=case, **x):
            return case.g(np.column_stack([np.ravel(x[name]) for name in case.variables.names]))

        analysis = ActiveLearning(
            pystra_model(case.variables),
            peer.LimitState(g),
            surrogate="pc_kriging",
            estimator=SubsetSimulationEstimator(),
            stopping_criterion=BetaBounds(),
            max_iterations=PYSTRA_ADDED_RUNS,
            rng=0,
        )
        try:
            with warnings.catch_warnings(action="ignore"):
                result = analysis.run()
        except Exception as error:
            print(f"| {name} | | raised {type(error).__name__}: {error} | |", flush=True)
            continue
        runs, ratio = result.n_limit_state_evaluations, result.failure_probability / case.pf
        print(f"| {name} | {runs} | {ratio:.2f} | {result.converged} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*GROUPS, "pystra"])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--cases", nargs="*", default=[])
    arguments = parser.parse_args()
    for part in arguments.parts:
        if part == "pystra":
            pystra(arguments.cases)
        else:
            group(part, arguments.seeds, arguments.cases)


if __name__ == "__main__":
    main()
