"""What coupling costs: the gain from a second worker, and the journal's overhead as it grows.

The second core must be idle. Targets: 1.8 times from two workers on a 0.2 s model, and under 1 ms
of overhead a run, at 100,000 entries as at 10,000.
"""

from __future__ import annotations

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

import rsm

RUN_SECONDS, SLOW_RUNS = 0.2, 100
BATCH, REPEATS = 1000, 5


def busy(x: float) -> float:
    """Works rather than sleeps, so that two workers need two cores."""
    end = time.process_time() + RUN_SECONDS
    while time.process_time() < end:
        pass
    return x


def free(a: float, b: float, c: float) -> float:
    return a + b + c


def seconds(model: rsm.Model, table: dict[str, np.ndarray]) -> float:
    start = time.perf_counter()
    model.run(table)
    return time.perf_counter() - start


def random_points(rng: np.random.Generator, count: int) -> dict[str, np.ndarray]:
    return dict(zip("abc", rng.normal(size=(3, count)), strict=True))


def workers(folder: Path) -> None:
    print(f"| Workers | {SLOW_RUNS} runs of {RUN_SECONDS} s, with start-up and journal (s) | Speed-up |")
    print("| --- | --- | --- |")
    times = {}
    for count in (1, 2):
        model = rsm.Model(busy, workers=count, journal=folder / f"{count}.sqlite", progress=False)
        times[count] = seconds(model, {"x": np.arange(SLOW_RUNS)})
        print(f"| {count} | {times[count]:.2f} | {times[1] / times[count]:.2f} |")


def overhead(folder: Path) -> None:
    """The whole time of `Model.run` on a function that costs nothing: the median of several batches."""
    rng, journal = np.random.default_rng(0), folder / "large.sqlite"
    here, in_worker = (rsm.Model(free, journal=journal, isolate=i, progress=False) for i in (False, True))
    print("| Journal entries | Fresh run (ms) | Fresh run in a worker (ms) | Reused run (ms) |")
    print("| --- | --- | --- | --- |")
    for entries in (10_000, 100_000):
        here.run(random_points(rng, entries - len(here.runs())))
        batches = [random_points(rng, BATCH) for _ in range(2 * REPEATS)]
        cases = (here, batches[:REPEATS]), (in_worker, batches[REPEATS:]), (here, batches[:REPEATS])
        medians = [statistics.median(seconds(model, batch) for batch in tables) for model, tables in cases]
        print(f"| {entries:,} | " + " | ".join(f"{1e3 * median / BATCH:.3f}" for median in medians) + " |")


def main() -> None:
    rsm.Model(free).run(random_points(np.random.default_rng(0), 1))  # imports are not what is measured
    with tempfile.TemporaryDirectory() as folder:
        workers(Path(folder))
        print()
        overhead(Path(folder))


if __name__ == "__main__":
    main()
