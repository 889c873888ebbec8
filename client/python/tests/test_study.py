"""Defining, reading and steering studies."""

import math

import numpy as np
import pytest

import kedge_client as kedge

LINE = [kedge.Real("x", -5, 5)]


def test_every_kind_of_parameter_keeps_its_type(client):
    choices = [1, "1", True, "a b", 0.5]
    parameters = [
        kedge.Real("rate", 1e-5, 0.1, log=True),
        kedge.Real("gap", 0.8, 1.0, step=0.1),
        kedge.Integer("layers", 1, 10, step=3),
        kedge.Choice("kind", choices),
        kedge.Real("shape", -1, 1, count=3),
    ]
    study = client.create_study("mixed", budget=50, parameters=parameters, method="random")
    seen = []
    study.optimize(lambda params: seen.append(params) or 0)

    assert [trial.params for trial in study.trials()] == seen
    assert list(seen[0]) == ["rate", "gap", "layers", "kind", "shape"]
    assert all(1e-5 <= params["rate"] <= 0.1 and len(params["shape"]) == 3 for params in seen)
    assert {params["gap"] for params in seen} == {0.8, 0.9, 1.0}
    assert {repr(params["layers"]) for params in seen} == {"1", "4", "7", "10"}
    assert {repr(params["kind"]) for params in seen} == set(map(repr, choices))


def test_a_partial_anchor_is_tried_first(client):
    anchor = kedge.Anchor({"x": 3, "v": [None, 0.25]}, weight=2)
    parameters = [*LINE, kedge.Real("v", 0, 1, count=2)]
    study = client.create_study("s", budget=5, parameters=parameters, anchors=[anchor])
    first = study.ask().params
    assert (first["x"], first["v"][1]) == (3, 0.25)


def test_ask_and_tell(client):
    study = client.create_study("s", budget=3, parameters=LINE, goal="maximize")
    with pytest.raises(kedge.KedgeError, match="no completed trial"):
        study.best()
    first, second, third = study.ask(), study.ask(), study.ask()
    study.release(third)
    assert study.ask().params == third.params

    assert study.tell(first, np.float32(-1.5))
    assert study.tell(first, -1.5)
    assert not study.tell(first, 9)
    client.study("s").tell(second.id, {"value": 2, "mass": np.int64(7), "note": "text"})
    with pytest.raises(TypeError, match="a result is a number"):
        study.tell(third, "1.5")
    study.fail(third, "the mesh broke")

    assert study.ask() is None
    assert (study.best().id, study.best().metrics) == (second.id, {"mass": 7})
    outcomes = [(trial.state, trial.value, trial.reason) for trial in study.trials()]
    assert outcomes == [
        ("completed", -1.5, None),
        ("completed", 2, None),
        ("failed", None, "the mesh broke"),
    ]


def test_ask_gives_up_on_a_paused_study(client):
    study = client.create_study("s", budget=3, parameters=LINE)
    study.pause()
    with pytest.raises(TimeoutError, match="paused"):
        study.ask(timeout=0)
    study.resume()
    assert study.ask(timeout=30).id == 1


def test_steering(client):
    study = client.create_study("s", budget=2, parameters=LINE)
    assert study.enqueue({"x": 4}) == [1]
    study.optimize(lambda params: -params["x"])
    assert study.best().params == {"x": 4}
    study.exclude(1)
    assert study.best().id == 2

    study.extend(budget=4)
    study.optimize(lambda params: 0, max_trials=1)
    study.stop()
    status = study.status()
    assert (status.state, status.evaluated, status.budget) == ("stopped", 3, 4)
    assert [study.name for study in client.studies()] == ["s"]
    assert client.delete_study("s")
    assert client.studies() == []


def test_a_noisy_study_has_a_best_by_the_model(client):
    noise = np.random.default_rng(0)
    study = client.create_study("s", budget=30, parameters=LINE, noisy=True)
    study.optimize(lambda params: (params["x"] - 2) ** 2 + noise.normal(0, 0.1))
    best = study.best_by_model()
    assert best.low <= best.value <= best.high
    assert abs(best.trial.params["x"] - 2) < 1


def test_six_thousand_results_go_in_once_and_come_out(client):
    parameters = [kedge.Real("x", 0, 1, count=100)]
    study = client.create_study("s", budget=1, parameters=parameters, method="random")
    points = np.random.default_rng(0).random((6000, 100))
    results = [({"x": point}, point.sum()) for point in points]
    assert len(study.add_results(results)) == 6000
    assert study.add_results(results[:10]) == []

    frame = study.to_frame()
    assert np.array_equal(frame[[f"x[{index}]" for index in range(100)]], points)
    assert frame["value"].min() == study.best().value
    with pytest.raises(kedge.KedgeError, match=r"nothing was added.*\n.*index 1"):
        study.add_results([({"x": [0.5] * 100}, 1), ({"x": [2] * 100}, 1)])
    assert study.status().completed == 6000


def test_a_frame_keeps_columns_of_one_name_apart(client):
    study = client.create_study("s", budget=2, parameters=[*LINE, kedge.Real("reason", 7, 7)])
    assert study.to_frame().empty
    study.tell(study.ask(), {"value": 1, "x": 99})
    study.tell(study.ask(), math.nan)
    frame = study.to_frame()
    assert frame.loc[1, ["x", "metrics.x", "params.reason", "value"]].tolist() == [0, 99, 7, 1]
    assert frame["state"].tolist() == ["completed", "failed"]


def test_a_study_file(client, tmp_path):
    file = tmp_path / "study.yaml"
    text = "study:\n  name: f\n  budget: 1\n  objective: external\n  parameters:\n"
    file.write_text(text + "    - {name: x, low: 1e-3, high: 1e-3}\n")
    assert client.create_study_from_file(file).ask().params == {"x": 1e-3}
    file.write_text(text + "    - {name: x, low: 1, hihg: 2}\n")
    with pytest.raises(kedge.KedgeError, match=r"6: .*hihg"):
        client.create_study_from_file(file)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"parameters": [kedge.Real("x", 0, 1, log=True)]}, kedge.KedgeError, "low > 0"),
        ({"parameters": [kedge.Real("x", -5, 6)]}, kedge.KedgeError, "x"),
        ({"parameters": [kedge.Real("x", "1e-3", 1)]}, TypeError, "name='x'"),
        ({"parameters": [kedge.Integer("n", 0.5, 3)]}, TypeError, "name='n'"),
        ({"parameters": [kedge.Choice("c", "abc")]}, TypeError, "give a list"),
        ({"parameters": [kedge.Choice("c", [len])]}, TypeError, "parameter 'c'"),
        ({"parameters": {"x": (0, 1)}}, TypeError, "a Real, an Integer or a Choice"),
        ({"anchors": {"x": 1}}, TypeError, "brackets"),
        ({"goal": "max"}, ValueError, "maximize"),
        ({"method": "best"}, kedge.KedgeError, "auto"),
    ],
)
def test_a_wrong_definition_is_refused(client, changes, error, message):
    definition = {"budget": 5, "parameters": LINE}
    client.create_study("s", **definition)
    with pytest.raises(error, match=message):
        client.create_study("s", **definition | changes)
