import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_examples_come_whole_from_a_wheel_outside_the_checkout(tmp_path, command):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        command = [sys.executable, *arguments]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, check=True, capture_output=True, text=True
        ).stdout

    places = python(
        "-c",
        "import doe, reliability, rsm._files.access as f; print(doe, reliability, f.data_folder())",
    )
    assert places.count(str(tmp_path / "site")) == 3
    for name in json.loads(command("init", "--json").stdout)["examples"]:
        python("-m", "rsm", "init", name)
        command("init", name, tmp_path / "checkout" / name)
        assert files_in(tmp_path / name) == files_in(tmp_path / "checkout" / name)
    study = tmp_path / "frame" / "study.toml"
    study.write_text(
        study.read_text().replace(', "importance_sampling"]', "]").replace("target_cov", "# target_cov")
    )
    results = json.loads(python("-m", "rsm", "run", study, "--json"))["results"]
    assert {r["on"]: r["beta"] for r in results} == pytest.approx(
        {"surface": 2.3937, "model": 2.355}, abs=2e-3
    )
