"""Durable trials a second for Optuna's RandomSampler on SQLite, beside `kedge-load throughput`.

It runs in one process, which spares it any contention for the database.
"""

import argparse
import tempfile
import time
from pathlib import Path

import optuna


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=500)
    parser.add_argument("--dim", type=int, default=10)
    arguments = parser.parse_args()

    def objective(trial: optuna.Trial) -> float:
        x = [trial.suggest_float(f"x{index}", -1, 1) for index in range(arguments.dim)]
        return float(sum(value * value for value in x))

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    Path("runs").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir="runs") as folder:
        study = optuna.create_study(
            storage=f"sqlite:///{folder}/optuna.db",
            sampler=optuna.samplers.RandomSampler(seed=0),
        )
        start = time.perf_counter()
        study.optimize(objective, n_trials=arguments.trials)
        rate = arguments.trials / (time.perf_counter() - start)
    print(f"Optuna {optuna.__version__}: {rate:.1f} trials a second")


if __name__ == "__main__":
    main()
