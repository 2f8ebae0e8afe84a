import gc
import json
import os
import signal
import sys
import threading
import time
from collections import Counter
from pathlib import Path

import pytest

import rsm

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")


def test_workers_change_no_result():
    x = {"R": rsm.Normal(mean=5, std=1), "S": rsm.Gumbel(mean=2, std=0.5)}
    one, two = (rsm.importance_sampling(rsm.Model(lambda R, S: R - S, workers=n), x, rng=0) for n in (1, 2))
    assert (one.pf, one.calls) == (two.pf, two.calls)


def test_workers_run_at_once_stay_between_batches_and_end_with_the_model(wait_until, has_ended):
    def meets_the_other(x):
        Path(f"at-{x}").touch()
        while not Path(f"at-{-x}").exists():
            time.sleep(0.01)
        return os.getpid()

    model = rsm.Model(meets_the_other, workers=2, timeout=120)
    pids = set(model.run({"x": [1, -1]})["g"])
    assert len(pids) == 2
    assert set(model.run({"x": [2, -2]})["g"]) == pids
    del model
    gc.collect()
    wait_until(lambda: all(map(has_ended, pids)))


def test_a_run_in_flight_is_kept_when_another_stops_the_study():
    def fails_first(x):
        Path(f"at-{x}").touch()
        while not Path("at-2.0").exists():
            time.sleep(0.01)
        time.sleep(0 if x == 2 else 0.3)
        return 1 / (2 - x)

    model = rsm.Model(fails_first, workers=2, journal="j")
    with pytest.raises(rsm.AnalysisError, match="ZeroDivisionError"):
        model.run({"x": [1, 2]})
    assert model.runs().set_index("x")["status"].to_dict() == {1: "ok", 2: "error"}


def test_a_function_that_cannot_travel_says_so():
    lock = threading.Lock()
    with pytest.raises(rsm.InputError, match="cannot be sent to a worker"):
        rsm.Model(lambda x: lock and x, workers=2).run({"x": [1]})


@pytest.fixture
def stalling_study(write):
    """While the file `stall` exists, every run after the tenth hangs. `started()` lists (pid, point)."""
    write(
        "model.py",
        """
        import os, time

        def g(x):
            with open("started", "a") as file:
                file.write(f"{os.getpid()} {x!r}\\n")
            if os.path.exists("stall") and len(open("started").readlines()) > 10:
                open(f"stalled-{os.getpid()}", "w").close()
                time.sleep(600)
            return 1 - x
        """,
    )
    write("stall", "")

    def arguments(keys):
        study = f"""
            limit_state = "g"
            methods = ["monte_carlo"]
            seed = 0
            options.monte_carlo.samples = 40
            variables.x = {{ distribution = "normal", mean = 0, std = 1 }}
            model = {{ python = "model.py:g", recheck = false, {keys} }}
        """
        return "-m", "rsm", "run", write("study.toml", study), "--json"

    return arguments


def started():
    return [line.split() for line in Path("started").read_text().splitlines()]


@posix
@pytest.mark.parametrize(("keys", "workers"), [("isolate = false", 1), ("workers = 2", 2)])
def test_after_sigkill_only_the_runs_in_flight_are_repeated(
    stalling_study, python, output, wait_until, has_ended, keys, workers
):
    study = python(*stalling_study(keys))
    wait_until(lambda: len(list(Path().glob("stalled-*"))) == workers or study.poll() is not None)
    study.send_signal(signal.SIGKILL)
    assert study.wait() == -signal.SIGKILL
    before = started()
    wait_until(lambda: all(has_ended(pid) for pid, _ in before))
    in_flight = set(dict(before).values())  # each process's last point

    Path("stall").unlink()
    (result,) = json.loads(output(python(*stalling_study(keys))))["results"]
    counts = Counter(point for _, point in started())
    assert {point for point, count in counts.items() if count > 1} == in_flight
    assert (len(counts), counts.total()) == (40, 40 + workers)
    assert result["reused_runs"] == len(before) - workers
    assert result["pf"] == sum(float(point) >= 1 for point in counts) / 40


@posix
def test_ctrl_c_ends_the_workers_and_says_how_to_resume(stalling_study, python, wait_until, has_ended):
    # A shell starts background jobs with SIGINT ignored, and their children inherit that.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    study = python(*stalling_study("workers = 2"))
    signal.signal(signal.SIGINT, previous)
    wait_until(lambda: len(list(Path().glob("stalled-*"))) == 2 or study.poll() is not None)
    study.send_signal(signal.SIGINT)
    stdout, stderr = study.communicate()
    assert (study.returncode, stdout) == (130, "")
    assert "runs.sqlite. To resume, run the same command again" in stderr
    assert "Traceback" not in stderr
    assert all(has_ended(pid) for pid, _ in started())
    assert list(rsm.Journal("runs.sqlite").runs()["status"]) == ["ok"] * (len(started()) - 2)


@pytest.mark.parametrize(("journal", "note"), [("j", "To resume"), (None, "no journal")])
def test_an_interrupt_is_no_failed_run(journal, note):
    def interrupted(x):
        if x == 2:
            raise KeyboardInterrupt
        return x

    model = rsm.Model(interrupted, journal=journal, on_failure="failure")
    with pytest.raises(KeyboardInterrupt) as caught:
        model.run({"x": [1, 2, 3]})
    assert [note in text for text in caught.value.__notes__] == [True]
    assert list(model.runs()["x"]) == [1]


def test_in_a_notebook(monkeypatch):
    nbclient = pytest.importorskip("nbclient")
    from nbformat import v4

    monkeypatch.setenv("PYTHONPATH", str(Path(rsm.__file__).parents[1]))
    model = (
        "import time, rsm\nK = 2\ndef helper(x): return K * x\ndef f(x): return time.sleep(0.3) or helper(x)"
    )
    run = "print(list(rsm.Model(f, workers=2, journal='j').run({'x': [1, 2, 3]})['g']))"
    cells = [v4.new_code_cell(code) for code in (model, run, "K = 3\n" + run, model, run)]
    nbclient.NotebookClient(v4.new_notebook(cells=cells), timeout=120).execute()
    printed = [o.text for cell in cells for o in cell.outputs if o.get("name") == "stdout"]
    assert printed == ["[2.0, 4.0, 6.0]\n", "[3.0, 6.0, 9.0]\n", "[2.0, 4.0, 6.0]\n"]
    assert any("application/vnd.jupyter.widget-view+json" in o.get("data", {}) for o in cells[1].outputs)

    namespace = {"__name__": "__main__"}
    exec(model, namespace)  # the same code, outside the notebook
    rsm.Model(namespace["f"], journal="j").run({"x": [1, 2, 3]})
    assert len(rsm.Journal("j").runs()) == 6


SOLVER = """
    import os, subprocess, sys, time
    if len(sys.argv) > 1:  # a wrapper, whose own child is the solver
        subprocess.run([sys.executable, __file__])
    else:
        open(f"{os.environ['PIDS']}/{os.getpid()}", "w").close()
        time.sleep(600)
"""
OWNERS = {
    "program": "rsm.Model.from_command(['python', 'solver.py', '{{x}}'], workers=2)",
    "in this process": "rsm.Model(lambda x: subprocess.run([sys.executable, 'solver.py', '1']).returncode)",
    "stuck in compiled code": "rsm.Model(lambda x: [subprocess.Popen([sys.executable, 'solver.py', '1']), "
    "sum(range(10**12))], isolate=True)",
}


@pytest.mark.parametrize(
    ("owner", "end"),
    [
        ("program", "terminate"),
        ("program", "kill"),
        pytest.param("in this process", "terminate", marks=posix),
        pytest.param("stuck in compiled code", "kill", marks=posix),
    ],
)
def test_no_solver_outlives_the_study(write, python, wait_until, has_ended, monkeypatch, owner, end):
    write("solver.py", SOLVER)
    (pids := Path("pids").absolute()).mkdir()
    monkeypatch.setenv("PIDS", str(pids))
    study = python("-c", f"import rsm, subprocess, sys; {OWNERS[owner]}.run({{'x': [1, 2]}})")
    wait_until(lambda: len(list(pids.iterdir())) == 1 + (owner == "program") or study.poll() is not None)
    getattr(study, end)()
    assert study.wait() == (1 if sys.platform == "win32" else -15 if end == "terminate" else -9)
    wait_until(lambda: all(has_ended(path.name) for path in pids.iterdir()))


def test_a_model_may_print_any_character(monkeypatch, capsys):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")  # as on Windows
    assert rsm.Model(lambda x: print("σ") or x, isolate=True).run({"x": [1]})["g"][0] == 1
    assert "σ" in capsys.readouterr().err
    program = rsm.Model.from_command(["python", "-c", "print(chr(963), '=', {{x}})"], response="σ")
    assert program.run({"x": [2]})["σ"][0] == 2


@posix
def test_a_model_that_swallows_sigterm_makes_no_result_of_it(write, python):
    script = """
        import os, time, rsm
        def f(x):
            try:
                os.kill(os.getpid(), 15 * (x == 2))
                time.sleep(0.1)
            except BaseException:
                return -1
            return x
        rsm.Model(f, journal="j").run({"x": [1, 2, 3]})
    """
    assert python(write("script.py", script)).wait() == -signal.SIGTERM
    assert list(rsm.Journal("j").runs()["g"]) == [1]
