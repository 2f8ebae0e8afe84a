"""The notebooks are stored with their outputs, still run, and find what their text says."""

import os
import re
from pathlib import Path

import nbformat
import pytest

from notebooks.execute import execute

ROOT = Path(__file__).parents[1]
LARGEST = 200_000  # bytes
PATH = re.compile(r"(?<![\w.<])/\w+/\w+|\b[A-Z]:\\| at 0x")

# Each runs as a last cell of the notebook with that number.
CLAIMS = {
    "1": "assert first_order.warnings and sampled.warnings and abs(first_order.beta - 2.394) < 0.001",
    "2": "assert len(comparison.rows) == 8 and all(row.converged for row in comparison.rows)",
    "3": "assert frame.calls < 27 and abs(branches.pf / 0.002223 - 1) < 0.2",
    "4": "assert again.fresh_runs == 0 and abs(result.pf / 0.001618 - 1) < 0.01",
    "5": "assert 'beyond the hazard table' in seismic.risk(site, capacity, years=50).warnings[0]",
    "6": """
# By virtual work, with the bar forces from the method of sections.
sag = "10 * (snow + dead) * (552 / chords + 36 * sqrt(2) / diagonals) / E"
for variables, beta in ((x, first.beta), (best.variables, 2.9), (built, check.beta)):
    assert abs(rsm.estimate(f"120 - {sag}", variables, target_cov=0.005, rng=0).beta - beta) < 0.04
assert first.interval[0] > 0.00187 > check.interval[1] and best.cost < 957
""",
    "7": """
def pf_after(**moves):
    found = []
    plt.show = lambda: found.append([float(line.get_label().split()[1]) for line in plt.gcf().axes[2].lines])
    for slider in show.widget.kwargs_widgets:
        slider.value = moves.get(slider.description, slider.value)
    return found[-1]

surface, coupled = pf_after(threshold=26)
assert surface < coupled / 2 < 0.001
surface, coupled = pf_after(threshold=24, h=2)
assert abs(surface / coupled - 1) < 0.1
assert pf_after(cov=0.2)[1] > 3 * coupled
""",
}


def kinds(notebook):
    return [[sorted(out.get("data", ["text"])) for out in cell.get("outputs", ())] for cell in notebook.cells]


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.name)
def test_notebook(path, monkeypatch):
    stored = nbformat.read(path, as_version=4)
    code = [cell for cell in stored.cells if cell.cell_type == "code"]
    outputs = [output for cell in code for output in cell.outputs]
    assert path.stat().st_size < LARGEST
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert any("image/png" in output.get("data", ()) for output in outputs)
    for output in outputs:
        texts = [text for kind, text in output.get("data", {}).items() if kind != "image/png"]
        assert not PATH.search(" ".join([output.get("text", ""), *texts]))

    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    fresh = nbformat.read(path, as_version=4)
    fresh.cells.append(nbformat.v4.new_code_cell(CLAIMS[path.name.partition("-")[0]]))
    assert kinds(execute(fresh))[:-1] == kinds(stored), f"Renew it: python notebooks/execute.py {path}"
