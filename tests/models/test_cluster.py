"""Against a real scheduler and real worker processes, which these tests start on the loopback address."""

import os
import sys
import threading
import time
from collections import Counter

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
