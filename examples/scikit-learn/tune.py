"""Tunes a support vector machine on scikit-learn's digits. Run it again to resume.

pip install ./client/python scikit-learn pandas
python examples/scikit-learn/tune.py
"""

import logging
from typing import Any

from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

import kedge_client as kedge

IMAGES, LABELS = load_digits(return_X_y=True)


def error_rate(params: dict[str, Any]) -> dict[str, float]:
    model = make_pipeline(
        PCA(params["components"], random_state=0),
        SVC(C=params["C"], gamma=params["gamma"], kernel=params["kernel"]),
    )
    accuracies = cross_val_score(model, IMAGES, LABELS, cv=3)
    return {"value": 1 - accuracies.mean(), "spread": accuracies.std()}


def main() -> None:
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    with kedge.start_local("runs/digits.db") as client:
        study = client.create_study(
            "digits",
            budget=30,
            floor=0,
            parameters=[
                kedge.Real("C", 1e-2, 1e3, log=True),
                kedge.Real("gamma", 1e-6, 1, log=True),
                kedge.Integer("components", 2, 64),
                kedge.Choice("kernel", ["rbf", "sigmoid"]),
            ],
            # A belief about some of the parameters is enough to help.
            anchors=[{"kernel": "rbf", "C": 1.0}],
        )
        study.optimize(error_rate)

        columns = ["value", "C", "gamma", "components", "kernel"]
        print(study.to_frame().nsmallest(5, "value")[columns])
        print(f"least error rate: {study.best().value:.4f}")


if __name__ == "__main__":
    main()
