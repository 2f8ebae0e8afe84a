"""How often each sampler's 95% interval holds the reference, and what it costs."""

from concurrent.futures import ProcessPoolExecutor
from statistics import geometric_mean

import numpy as np
from threadpoolctl import threadpool_limits

import rsm
from benchmarks.cases import hard_cases, standard_cases
from benchmarks.tables import print_table

GROUPS = {"standard": standard_cases(), "hard": hard_cases()}
SEEDS = 20
OTHERS = (
    "importance_sampling",
    "cross_entropy",
    "subset_simulation",
    "line_sampling",
    "directional_sampling",
)
# So that a method which does not suit a case gives up in good time.
OTHERS_BUDGET = 1_000_000


def runs(task):
    """For each seed: whether the interval holds, the relative error, whether it warned, and the calls."""
    method, group, name = task
    case, options = GROUPS[group][name], {} if method == "estimate" else {"budget": OTHERS_BUDGET}
    with threadpool_limits(1):
        results = [getattr(rsm, method)(case.g, case.variables, rng=seed, **options) for seed in range(SEEDS)]
    return np.array(
        [
            (r.interval[0] <= case.pf <= r.interval[1], abs(r.pf / case.pf - 1), bool(r.warnings), r.calls)
            for r in results
        ]
    )


def summary(method, group, outcomes):
    holds, error, warned, calls = np.vstack(outcomes).T
    worst = min(int(outcome[:, 0].sum()) for outcome in outcomes)
    silent = int(((error > 0.3) & (warned == 0)).sum())
    return (
        f"`{method}`",
        group,
        f"{holds.mean():.1%}",
        worst,
        f"{warned.mean():.0%}",
        silent,
        f"{geometric_mean(calls):,.0f}",
    )


def main():
    tasks = [
        (m, group, name) for m in ("estimate", *OTHERS) for group, cases in GROUPS.items() for name in cases
    ]
    with ProcessPoolExecutor() as pool:
        outcomes = dict(zip(tasks, pool.map(runs, tasks), strict=True))
    header = (
        "Method",
        "Cases",
        "Interval holds",
        f"Worst case, of {SEEDS}",
        "Warned",
        "30% off, no warning",
        "Calls",
    )
    rows = [
        summary(method, group, [outcomes[method, group, name] for name in cases])
        for method in ("estimate", *OTHERS)
        for group, cases in GROUPS.items()
    ]
    print_table(f"Target c.o.v. 5%, {SEEDS} seeds", header, rows)
    rows = [
        (
            name,
            f"{GROUPS[group][name].pf:.3g}",
            int(o[:, 0].sum()),
            f"{o[:, 1].max():.0%}",
            f"{geometric_mean(o[:, 3]):,.0f}",
        )
        for (method, group, name), o in outcomes.items()
        if method == "estimate"
    ]
    print_table("`estimate` by case", ("Case", "pf", f"Holds, of {SEEDS}", "Largest error", "Calls"), rows)


if __name__ == "__main__":
    main()
