"""Fitting against statsmodels, the speed of a surface in a solver, and the coverage of `surface_interval`."""

import itertools
import timeit
import tracemalloc

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.special import ndtr
from sklearn.preprocessing import PolynomialFeatures

import rsm
from benchmarks.tables import print_table
from rsm._files.access import data_folder

FACTORS = 10
TABLES = 1000


def seconds(function, repeat=3):
    return min(timeit.repeat(function, number=1, repeat=repeat))


def peak_megabytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def fitting_row(rows):
    rng = np.random.default_rng(rows)
    points = rng.uniform(-1, 1, (rows, FACTORS))
    response = 5 + points @ rng.normal(size=FACTORS) + (points @ rng.normal(size=FACTORS)) ** 2
    table = pd.DataFrame(points).add_prefix("x").assign(y=response + rng.normal(0, 0.1, rows))
    # The peer is given its model matrix for nothing.
    matrix = PolynomialFeatures(2).fit_transform(points)

    def ours():
        surface = rsm.fit(table, "y")
        surface.summary()
        return surface.diagnostics()["cooks_distance"]

    def peer_fit():
        return sm.OLS(table["y"].to_numpy(), matrix).fit()

    def peer():
        fitted = peer_fit()
        fitted.summary()
        return fitted.get_influence().cooks_distance[0]

    np.testing.assert_allclose(ours(), peer(), rtol=1e-5, atol=1e-14)
    own, bare, full = seconds(ours), seconds(peer_fit), seconds(peer)
    times = [f"{own:.3f}", f"{bare:.3f}", f"{full:.3f}", f"{own / bare:.2f}", f"{own / full:.2f}"]
    return [f"{rows:,}", *times, f"{peak_megabytes(ours):.0f}", f"{peak_megabytes(peer):.0f}"]


def evaluation_row(size):
    surface = rsm.fit(data_folder() / "frame_27_runs.csv", "roof")
    rng = np.random.default_rng(0)
    columns = {name: rng.uniform(*limits, size) for name, limits in surface.ranges.items()}
    return [f"{size:,}", f"{size / seconds(lambda: surface._evaluate(columns), 30) / 1e6:.0f}"]


def coverage_row(name, factors, half_width, noise, *, scatter=False):
    """The truth is a plane with beta 3, or a little less with its scatter; the fit is a full quadratic."""
    rng, names = np.random.default_rng(0), [f"x{j}" for j in range(factors)]
    points = half_width * np.array(list(itertools.product((-1, 0, 1), repeat=factors)), dtype=float)
    variables = rsm.Variables({name: rsm.Normal(mean=0, std=1) for name in names})
    truth = ndtr(-3 / np.hypot(1, noise * scatter))
    intervals = []
    for _ in range(TABLES):
        response = points.sum(axis=1) / np.sqrt(factors) + rng.normal(0, noise, len(points))
        surface = rsm.fit(pd.DataFrame(points, columns=names).assign(y=response), "y")
        given = variables.replace(surface.scatter()) if scatter else variables
        try:
            result = rsm.importance_sampling(
                rsm.LimitState("3 - y", surface), given, target_cov=0.02, rng=rng
            )
        except rsm.AnalysisError:
            continue
        if result.surface_interval:
            intervals.append(result.surface_interval)
    lower, upper = np.array(intervals).T
    shares = [np.mean((lower <= truth) & (truth <= upper)), np.mean(upper < truth)]
    reach = np.median(upper) / truth
    return [name, str(len(points)), str(len(intervals)), *(f"{s:.1%}" for s in shares), f"{reach:.2f}"]


def main():
    print_table(
        f"A quadratic in {FACTORS} factors, with summary, leverage and Cook's distance",
        [
            *("Rows", "rsm, s", "statsmodels fit alone, s", "statsmodels with diagnostics, s"),
            *("Ratio to fit alone", "Ratio with diagnostics", "rsm, MB", "statsmodels, MB"),
        ],
        [fitting_row(rows) for rows in (25_000, 100_000, 400_000)],
    )
    print_table(
        "A quadratic in 3 factors, evaluated on one thread",
        ["Points a block", "Million points a second"],
        [evaluation_row(size) for size in (20_000, 1_000_000)],
    )
    print_table(
        f"Coverage of surface_interval over {TABLES:,} noisy tables",
        ["Case", "Runs", "Intervals", "Hold the true pf", "Lie below it", "Median upper end / true pf"],
        [
            coverage_row("3 factors at ±1, noise 0.02", 3, 1, 0.02),
            coverage_row("3 factors at ±1, noise 0.1", 3, 1, 0.1),
            coverage_row("3 factors at ±1, noise 0.3", 3, 1, 0.3),
            coverage_row("2 factors at ±2, noise 0.2", 2, 2, 0.2),
            coverage_row("4 factors at ±2, noise 0.5, with scatter", 4, 2, 0.5, scatter=True),
        ],
    )


if __name__ == "__main__":
    main()
