import io
import re
import sys
import time

import pytest

import rsm
from rsm._models import progress


def shown(monkeypatch, analysis, *, terminal):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    for name in ("_DELAY", "_FIRST_LINE", "_LONGEST_PAUSE"):
        monkeypatch.setattr(progress, name, 1e-9)
    analysis()
    return screen.getvalue()


@pytest.mark.parametrize("wanted", [True, False])
@pytest.mark.parametrize("terminal", [True, False])
def test_a_terminal_gets_a_live_line_and_a_log_plain_ones(monkeypatch, terminal, wanted):
    model = rsm.Model(lambda x: time.sleep(0.12) or x, progress=wanted)
    text = shown(monkeypatch, lambda: model.run({"x": [1, 2]}), terminal=terminal)
    assert bool(re.search(r"1 made in .* left in this batch", text)) == wanted
    assert ("\r" in text) == (terminal and wanted)


def test_the_present_estimate_is_shown(monkeypatch):
    model, x = rsm.Model(lambda x: 2 - x), {"x": rsm.Normal(mean=0, std=1)}
    text = shown(monkeypatch, lambda: rsm.importance_sampling(model, x, rng=0), terminal=False)
    assert float(re.findall(r"pf about ([\d.e-]+)", text)[-1]) == pytest.approx(0.02275, rel=0.3)


def test_the_time_left_follows_the_pace_so_far(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))

    def one_run_of_a_minute():
        display = progress.Progress(True)
        display.estimate(1e-3, 181)
        clock[0] = 60
        display.advance(fresh=True, ok=True)

    text = shown(monkeypatch, one_run_of_a_minute, terminal=False)
    assert text == "Model runs: 1 made in 60 s; pf about 0.001; about 3 h left\n"
