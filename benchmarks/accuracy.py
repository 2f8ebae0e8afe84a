"""`estimate` beside OpenTURNS and Pystra on the standard cases. All get the same black box, which counts."""

import warnings
from importlib.util import find_spec
from statistics import geometric_mean

import numpy as np

import rsm
from benchmarks import peers
from benchmarks.cases import standard_cases
from benchmarks.tables import print_table
from reliability.limit_states.formula import Formula

SEEDS = range(3)


class BlackBox:
    def __init__(self, formula):
        self.formula, self.calls = Formula(formula), 0

    def __call__(self, **columns):
        values = self.formula(columns)
        self.calls += np.size(values)
        return values


def event(g, variables):
    return peers.openturns_event(peers.openturns_function(g, variables), variables)


SOLVERS = {
    "`rsm.estimate`": lambda g, x, seed: rsm.estimate(g, x, rng=seed).pf,
    "`rsm.importance_sampling`": lambda g, x, seed: rsm.importance_sampling(g, x, rng=seed).pf,
    "OpenTURNS FORM + importance sampling": lambda g, x, seed: peers.openturns_form_sampling(
        event(g, x), seed
    ),
    "OpenTURNS subset sampling": lambda g, x, seed: peers.openturns_subset(event(g, x), seed),
    "Pystra FORM + importance sampling": peers.pystra_form_sampling,
}


def row(title, solve):
    right, errors, off, calls = 0, [], [], []
    for name, case in standard_cases().items():
        boxes = [BlackBox(case.g) for _ in SEEDS]
        try:
            ratios = [solve(g, case.variables, seed) / case.pf for g, seed in zip(boxes, SEEDS, strict=True)]
        except Exception:  # each peer has its own
            errors.append(name)
            continue
        calls += [g.calls for g in boxes]
        worst = max(ratios, key=lambda ratio: abs(ratio - 1))
        if abs(worst - 1) <= 0.2:
            right += 1
        else:
            off.append(f"{name}: {worst:.2g}")
    return title, right, ", ".join(errors), ", ".join(off), f"{geometric_mean(calls):,.0f}"


def main():
    warnings.simplefilter("ignore")
    solvers = {
        title: solve for title, solve in SOLVERS.items() if "Pystra" not in title or find_spec("pystra")
    }
    header = (
        "Method",
        "Within 20% on every seed",
        "Raised an error",
        "Further off (pf / reference)",
        "Calls",
    )
    print_table(
        f"18 standard cases, {len(SEEDS)} seeds", header, [row(*solver) for solver in solvers.items()]
    )
    if solvers != SOLVERS:
        print("\nPystra is left out: it needs Python 3.12 or later.")


if __name__ == "__main__":
    main()
