"""Time and memory on the frame's 27-run surface, beside OpenTURNS with a symbolic g."""

import subprocess
import sys
import time
from statistics import median

import numpy as np
import openturns as ot

import rsm
from benchmarks import peers
from benchmarks.frame import MOMENTS, TABLE, frame_variables
from benchmarks.tables import print_table

SAMPLES = 10**7
BLOCK = 10_000

MEMORY = """
import pathlib, re, resource, sys, rsm
surface = rsm.fit(rsm.read_table(sys.argv[1]), response="roof")
x = {name: rsm.Lognormal(mean=mean, std=std) for name, (mean, std) in %r.items()}
rsm.monte_carlo(rsm.LimitState("24 - roof", surface), x, samples=int(sys.argv[2]), rng=0)
if sys.platform == "linux":  # where ru_maxrss would count the peak of the parent process too
    print(int(re.search("VmHWM:(.*)kB", pathlib.Path("/proc/self/status").read_text())[1]) * 1024e-6)
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
"""


def seconds(solve, seeds):
    """The median over seeds. A further first call pays for imports."""
    times = []
    for seed in range(seeds + 1):
        start = time.perf_counter()
        solve(seed)
        times.append(time.perf_counter() - start)
    return median(times[1:])


def rows_for(family, surface):
    x = frame_variables(family)
    g = rsm.LimitState("24 - roof", surface)
    polynomial = " + ".join(f"({value!r})*{term}" for term, value in surface.coefficients.items())
    event = peers.openturns_event(ot.SymbolicFunction(list(MOMENTS), [f"24 - ({polynomial})"]), x)
    theirs = seconds(
        lambda s: peers.openturns_form_sampling(event, s, target_cov=0.001, block=BLOCK, samples=10**8), 2
    )
    for name in ("estimate", "line_sampling", "importance_sampling"):
        solver = getattr(rsm, name)
        ours = seconds(lambda seed, solver=solver: solver(g, x, target_cov=0.001, rng=seed), 9)
        yield (
            f"`{name}` to 0.1%, seconds",
            family.family,
            f"{ours:.3f}",
            f"{theirs:.2f}",
            f"{theirs / ours:.0f}x",
        )

    def their_monte_carlo(seed):
        algorithm = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
        peers.openturns_run(algorithm, seed, target_cov=0.0, block=BLOCK, samples=SAMPLES)

    ours = SAMPLES / 1e6 / seconds(lambda seed: rsm.monte_carlo(g, x, samples=SAMPLES, rng=seed), 5)
    theirs = SAMPLES / 1e6 / seconds(their_monte_carlo, 2)
    yield (
        "Monte Carlo, million samples a second",
        family.family,
        f"{ours:.1f}",
        f"{theirs:.1f}",
        f"{ours / theirs:.1f}x",
    )


def correlated_form(count):
    """FORM with its sensitivities, where every pair of variables is correlated."""
    families = (rsm.Lognormal, rsm.Gumbel, rsm.Weibull, rsm.Gamma)
    laws = {f"x{i}": families[i % 4](mean=1, cov=0.2) for i in range(count)}
    x = rsm.Variables(laws, correlation=0.3 + 0.7 * np.eye(count))
    return seconds(lambda _: rsm.form(f"{1.4 * count} - ({' + '.join(laws)})", x), 3)


def main():
    surface = rsm.fit(rsm.read_table(TABLE), response="roof")
    rows = [row for family in (rsm.Lognormal, rsm.Gamma) for row in rows_for(family, surface)]
    print_table("Speed", ("Job", "Inputs", "rsm", "OpenTURNS", "Ratio"), rows)
    rows = [(count, f"{correlated_form(count):.2f}") for count in (30, 100)]
    print_table("FORM and its sensitivities", ("Correlated variables", "Seconds"), rows)
    peaks = [
        (
            f"{size:,}",
            round(float(subprocess.check_output([sys.executable, "-c", MEMORY % MOMENTS, TABLE, str(size)]))),
        )
        for size in (10**7, 10**8)
    ]
    print_table("Memory of the whole process", ("Monte Carlo samples", "Peak MB"), peaks)


if __name__ == "__main__":
    main()
