"""Reference failure probabilities, computed with NumPy and SciPy alone.

`python -m benchmarks.structures.references GROUP [NAME ...] [--write]` prints each estimate beside its
cross-check and the stored value; `--write` stores those that pass the cross-check in references.json.

The estimate is by importance sampling from a mixture of normals that is fitted to all failure modes found.
The cross-check shares no sample with it: crude Monte Carlo where that is affordable, else subset simulation.
"""

import argparse
import json
import sys
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, special, stats
from scipy.cluster.vq import kmeans2

from benchmarks.structures import GROUPS, REFERENCES, cases
from benchmarks.structures.case import Array, Case, Marginal

LimitState = Callable[[Array], Array]

TARGET_COV = 0.004
BATCH = 5000  # Keeps the stiffness matrices of one call under 200 MB.
MIN_BATCHES, MAX_BATCHES = 40, 4000  # A c.o.v. from few samples can miss the rare heavy weights.
COMPONENTS = 24  # More than any case has modes, so that several can follow a curved limit state.
WIDE_SHARE = 0.2  # Drawn with a larger spread, which bounds the weights between and beside the modes.
LEVEL_SIZE, CHAIN_LENGTH = 10_000, 10  # Each level of subset simulation has probability 1 / CHAIN_LENGTH.
SUBSET_REPEATS = 20  # Their scatter gives the c.o.v., with no assumption on the chains' correlation.
CRUDE_FAILURES, CRUDE_LIMIT = 4000, 4e8  # A c.o.v. of 1.6%, where that takes at most so many random numbers.
AGREEMENT = 3.0  # Standard errors of the difference between the two methods.


def distribution(marginal: Marginal) -> Any:
    """The SciPy distribution of this family, mean and standard deviation."""
    family, mean, std = marginal
    if family == "lognormal":
        spread = 1 + (std / mean) ** 2
        return stats.lognorm(np.sqrt(np.log(spread)), scale=mean / np.sqrt(spread))
    if family == "weibull":
        shape = optimize.brentq(
            lambda k: special.gamma(1 + 2 / k) / special.gamma(1 + 1 / k) ** 2 - 1 - (std / mean) ** 2,
            0.2,
            500,
        )
        return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))
    unit = {"normal": stats.norm, "gumbel": stats.gumbel_r, "uniform": stats.uniform}[family]
    scale = std / unit.std()
    return unit(loc=mean - scale * unit.mean(), scale=scale)


@cache
def _quantile(marginal: Marginal) -> Callable[[Array], Array]:
    """The map from a standard normal value to this variable, accurate in both tails."""
    frozen = distribution(marginal)
    if marginal.family == "normal":
        return lambda z: marginal.mean + marginal.std * z
    if marginal.family == "lognormal":
        return lambda z: frozen.kwds["scale"] * np.exp(frozen.args[0] * z)

    def quantile(z: Array) -> Array:
        x, tail, upper = np.empty_like(z), special.ndtr(-np.abs(z)), z > 0
        x[upper], x[~upper] = frozen.isf(tail[upper]), frozen.ppf(tail[~upper])
        return x

    return quantile


@cache
def _normal_correlation(first: Marginal, second: Marginal, pearson: float) -> float:
    """The correlation of two normals that gives these variables theirs (Nataf's model)."""
    if first.family == second.family == "lognormal":
        a, b = first.std / first.mean, second.std / second.mean
        return float(np.log1p(pearson * a * b) / np.sqrt(np.log1p(a * a) * np.log1p(b * b)))
    nodes, weights = special.roots_hermitenorm(40)
    weights /= weights.sum()
    left = weights * (_quantile(first)(nodes) - first.mean) / first.std

    def excess(rho: float) -> float:
        right = _quantile(second)(rho * nodes[:, None] + np.sqrt(1 - rho**2) * nodes)
        return float(left @ right @ weights / second.std - pearson)

    return float(optimize.brentq(excess, -1, 1))


def transform(case: Case) -> Callable[[Array], Array]:
    """The map from independent standard normal points, shape (n, d), to the case's inputs."""
    quantiles = [_quantile(marginal) for marginal in case.marginals]
    root = None
    if case.correlation is not None:
        matrix = np.eye(len(quantiles))
        for i, j in np.argwhere(np.triu(case.correlation, 1)):
            pair = case.marginals[i], case.marginals[j]
            matrix[i, j] = matrix[j, i] = _normal_correlation(*pair, case.correlation[i, j])
        root = np.linalg.cholesky(matrix)

    def to_inputs(u: Array) -> Array:
        columns = u.T if root is None else root @ u.T
        return np.array([quantile(z) for quantile, z in zip(quantiles, columns, strict=True)]).T

    return to_inputs


def limit_state(case: Case) -> LimitState:
    """g in standard normal space, with minus infinity for NaN."""
    to_inputs = transform(case)

    def g(u: Array) -> Array:
        values = np.concatenate([case.g(to_inputs(u[i : i + BATCH])) for i in range(0, len(u), BATCH)])
        return np.where(np.isnan(values), -np.inf, values)

    return g


def crude_monte_carlo(g: LimitState, d: int, size: float, rng: np.random.Generator) -> tuple[float, float]:
    """pf and its c.o.v., from at least `size` points."""
    batches = int(np.ceil(size / BATCH))
    failures = sum(int((g(rng.standard_normal((BATCH, d))) <= 0).sum()) for _ in range(batches))
    pf = failures / (batches * BATCH)
    return pf, float(np.sqrt((1 - pf) / failures)) if failures else np.inf


def _chains(
    g: LimitState, u: Array, values: Array, level: float, length: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Markov chains within g <= level, by conditional sampling; shapes (length, n, d) and (length, n)."""
    step, points, responses = 0.5, [], []
    for _ in range(length):
        trial = np.sqrt(1 - step**2) * u + step * rng.standard_normal(u.shape)
        found = g(trial)
        inside = found <= level
        u, values = np.where(inside[:, None], trial, u), np.where(inside, found, values)
        step = min(1.0, step * np.exp(inside.mean() - 0.44))
        points.append(u)
        responses.append(values)
    return np.array(points), np.array(responses)


def subset_simulation(g: LimitState, d: int, rng: np.random.Generator) -> tuple[float, Array]:
    """pf from one run, and its failed points."""
    u, probability = rng.standard_normal((LEVEL_SIZE, d)), 1.0
    values = g(u)
    for _ in range(30):
        level = max(0.0, np.sort(values)[LEVEL_SIZE // CHAIN_LENGTH])
        # Counted, since a rounded response has ties at the level.
        inside = np.flatnonzero(values <= level)
        probability *= len(inside) / LEVEL_SIZE
        if level == 0:
            return probability, u[inside]
        seeds = rng.choice(inside, LEVEL_SIZE // CHAIN_LENGTH, replace=False)
        u, values = _chains(g, u[seeds], values[seeds], level, CHAIN_LENGTH, rng)
        u, values = u.reshape(-1, d), values.ravel()
    raise RuntimeError("Subset simulation did not reach the failure domain.")


def _scattered_failures(g: LimitState, d: int, rng: np.random.Generator) -> Array:
    """Failed points of modes that g does not lead to: drawn far out, then walked in while they still fail."""
    u = rng.standard_normal((4 * LEVEL_SIZE, d)) * rng.uniform(1, 2.5, (4 * LEVEL_SIZE, 1))
    with np.errstate(all="ignore"):
        values = g(u)
        failed = np.flatnonzero(values <= 0)[:500]
        return _chains(g, u[failed], values[failed], 0.0, 60, rng)[0][-1] if len(failed) else u[:0]


def _draw(centres: Array, shares: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """A batch from the mixture, its importance weights, and each component's part in each point."""
    d = centres.shape[1]
    wide = 1 + 1.5 / np.sqrt(d)  # The same loss of efficiency in any number of dimensions.
    spreads = np.where(rng.random((BATCH, 1)) < WIDE_SHARE, wide, 1.0)
    u = centres[rng.choice(len(centres), BATCH, p=shares)] + spreads * rng.standard_normal((BATCH, d))
    radius = (u**2).sum(axis=1, keepdims=True)
    distance = radius - 2 * u @ centres.T + (centres**2).sum(axis=1)
    ratios = shares * (
        (1 - WIDE_SHARE) * np.exp((radius - distance) / 2)
        + WIDE_SHARE * np.exp((radius - distance / wide**2) / 2 - d * np.log(wide))
    )
    total = ratios.sum(axis=1)
    return u, 1 / total, ratios / total[:, None]


def _fit_mixture(g: LimitState, d: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Centres and shares: clusters of failed points, improved by the cross-entropy method."""
    failed = np.vstack([subset_simulation(g, d, rng)[1][-1000:], _scattered_failures(g, d, rng)])
    with warnings.catch_warnings(action="ignore"):  # An empty cluster keeps its first centre, which will do.
        centres = kmeans2(failed, COMPONENTS, minit="++", rng=rng)[0]
    shares = np.full(COMPONENTS, 1 / COMPONENTS)
    for _ in range(4):
        mass, moment = np.zeros(COMPONENTS), np.zeros_like(centres)
        for _ in range(6):
            u, weights, parts = _draw(centres, shares, rng)
            parts *= (weights * (g(u) <= 0))[:, None]
            mass, moment = mass + parts.sum(axis=0), moment + parts.T @ u
        centres[mass > 0] = moment[mass > 0] / mass[mass > 0, None]
        # No mode is dropped, however small it looks.
        shares = 0.8 * mass / mass.sum() + 0.2 / COMPONENTS
    return centres, shares


def importance_sampling(g: LimitState, d: int, rng: np.random.Generator) -> tuple[float, float]:
    """pf and its c.o.v., which is TARGET_COV unless MAX_BATCHES run out."""
    centres, shares = _fit_mixture(g, d, rng)
    total = squares = 0.0
    for batches in range(1, MAX_BATCHES + 1):
        u, weights, _ = _draw(centres, shares, rng)
        weights = weights[g(u) <= 0]
        total, squares = total + weights.sum(), squares + weights @ weights
        cov = float(np.sqrt(squares / total**2 - 1 / (batches * BATCH)))
        if batches >= MIN_BATCHES and cov <= TARGET_COV:
            break
    return total / (batches * BATCH), cov


def reference(case: Case) -> dict[str, Any]:
    """A case's entry in references.json."""
    g, d = limit_state(case), len(case.marginals)
    rng, check_rng = np.random.default_rng(0).spawn(2)
    pf, cov = importance_sampling(g, d, rng)
    if d * CRUDE_FAILURES / pf <= CRUDE_LIMIT:
        method = "crude Monte Carlo"
        check, check_cov = crude_monte_carlo(g, d, CRUDE_FAILURES / pf, check_rng)
    else:
        method = "subset simulation"
        runs = [subset_simulation(g, d, check_rng)[0] for _ in range(SUBSET_REPEATS)]
        check, check_cov = float(np.mean(runs)), float(stats.sem(runs) / np.mean(runs))
    return {"variables": d, **_rounded(pf, cov), "check": {"method": method, **_rounded(check, check_cov)}}


def _rounded(pf: float, cov: float) -> dict[str, float]:
    return {"pf": float(f"{pf:.4g}"), "cov": round(cov, 4)}


def agree(first: dict[str, Any], second: dict[str, Any]) -> bool:
    """Whether two estimates, each with "pf" and "cov", differ by no more than sampling explains."""
    return bool(abs(second["pf"] / first["pf"] - 1) <= AGREEMENT * np.hypot(first["cov"], second["cov"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("group", choices=GROUPS)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    group, doubtful = cases(arguments.group), []
    if unknown := set(arguments.names) - set(group):
        parser.error(f"Unknown case {min(unknown)}. Known: {', '.join(group)}.")
    for name in arguments.names or group:
        entry, stored = reference(group[name]), json.loads(REFERENCES.read_text())
        print(name, json.dumps(entry), "stored:", stored.get(name, {}).get("pf"), flush=True)
        if entry["cov"] > TARGET_COV or not agree(entry, entry["check"]):
            doubtful.append(name)
        elif arguments.write:
            lines = [f" {json.dumps(k)}: {json.dumps(v)}" for k, v in (stored | {name: entry}).items()]
            REFERENCES.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    sys.exit(f"Imprecise or not confirmed, and not stored: {', '.join(doubtful)}" if doubtful else 0)


if __name__ == "__main__":
    main()
