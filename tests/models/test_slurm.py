"""Against the one-node SLURM cluster that `make slurm` starts, and no other."""

import json
import os
import signal
import subprocess
from pathlib import Path

import pytest
from scipy.stats import norm

import rsm

pytestmark = pytest.mark.skipif("RSM_SLURM_TRIAL" not in os.environ, reason="run by make slurm")
JOBS = {"memory": "1GB", "host": "127.0.0.1", "worker_extra_args": ["--host", "127.0.0.1", "--no-dashboard"]}
# It catches SIGTERM and exits with an ordinary error, as some solvers do.
SOLVER = """
    import os, pathlib, signal, sys, time
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    here = pathlib.Path(__file__).parent
    with (here / "started").open("a") as log:
        print(os.getpid(), os.environ["SLURM_JOB_ID"], os.environ["OMP_NUM_THREADS"], file=log)
    while (here / "stall").exists() and len((here / "started").read_text().splitlines()) > 5:
        (here / f"stalled-{os.getpid()}").touch()
        time.sleep(0.1)
    print(5 - float(sys.argv[1]) - float(sys.argv[2]))
"""
STUDY = """
    limit_state = "g"
    methods = ["refine"]
    variables.a = { distribution = "normal", mean = 0, std = 1 }
    variables.b = { distribution = "normal", mean = 0, std = 1 }
    [model]
    command = ["python", "solver.py", "{{a}}", "{{b}}"]
    on_failure = "failure"
    [model.cluster]
    jobs = 2
    cores = 2
    processes = 1
    walltime = "00:10:00"
"""


def queued():
    return subprocess.check_output(["squeue", "--noheader", "--format=%i"], text=True).split()


def started():
    return [line.split() for line in Path("started").read_text().splitlines()]


@pytest.fixture
def stalled_study(write, python, wait_until, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    write("solver.py", SOLVER)
    write("stall", "")
    write("study.toml", STUDY + "".join(f"    {key} = {json.dumps(value)}\n" for key, value in JOBS.items()))
    study = python("-m", "rsm", "run", "study.toml", "--json")
    wait_until(lambda: any(Path().glob("stalled-*")) or study.poll() is not None)
    assert study.poll() is None, study.communicate()[1]
    return study


def test_a_job_cancelled_half_way_is_replaced_and_is_no_failure(stalled_study, output, wait_until, has_ended):
    first = queued()
    busy = next(job for pid, job, _ in started() if Path(f"stalled-{pid}").exists())
    subprocess.run(["scancel", busy], check=True)
    wait_until(lambda: set(queued()) - set(first))
    Path("stall").unlink()
    (result,) = json.loads(output(stalled_study))["results"]
    assert result["pf"] == pytest.approx(norm.sf(5 / 2**0.5), rel=0.1)
    assert set(rsm.Journal("runs.sqlite").runs()["status"]) == {"ok"}
    assert len(started()) == result["fresh_runs"] + 1
    assert {threads for *_, threads in started()} == {"2"}
    wait_until(lambda: not queued() and all(has_ended(pid) for pid, *_ in started()))


@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_the_jobs_end_with_the_study_and_the_runs_are_kept(stalled_study, wait_until, has_ended, name):
    stalled_study.send_signal(getattr(signal, name))
    assert stalled_study.wait() == -getattr(signal, name)
    wait_until(lambda: not queued() and all(has_ended(pid) for pid, *_ in started()))
    assert len(rsm.Journal("runs.sqlite").runs()) >= len(started()) - 2


def test_a_job_that_slurm_refuses():
    with pytest.raises(rsm.InputError, match=r"SLURM refused the job.*partition"):
        rsm.Model(lambda x: x, cluster=JOBS | {"queue": "absent"}).run({"x": [1]})


@pytest.mark.filterwarnings("ignore:The cluster has no workers")
def test_jobs_that_cannot_start_are_not_waited_for():
    model = rsm.Model(lambda x: x, cluster=JOBS | {"jobs": 3, "python": "/absent/python"})
    with pytest.raises(rsm.AnalysisError, match=r"(?s)before they reached the study.*/absent/python"):
        model.run({"x": [1]})
    model.close()
