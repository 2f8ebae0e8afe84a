import os
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import rsm
from rsm._cli.main import cli

os.environ.setdefault("MPLBACKEND", "Agg")
pytest.register_assert_rewrite("tests.report.reading")

ROOT = Path(__file__).parents[1]


@pytest.fixture
def public():
    """Other people's data with published results. It may not be redistributed, so it lives outside."""
    folder = ROOT.parent / "shared" / "public"
    if not folder.is_dir():
        pytest.skip("the published reference data is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def frame_csv():
    return ROOT / "data" / "frame_27_runs.csv"


@pytest.fixture(scope="session")
def frame_variables():
    """The frame's variables, given a family such as rsm.Lognormal."""
    moments = {"fc_core": (37.92, 5.69), "fc_cover": (27.0, 4.05), "E": (206.84, 10.342)}
    return lambda family: rsm.Variables({name: family(mean=m, std=s) for name, (m, s) in moments.items()})


@pytest.fixture
def command():
    """Runs `rsm ARGUMENTS` in this process; the result has exit_code, stdout and stderr."""
    return lambda *arguments: CliRunner().invoke(cli, [str(a) for a in arguments], catch_exceptions=False)


@pytest.fixture(scope="session")
def shaking():
    """200 made-up accelerations in g, smooth as a record is, to five decimals."""
    noise = np.random.default_rng(0).standard_normal(206)
    return np.round(0.03 * np.convolve(noise, np.hanning(7), "valid"), 5)
