"""`Study.optimize` while functions, processes and the coordinator fail."""

import multiprocessing
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import kedge_client as kedge

LINE = [kedge.Real("x", -5, 5)]


def test_it_finds_the_optimum(client):
    study = client.create_study("s", budget=30, parameters=LINE)
    study.optimize(lambda params: (params["x"] - 2) ** 2)
    assert abs(study.best().params["x"] - 2) < 0.05
    assert study.status().evaluated == 30


def test_exceptions_and_wrong_results_fail_their_trials(client):
    def explode():
        raise ValueError("bad \udcff mesh" + "!" * 5_000_000)

    outcomes = iter([explode, lambda: None, lambda: float("inf"), lambda: 1])
    study = client.create_study("s", budget=4, parameters=LINE)
    study.optimize(lambda params: next(outcomes)())

    exploded, empty, infinite, sound = study.trials()
    assert exploded.reason.startswith("ValueError: bad \\udcff mesh")
    assert "found None" in empty.reason
    assert "Traceback" in empty.error_output
    assert (infinite.state, sound.state) == ("failed", "completed")


def test_a_function_that_always_fails_raises_and_can_be_mended(client):
    study = client.create_study("s", budget=6, parameters=LINE, stop_failures=3)
    with pytest.raises(kedge.KedgeError, match="resume") as raised:
        study.optimize(lambda params: params["y"])
    assert isinstance(raised.value.__cause__, KeyError)
    study.resume()
    study.optimize(lambda params: params["x"])
    assert (study.status().failed, study.status().completed) == (3, 3)


def test_an_interrupt_hands_the_trial_back(client):
    def interrupt(params):
        raise KeyboardInterrupt

    study = client.create_study("s", budget=1, parameters=LINE)
    with pytest.raises(KeyboardInterrupt):
        study.optimize(interrupt)
    assert [trial.state for trial in study.trials()] == ["queued"]


def test_heartbeats_keep_a_slow_trial(client):
    study = client.create_study("s", budget=1, parameters=LINE)

    def slow(params):
        time.sleep(5)
        return {"value": 1, "running": study.status().running}

    study.optimize(slow, lease=2)
    assert (study.best().attempts, study.best().metrics) == (1, {"running": 1})


def test_it_survives_restarts_while_evaluating_and_while_waiting(coordinator):
    evaluating, killed, seen = threading.Event(), threading.Event(), []

    def evaluate(params):
        seen.append(params["x"])
        evaluating.set()
        killed.wait(60)
        return params["x"]

    with ThreadPoolExecutor() as pool, kedge.Client(coordinator.start(), patience=60) as client:
        study = client.create_study("s", budget=5, parameters=LINE, max_parallel=1)
        runs = [pool.submit(study.optimize, evaluate, lease=1) for _ in range(2)]
        assert evaluating.wait(60)
        coordinator.kill()
        killed.set()
        time.sleep(2)
        coordinator.start()
        for run in runs:
            run.result(60)
        assert [trial.value for trial in study.trials()] == seen
        assert len(seen) == 5


def test_a_value_that_cannot_be_delivered_is_shown(coordinator):
    with kedge.Client(coordinator.start(), patience=0.5) as client:
        study = client.create_study("s", budget=5, parameters=LINE)
        with pytest.raises(kedge.UnreachableError, match=r"value, 1\.25,"):
            study.optimize(lambda params: coordinator.kill() or 1.25)


@pytest.mark.parametrize("start_method", multiprocessing.get_all_start_methods())
def test_processes_share_a_study(tmp_path, start_method):
    script = tmp_path / "share.py"
    script.write_text(f"""
import multiprocessing
import kedge_client as kedge

def work(study, barrier):
    # The barrier opens only while all three hold a trial.
    study.optimize(lambda params: barrier.wait(60), max_trials=4)

if __name__ == "__main__":
    context = multiprocessing.get_context({start_method!r})
    with kedge.start_local() as client:
        study = client.create_study("s", budget=12, parameters=[kedge.Real("x", 0, 1)])
        arguments = (study, context.Barrier(3))
        processes = [context.Process(target=work, args=arguments) for _ in range(3)]
        for process in processes:
            process.start()
        for process in processes:
            process.join()
        done = [trial for trial in study.trials() if trial.state == "completed"]
        print(len({{t.params["x"] for t in done}}), len({{t.worker for t in done}}))
""")
    output = subprocess.check_output([sys.executable, script], text=True, timeout=120)
    assert output.split() == ["12", "3"]
