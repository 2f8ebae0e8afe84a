import numpy as np

import rsm


def test_runs_sorted_by_level_are_not_taken_for_summaries():
    steel, t = np.repeat(list("ABC"), 12), np.tile(np.repeat([15, 70, 125], 4), 3)
    for y in np.random.default_rng(0).integers(20, 190, (20, 36)):
        surface = rsm.fit({"steel": steel, "t": t, "y": y}, "y", categorical=["steel"])
        assert len(surface.diagnostics()) == 36
