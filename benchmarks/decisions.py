"""Designs, inverse problems and response curves on costly models, each judged on the true function."""

import numpy as np
from scipy.special import ndtri

import rsm
from benchmarks.structures import structures
from benchmarks.tables import print_table

SEEDS = range(3)
STRUCTURES = ("truss-0.12", "truss-remeshed", "truss-diverging", "two-masses-15", "plastic-portal")
# FOSM's choice there is a spring whose least beta, at resonance, is still above the target.
VARIED = {"two-masses-15": "x004"}


def youn_and_choi(x1, x2):
    second = (x1 + x2 - 5) ** 2 / 30 + (x1 - x2 - 12) ** 2 / 120 - 1
    return {"first": x1**2 * x2 / 20 - 1, "second": second, "third": 80 / (x1**2 + 8 * x2 + 5) - 1}


def column(P, M, Y, b, h):
    return {"strength": 1 - 4 * M / (b * h**2 * Y) - (P / (b * h * Y)) ** 2}


def cantilever(X, Y, R, E, w, t):
    tip = 4e6 / (E * w * t) * np.hypot(Y / t**2, X / w**2)
    return {"stress": R - 600 * Y / (w * t**2) - 600 * X / (w**2 * t), "deflection": 2.2535 - tip}


def normals(**moments):
    return {name: rsm.Normal(mean=mean, std=std) for name, (mean, std) in moments.items()}


DESIGNS = {
    "Youn and Choi": (
        youn_and_choi,
        ["first", "second", "third"],
        "x1 + x2",
        normals(x1=(5, 0.3), x2=(5, 0.3)),
        {"bounds": {"x1": (0, 10), "x2": (0, 10)}, "hold": "std", "target_beta": 3},
    ),
    "Short column": (
        column,
        ["strength"],
        "b * h",
        rsm.Variables(
            normals(P=(500, 100), M=(2000, 400)) | {"Y": rsm.Lognormal(mean=5, std=0.5)},
            correlation={("P", "M"): 0.5},
        ),
        {"bounds": {"b": (5, 15), "h": (15, 25)}, "target_beta": 2.5},
    ),
    "Cantilever": (
        cantilever,
        ["stress", "deflection"],
        "w * t",
        normals(X=(500, 100), Y=(1000, 100), R=(4e4, 2e3), E=(2.9e7, 1.45e6)),
        {"bounds": {"w": (1, 4), "t": (1, 4)}, "target_beta": 3},
    ),
}


def spread(values, form):
    return f"{min(values):{form}} to {max(values):{form}}"


def summary(results):
    return spread([r.calls for r in results], "d"), f"{sum(r.converged for r in results)} of {len(results)}"


def true_beta(g, variables):
    return rsm.estimate(g, variables, target_cov=0.01, rng=0).beta


def designs():
    for name, (function, responses, cost, x, options) in DESIGNS.items():
        cheap = {key: lambda key=key, f=function, **columns: f(**columns)[key] for key in responses}
        exact = rsm.optimize_design(cost, cheap, x, target_cov=0.004, rng=0, **options)
        for method, seeds in (("form", [0]), ("refine", SEEDS)):
            found = []
            for seed in seeds:
                model = rsm.Model(function, response=responses)
                margins = {key: rsm.LimitState(key, model) for key in responses}
                found.append(rsm.optimize_design(cost, margins, x, method=method, rng=seed, **options))
            betas = [min(true_beta(g, best.variables) for g in cheap.values()) for best in found]
            costs = spread([best.cost / exact.cost - 1 for best in found], "+.2%")
            yield name, method, *summary(found), costs, options["target_beta"], spread(betas, ".3f")


def as_functions(structure):
    def cheap(**columns):
        return structure.g(np.column_stack([columns[name] for name in structure.variables.names]))

    return cheap, lambda: rsm.Model(lambda **point: float(cheap(**point)[0]), on_failure="failure")


def inverses(cases):
    for name, structure in cases.items():
        (cheap, model), x = as_functions(structure), structure.variables
        importance = rsm.fosm(cheap, x).importance
        vary = VARIED.get(name) or max(importance, key=importance.get)
        target = round(-ndtri(structure.pf) - 0.5, 1)
        found = [
            rsm.inverse_reliability(model(), x, vary=vary, target_beta=target, method="refine", rng=seed)
            for seed in SEEDS
        ]
        law = x[vary]
        betas = [true_beta(cheap, x.replace({vary: type(law)(mean=r.value, cov=law.cov)})) for r in found]
        yield name, len(x), *summary(found), target, spread(betas, ".3f")


def curves(cases):
    for name, structure in cases.items():
        if name.endswith("diverging"):
            continue
        (cheap, model), x = as_functions(structure), structure.variables
        found = [rsm.response_distribution(model(), x, tail="lower", rng=seed) for seed in SEEDS]
        exact = rsm.response_distribution(cheap, x, tail="lower", target_cov=0.02, rng=0)
        points = [point for curve in found for point in curve.points]
        errors = [exact.cdf(point.value) / point.probability - 1 for point in points]
        held = sum(p.interval[0] <= exact.quantile(p.probability) <= p.interval[1] for p in points)
        yield name, len(x), *summary(found), spread(errors, "+.0%"), f"{held} of {len(points)}"


def main():
    cases = {name: structure for name, structure in structures("standard").items() if name in STRUCTURES}
    runs = ("runs", "converged")
    print_table(
        "Optimal design", ("problem", "method", *runs, "cost", "target", "least true beta"), designs()
    )
    print_table(
        "Inverse reliability", ("structure", "variables", *runs, "target", "true beta"), inverses(cases)
    )
    print_table(
        "Response curves, to 1e-6",
        ("structure", "variables", *runs, "error in probability", "intervals that hold"),
        curves(cases),
    )


if __name__ == "__main__":
    main()
