"""The kinds of surface on Latin hypercubes: their error, their intervals, and OpenTURNS's sparse chaos."""

import importlib.util
import time

import numpy as np

import rsm
from benchmarks.structures import structures
from benchmarks.tables import print_table

SEEDS = range(10)
KINDS = ("polynomial", "kriging", "chaos")


def ishigami(x):
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


def cases():
    """Each with total degrees for the peer, whose best median counts."""
    angles = rsm.Variables({name: rsm.Uniform(lower=-np.pi, upper=np.pi) for name in "abc"})
    truss = structures("standard")["truss-0.12"]
    yield "Ishigami", angles, ishigami, 75, (8, 10, 12)
    yield "truss-0.12", truss.variables, truss.g, 50, (2, 3)
    yield "truss-0.12", truss.variables, truss.g, 100, (2, 3)


def lars_chaos(variables, points, values, degree):
    import openturns as ot

    def marginal(law):
        if isinstance(law, rsm.Uniform):
            return ot.Uniform(law.lower, law.upper)
        family = ot.LogNormalMuSigma if isinstance(law, rsm.Lognormal) else ot.GumbelMuSigma
        return family(law.mean, law.std).getDistribution()

    laws = [marginal(law) for law in variables.random.values()]
    basis = ot.OrthogonalProductPolynomialFactory([ot.StandardDistributionPolynomialFactory(m) for m in laws])
    size = basis.getEnumerateFunction().getBasisSizeFromTotalDegree(degree)
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    strategies = ot.FixedStrategy(basis, size), ot.LeastSquaresStrategy(selection)
    algorithm = ot.FunctionalChaosAlgorithm(points, values[:, None], ot.JointDistribution(laws), *strategies)
    algorithm.run()
    return lambda new: np.ravel(algorithm.getResult().getMetaModel()(new))


def measure(variables, g, runs, degrees):
    new = np.column_stack(list(variables.sample(5000, rng=1000).values()))
    truth, errors, held = g(new), {}, {}

    def score(name, predicted):
        errors.setdefault(name, []).append(np.mean((predicted - truth) ** 2) / truth.var())

    for seed in SEEDS:
        table = rsm.latin_hypercube(variables, runs, rng=seed)
        points = table.to_numpy()
        best = rsm.fit(table.assign(y=g(points)), "y", kind="best", variables=variables)
        for name, surface in {**best.comparison.surfaces, "best": best}.items():
            found = surface.prediction_intervals(new)
            score(name, found.predicted)
            held.setdefault(name, []).append(((found.lower <= truth) & (truth <= found.upper)).mean())
        for degree in degrees if importlib.util.find_spec("openturns") else ():
            score(degree, lars_chaos(variables, points, g(points), degree)(new))
    peer = min((np.median(errors[degree]) for degree in degrees if degree in errors), default=np.nan)
    names = (*KINDS, "best")
    return (
        [*(f"{np.median(errors[name]):.1e}" for name in names), f"{peer:.1e}"],
        [f"{np.median(held[n]):.1%} ({min(held[n]):.0%} to {max(held[n]):.0%})" for n in names],
    )


def probabilities(structure, runs, kind):
    """pf on the surface, and its `surface_interval` with the sampling error, against the reference."""
    x, ratios, widths, held = structure.variables, [], [], 0
    for seed in SEEDS:
        table = rsm.latin_hypercube(x, runs, rng=seed)
        surface = rsm.fit(table.assign(y=structure.g(table.to_numpy())), "y", kind=kind, variables=x)
        result = rsm.importance_sampling(rsm.LimitState("y", surface), x, target_cov=0.01, rng=seed)
        low, high = result.surface_interval
        ratios.append(result.pf / structure.pf)
        widths.append(high / result.pf)
        least, most = np.array(result.interval) / result.pf
        held += low * least <= structure.pf <= high * most
    return f"{min(ratios):.2f} to {max(ratios):.2f}", f"{held} of {len(SEEDS)}", f"{np.median(widths):.2f}"


def main():
    rows = [(name, runs, *measure(x, g, runs, degrees)) for name, x, g, runs, degrees in cases()]
    header = ("Case", "Runs", *KINDS, "best")
    errors, held = ([(name, runs, *parts[i]) for name, runs, *parts in rows] for i in (0, 1))
    print_table("Mean squared error over the variance", (*header, "OpenTURNS"), errors)
    print_table("New points within the 95% prediction interval", header, held)
    truss = structures("standard")["truss-0.12"]
    print_table(
        "pf of truss-0.12 on the surface",
        ("Kind", "Runs", "pf over the reference", "Intervals that hold it", "Upper end over pf"),
        [(kind, runs, *probabilities(truss, runs, kind)) for kind in KINDS[1:] for runs in (50, 100)],
    )
    table = rsm.latin_hypercube(truss.variables, 200, rng=0)
    start = time.process_time()
    rsm.fit(table.assign(y=truss.g(table.to_numpy())), "y", kind="best", variables=truss.variables)
    print(f'\nkind="best" on 200 runs of 10 factors: {time.process_time() - start:.1f} s of processor time')


if __name__ == "__main__":
    main()
