import shutil

import pytest

FORMULA = """\
limit_state = "R - S"

[variables]
R = { distribution = "normal", mean = 7, std = 1.2, unit = "kN" }
S = { distribution = "normal", mean = 3, std = 1.6 }
"""


@pytest.fixture
def study(tmp_path, frame_csv):
    """Writes a study: `top` keys, then R - S with beta 2 or another `body`, then further `tables`."""
    shutil.copy(frame_csv, tmp_path)

    def write(top="", tables="", body=FORMULA):
        path = tmp_path / "study.toml"
        path.write_text(f"{top}\n{body}\n{tables}", encoding="utf-8")
        return path

    return write


@pytest.fixture
def surface_study(frame_csv):
    """The frame example without its model."""
    text = (frame_csv.parent / "frame" / "study.toml").read_text(encoding="utf-8")
    return text.partition("[model]")[0].replace("../", "")
