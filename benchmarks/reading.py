"""The table reader's peak memory and time beside pandas', each in a fresh process. Linux only."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.tables import print_table

SIZE = 20_000_000
MEASURE = """
import resource, sys, time, pandas, rsm
rsm.read_table
before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
{}
print(1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before), time.process_time() - start)
"""


def measured(call):
    return np.array(
        subprocess.check_output([sys.executable, "-c", MEASURE.format(call)]).split(), dtype=float
    )


def main():
    rng, rows = np.random.default_rng(0), []
    cases = {
        "20 columns, five decimals": (rng.normal(size=(1000, 20)), "{:.5f}", ",", "."),
        "100 columns of single digits": (rng.integers(0, 9, (1000, 100)), "{}", ",", "."),
        "20 columns, decimal commas": (rng.normal(size=(1000, 20)), "{:.5f}", ";", ","),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "runs.csv")
        for name, (values, form, mark, decimal) in cases.items():
            block = "".join(mark.join(map(form.format, row)) + "\n" for row in values).replace(".", decimal)
            header = mark.join(f"x{i}" for i in range(values.shape[1]))
            size = path.write_text(header + "\n" + block * (SIZE // len(block)))
            ours = measured(f"rsm.read_table({str(path)!r})")
            peer = measured(f"pandas.read_csv({str(path)!r}, sep={mark!r}, decimal={decimal!r})")
            rows.append((name, f"{ours[0] / size:.1f}", f"{peer[0] / size:.1f}", f"{ours[1] / peer[1]:.0f}"))
    print_table("Reading 20 MB", ("Table", "Memory / file", "pandas' memory / file", "Time / pandas'"), rows)


if __name__ == "__main__":
    main()
