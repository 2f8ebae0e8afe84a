import math
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import rsm

POINTS = {"x": [1.0, 2.0, 3.0]}
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")


def diverges_at_two(x):
    if x == 2:
        raise RuntimeError("no convergence")
    return x


def test_by_default_a_failed_run_stops_the_study_and_is_kept():
    model = rsm.Model(diverges_at_two, journal="runs.sqlite")
    with pytest.raises(rsm.AnalysisError, match="x = 2: it raised RuntimeError: no convergence") as caught:
        model.run(POINTS)
    assert caught.value.partial["point"] == {"x": 2}
    assert list(model.runs()["status"]) == ["ok", "error"]
    assert "in diverges_at_two" in model.journal.log(2)


@pytest.mark.parametrize("value", [math.nan, math.inf, None, 10**400])
def test_a_value_that_is_no_finite_number_is_a_failed_run(value):
    with pytest.raises(rsm.AnalysisError, match="it returned") as caught:
        rsm.Model(lambda x: value).run(POINTS)
    assert caught.value.partial["status"] == "invalid"


def test_a_run_that_stopped_a_study_is_tried_again():
    model = rsm.Model(lambda x: x if x < 2 or Path("licence").exists() else sys.exit(3), journal="j")
    with pytest.raises(rsm.AnalysisError, match="SystemExit: 3"):
        model.run(POINTS)
    Path("licence").touch()
    assert list(model.run(POINTS)["g"]) == [1, 2, 3]
    assert list(model.journal.runs()["status"]) == ["ok", "error", "ok", "ok"]
    assert list(model.runs()["status"]) == ["ok"] * 3


@pytest.mark.parametrize("on_failure", ["stop", "failure"])
def test_a_missing_package_is_no_structural_failure(on_failure):
    def needs_it_when_cracked(x):
        return __import__("no_such_solver") if x > 2 else x

    with pytest.raises(rsm.AnalysisError, match=r"no_such_solver.*Install what the model imports"):
        rsm.Model(needs_it_when_cracked, on_failure=on_failure).run(POINTS)


def test_retries():
    def third_time_lucky():
        values = iter([math.nan, math.nan, 7.0])
        return lambda x: next(values)

    assert rsm.Model(third_time_lucky(), on_failure="retry").run({"x": [1]})["g"][0] == 7
    with pytest.raises(rsm.AnalysisError, match="failed 2 times"):
        rsm.Model(third_time_lucky(), on_failure="retry", retries=1).run({"x": [1]})


@pytest.mark.parametrize("seed", range(3))
def test_failed_runs_can_count_as_structural_failure(seed):
    x = {"x": rsm.Normal(mean=0, std=1)}
    model = rsm.Model(lambda x: math.sqrt(1 - x) + 1, on_failure="failure", journal="j")
    result, again = (rsm.monte_carlo(model, x, samples=400, rng=seed) for _ in range(2))
    assert result.pf == again.pf == rsm.monte_carlo("1 - x", x, samples=400, rng=seed).pf > 0
    assert again.fresh_runs == 0
    assert all(any("count as structural failure" in text for text in r.warnings) for r in (result, again))


def test_a_model_that_never_works_is_not_certain_failure():
    model = rsm.Model(lambda x: 1 / 0, on_failure="failure")
    with pytest.raises(rsm.AnalysisError, match="Every run of the model failed"):
        rsm.monte_carlo(model, {"x": rsm.Normal(mean=0, std=1)}, samples=50, rng=0)


def test_a_design_with_a_failed_run_warns():
    with pytest.warns(UserWarning, match="1 of 3 model runs failed"):
        table = rsm.Model(diverges_at_two, on_failure="failure").run(POINTS)
    assert list(table["g"].isna()) == [False, True, False]


@posix
@pytest.mark.filterwarnings("ignore:.*model runs failed")
def test_a_crash_is_charged_to_its_own_run_and_only_a_kill_is_repeated():
    def fragile(x):
        print(f"last words of {x}")
        if x == 2 or (x == 3 and not Path("killed").exists()):
            Path("killed" if x == 3 else "crashed").touch()
            os.kill(os.getpid(), signal.SIGSEGV if x == 2 else signal.SIGTERM)
        return os._exit(0) if x == 4 else x

    model = rsm.Model(fragile, workers=2, on_failure="failure", journal="j")
    for _ in range(2):
        model.run({"x": [1, 2, 3, 4, 5]})
    runs = model.journal.runs().sort_values(["x", "run"])
    assert list(runs["status"]) == ["ok", "crash", "killed", "ok", "crash", "ok"]
    assert runs["cause"].iloc[1] == "its process was killed by SIGSEGV"
    log = model.journal.log(runs["run"].iloc[1])
    assert "last words of 2.0" in log
    assert "last words of 1.0" not in log


@pytest.mark.filterwarnings("ignore:.*model runs failed")
def test_a_time_out_ends_the_process_tree_and_more_time_gives_another_try(wait_until, has_ended):
    def hangs(x):
        if not Path("quick").exists():
            sleeper = [sys.executable, "-c", "import time; time.sleep(600)"]
            children = [subprocess.Popen(sleeper, start_new_session=new) for new in (False, True)]
            Path("pids").write_text(" ".join(str(child.pid) for child in children))
            time.sleep(600)
        return x

    def status(timeout):
        model = rsm.Model(hangs, timeout=timeout, on_failure="failure", journal="j")
        model.run({"x": [1]})
        return model.runs()["status"][0]

    assert status(1) == "timeout"
    wait_until(lambda: all(map(has_ended, Path("pids").read_text().split())))
    Path("quick").touch()
    assert status(1) == "timeout"
    assert status(60) == "ok"


@pytest.mark.parametrize("status", [137, 143])
def test_a_kill_passed_on_by_a_wrapper_is_never_structural_failure(status):
    command = ["python", "-c", f"raise SystemExit({status} if {{{{x}}}} == 2 else print(1))"]
    model = rsm.Model.from_command(command, on_failure="failure", journal="j")
    with pytest.raises(rsm.AnalysisError, match=r"stands for SIG.*ended from outside"):
        model.run(POINTS)
    with model._session():  # as refinement sees them
        assert list(model.runs()["x"]) == [1]


@pytest.mark.parametrize("on_failure", ["stop", "failure"])
def test_only_the_solvers_own_message_is_collapse(write, on_failure):
    solver = """
        import sys
        x = float(sys.argv[1])
        open("job.sta", "w").write("*ERROR: too many cutbacks" if x == 2 else "")
        sys.exit("*ERROR reading the deck" if x == 3 else 201 if x == 2 else print(x))
    """
    options = {"collapse_pattern": "too many cutbacks", "log_files": ["job.sta"], "on_failure": on_failure}
    model = rsm.Model.from_command(["python", write("s.py", solver), "{{x}}"], journal="j", **options)
    with pytest.warns(UserWarning, match="1 of 2 model runs failed"):
        model.run({"x": [1, 2]})
    with pytest.raises(rsm.AnalysisError, match=r"x = 3.*did not match collapse_pattern"):
        model.run(POINTS)
    assert list(model.journal.runs()["status"]) == ["ok", "collapse", "error"]
