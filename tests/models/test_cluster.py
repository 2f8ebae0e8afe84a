"""Against a real scheduler and real worker processes, which these tests start on the loopback address."""

import os
import sys
import threading
import time
from collections import Counter
from pathlib import Path

import psutil
import pytest

import rsm
from rsm._study.keys.model import ModelSection

distributed = pytest.importorskip("distributed")
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder = str(tmp_path_factory.mktemp("dask"))
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, local_directory=folder, **LOOPBACK
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_study_on_a_schedulers_address(client, write, tmp_path):
    write("helper.py", "K = 2")
    write("model.py", "from helper import K\ndef g(R): return R - K")
    model = ModelSection(python="model.py:g", cluster=client.scheduler.address).build(tmp_path)
    assert model.workers == 2
    assert rsm.form(model, {"R": rsm.Normal(mean=5, std=1)}).beta == pytest.approx(3)
    model.close()


def test_an_external_program(client):
    model = rsm.Model.from_command(["python", "-c", "print(2 * {{x}})"], cluster=client, journal="j")
    assert list(model.run({"x": [1, 2, 3]})["g"]) == [2, 4, 6]


@pytest.mark.filterwarnings("ignore:.*model runs failed")
def test_a_crash_or_a_time_out_takes_no_dask_worker_with_it(client):
    def fragile(x):
        time.sleep(600 if x == 1 else 0)
        return os._exit(3) if x == 2 else x

    before = client.run(os.getpid)
    model = rsm.Model(fragile, cluster=client, timeout=1, on_failure="failure")
    model.run({"x": [1, 2, 3]})
    assert list(model.runs().sort_values("x")["status"]) == ["timeout", "crash", "ok"]
    assert client.run(os.getpid) == before


def test_a_worker_killed_mid_study_costs_one_repeated_run(client, tmp_path):
    log, marker = tmp_path / "started", tmp_path / "killed"
    dask_workers = set(client.run(os.getpid).values())

    def kills_its_dask_worker(x):
        with log.open("a") as file:
            file.write(f"{x}\n")
        if x == 5 and not marker.exists():
            marker.touch()
            (host,) = [process for process in psutil.Process().parents() if process.pid in dask_workers]
            host.kill()
            time.sleep(600)
        return 2 * x

    model = rsm.Model(kills_its_dask_worker, cluster=client, journal="j")
    assert list(model.run({"x": range(12)})["g"]) == list(range(0, 24, 2))
    assert Counter(map(float, log.read_text().split())) == Counter([*range(12), 5])
    assert list(model.journal.runs()["status"]) == ["ok"] * 12


def test_a_run_has_the_studys_folder_and_threads_and_not_the_nannys(client, write, monkeypatch):
    write("k.txt", "10")
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    model = rsm.Model(
        lambda x: int(Path("k.txt").read_text()) + int(os.environ["OMP_NUM_THREADS"]), cluster=client
    )
    assert model.run({"x": [1]})["g"][0] == 13


def test_a_run_outlasts_more_worker_deaths_than_dask_allows(client, tmp_path, monkeypatch):
    marker = tmp_path / "killed"
    monkeypatch.setattr(client.cluster.scheduler, "allowed_failures", 0)

    def kills_its_dask_worker(x):
        if not marker.exists():
            marker.touch()
            next(p for p in psutil.Process().parents() if "--multiprocessing-fork" in p.cmdline()).kill()
            time.sleep(600)
        return x

    assert rsm.Model(kills_its_dask_worker, cluster=client).run({"x": [1]})["g"][0] == 1


def test_workers_that_are_still_to_come_are_counted(tmp_path):
    options = {"n_workers": 0, "threads_per_worker": 2, "processes": False, "protocol": "tcp://"}
    with distributed.LocalCluster(local_directory=str(tmp_path), **options, **LOOPBACK) as cluster:
        cluster.adapt(minimum=0, maximum=3, interval="100ms")
        planned, unknown = (rsm.Model(lambda x: x, cluster=c) for c in (cluster, cluster.scheduler_address))
        assert (planned.workers, unknown.workers) == (6, 1)
        with unknown._session():
            assert unknown.workers == 2
        planned.close()
        unknown.close()


def test_slurm_jobs_are_counted_and_checked_before_any_is_submitted(tmp_path, monkeypatch):
    jobs = {"memory": "1GB", "jobs": 3, "cores": 8, "processes": 2}
    model = ModelSection.model_validate({"command": ["solver"], "cluster": jobs}).build(tmp_path)
    assert model.workers == 6
    monkeypatch.setenv("PATH", "")
    with pytest.raises(rsm.InputError, match=r"no sbatch|needs dask-jobqueue"):
        model.run({"x": [1]})
    for change, message in (({"job": 1}, "jobs"), ({"processes": 9}, "its cores"), ({"memory": 8}, "8GB")):
        with pytest.raises(rsm.InputError, match=message):
            rsm.Model(lambda x: x, cluster=jobs | change)


def test_losing_the_scheduler_is_not_a_failed_run(tmp_path, wait_until):
    flag = tmp_path / "running"
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp://"}
    with distributed.LocalCluster(local_directory=str(tmp_path), **options, **LOOPBACK) as cluster:
        model = rsm.Model(
            lambda x: x if x == 1 else flag.touch() or time.sleep(2),
            cluster=cluster.scheduler_address,
            journal="j",
            on_failure="failure",
        )
        closer = threading.Thread(target=lambda: (wait_until(flag.exists), cluster.close()))
        closer.start()
        with pytest.raises(rsm.AnalysisError, match="not counted against the model"):
            model.run({"x": [1, 2, 3]})
        closer.join()
        model.close()
    assert list(model.journal.runs()["x"]) == [1]


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(rsm.InputError, match=r"rsm-reliability\[dask\]"):
        rsm.Model(lambda x: x, cluster="never used").run({"x": [1]})
