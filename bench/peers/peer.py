"""Runs another optimizer for `kedge-bench`, which starts this script and owns the objective.

Standard input brings one JSON line with the space and the evaluated initial design, then a value
for each suggestion. Each suggestion goes to standard output with the CPU time used so far.
Every peer runs with its default settings, on one thread.
"""

import json
import math
import sys
import time
import warnings
from collections.abc import Callable, Generator
from typing import Any

Setup = dict[str, Any]
Point = list[float]
Search = Generator[Point, float, None]


def logarithm(setup: Setup) -> Callable[[float], float]:
    """The paper's transform of values above a known floor, which the GP peers get too."""
    floor = setup["floor"]
    if floor is None:
        return lambda value: value
    return lambda value: math.log(value - floor + math.exp(-12))


def from_unit(parameter: Setup, unit: float) -> float:
    """Maps [0, 1] onto a parameter, for the peers that search a box of reals."""
    if parameter["type"] == "categorical":
        return float(min(int(unit * parameter["choices"]), parameter["choices"] - 1))
    low, high = parameter["low"], parameter["high"]
    if parameter["type"] == "integer":
        return float(min(low + int(unit * (high - low + 1)), high))
    value = low * (high / low) ** unit if parameter["log"] else low + unit * (high - low)
    return float(min(max(value, low), high))


def to_unit(parameter: Setup, value: float) -> float:
    """The inverse of `from_unit`."""
    if parameter["type"] == "categorical":
        return float((value + 0.5) / parameter["choices"])
    low, high = parameter["low"], parameter["high"]
    if parameter["type"] == "integer":
        return float((value - low + 0.5) / (high - low + 1))
    if parameter["log"]:
        return math.log(value / low) / math.log(high / low)
    return float((value - low) / (high - low))


def optuna_search(setup: Setup, sampler_name: str) -> Search:
    """Optuna's GPSampler or TPESampler."""
    import optuna

    if sampler_name == "GPSampler":
        import torch

        torch.set_num_threads(1)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    yield []
    kinds = optuna.distributions
    space = {}
    for index, parameter in enumerate(setup["parameters"]):
        if parameter["type"] == "categorical":
            kind = kinds.CategoricalDistribution(range(parameter["choices"]))
        elif parameter["type"] == "integer":
            kind = kinds.IntDistribution(parameter["low"], parameter["high"])
        else:
            kind = kinds.FloatDistribution(parameter["low"], parameter["high"], parameter["log"])
        space[f"x{index:04}"] = kind
    transform = logarithm(setup)
    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler_name)(seed=setup["seed"]))
    for point, value in setup["initial"]:
        params = {
            name: entry if parameter["type"] == "real" else int(entry)
            for name, parameter, entry in zip(space, setup["parameters"], point, strict=True)
        }
        study.add_trial(
            optuna.trial.create_trial(params=params, distributions=space, value=transform(value))
        )
    while True:
        trial = study.ask(space)
        value = yield [float(trial.params[name]) for name in space]
        study.tell(trial, transform(value))


def botorch_search(setup: Setup) -> Search:
    """BoTorch's default model, with LogEI and starts sampled around the best point."""
    import torch
    from botorch.acquisition import LogExpectedImprovement
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.set_num_threads(1)
    torch.manual_seed(setup["seed"])
    yield []
    parameters, transform = setup["parameters"], logarithm(setup)
    inputs = [list(map(to_unit, parameters, point)) for point, _ in setup["initial"]]
    gains = [[-transform(value)] for _, value in setup["initial"]]
    bounds = torch.tensor([[0.0] * len(parameters), [1.0] * len(parameters)], dtype=torch.double)
    while True:
        targets = torch.tensor(gains, dtype=torch.double)
        model = SingleTaskGP(torch.tensor(inputs, dtype=torch.double), targets)
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        candidate, _ = optimize_acqf(
            LogExpectedImprovement(model, best_f=targets.max()),
            bounds,
            q=1,
            num_restarts=10,
            raw_samples=512,
            options={"sample_around_best": True},
        )
        point = list(map(from_unit, parameters, candidate[0].tolist()))
        value = yield point
        inputs.append(list(map(to_unit, parameters, point)))
        gains.append([-transform(value)])


def pycma_search(setup: Setup) -> Search:
    """pycma from the best initial point, with a step of a fifth of the box."""
    import cma

    yield []
    parameters = setup["parameters"]
    best, _ = min(setup["initial"], key=lambda result: result[1])
    options = {"bounds": [0, 1], "seed": setup["seed"] + 1, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(list(map(to_unit, parameters, best)), 0.2, options)
    while True:
        population, values = strategy.ask(), []
        for member in population:
            values.append((yield list(map(from_unit, parameters, member))))
        strategy.tell(population, values)


PEERS: dict[str, Callable[[Setup], Search]] = {
    "optuna-gp": lambda setup: optuna_search(setup, "GPSampler"),
    "optuna-tpe": lambda setup: optuna_search(setup, "TPESampler"),
    "botorch": botorch_search,
    "pycma": pycma_search,
}


def main() -> None:
    """Suggests points until standard input ends."""
    warnings.simplefilter("ignore")
    search = PEERS[sys.argv[1]](json.loads(sys.stdin.readline()))
    # Each search pauses once after its imports, which are not charged to it.
    next(search)
    start = time.process_time()
    point = next(search)
    while True:
        print(json.dumps([point, time.process_time() - start]), flush=True)
        line = sys.stdin.readline()
        if not line:
            return
        point = search.send(float(line))


if __name__ == "__main__":
    main()
