"""Compares methods on MNIST through the real binaries, with one worker each.

`I+XG` keeps its anchor at the best point that `S` found with the same seed. The databases stay in
runs/mnist-methods, so an interrupted comparison resumes.
"""

import argparse
import json
import subprocess
from pathlib import Path
from typing import Any

FOLDER = Path("runs/mnist-methods")
CHECKPOINTS = (16, 66, 116, 216)


def run(programs: Path, method: str, seed: int, anchors: list[Any]) -> list[dict[str, Any]]:
    """Runs one study to its end, and gives its trials."""
    database, file = (FOLDER / f"{method}-{seed}.{suffix}" for suffix in ("db", "yaml"))
    study = {
        "name": "mnist",
        "budget": CHECKPOINTS[-1],
        "initial": CHECKPOINTS[0],
        "method": method,
        "seed": seed,
        "anchors": anchors,
        "objective": {"builtin": "mnist"},
    }
    file.write_text(json.dumps({"listen": "127.0.0.1:0", "dashboard": "off", "study": study}))
    coordinator = [programs / "coordinator", "--config", file, "--database", database]
    subprocess.run(list(map(str, coordinator)), check=True, stdout=subprocess.DEVNULL)
    listing = [programs / "kedge", "trials", "--database", database, "--format", "json"]
    trials: list[dict[str, Any]] = json.loads(subprocess.check_output(list(map(str, listing))))
    best = [min(trial["value"] for trial in trials[:count]) for count in CHECKPOINTS]
    print(f"| `{method}` | {seed} | {' | '.join(f'{value:.4f}' for value in best)} |", flush=True)
    return trials


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1])
    parser.add_argument("--programs", type=Path, default=Path("target/release"))
    arguments = parser.parse_args()

    FOLDER.mkdir(parents=True, exist_ok=True)
    print(f"| Method | Seed | {' | '.join(f'After {count}' for count in CHECKPOINTS)} |")
    print("|---" * (2 + len(CHECKPOINTS)) + "|")
    for seed in arguments.seeds:
        earlier = run(arguments.programs, "S", seed, [])
        run(arguments.programs, "I+XA", seed, [])
        best = min(earlier, key=lambda trial: trial["value"])
        run(arguments.programs, "I+XG", seed, [{"at": best["params"]}])


if __name__ == "__main__":
    main()
