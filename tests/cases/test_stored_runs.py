import shutil
import sys
from pathlib import Path

import pytest

import rsm


@pytest.mark.skipif(
    sys.version_info[:2] != (3, 11), reason="the first release knew a function by its bytecode"
)
def test_a_released_journal_still_answers_the_frame(tmp_path):
    """Any edit to the frame's functions fails this, even to a docstring."""
    journal = shutil.copy(Path(__file__).parents[1] / "fixtures" / "frame_journal_v1.sqlite", tmp_path)
    model = rsm.Model(rsm.cases.frame.roof_displacement, response="roof", journal=journal)
    table = model.run({"fc_core": [37.92, 30.0], "fc_cover": [27.0, 25.0], "E": [206.84, 200.0]})
    assert table["roof"][0] == pytest.approx(20.33, abs=0.005)
    assert len(rsm.Journal(journal).runs()) == 2
