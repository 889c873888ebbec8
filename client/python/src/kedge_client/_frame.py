"""Trials as a pandas frame."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ._records import Trial

if TYPE_CHECKING:
    import pandas

LEADING = ("state", "value")
TRAILING = ("reason", "attempts", "worker", "start_time", "end_time")


def to_frame(trials: Sequence[Trial]) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError as error:
        raise ImportError("a frame needs pandas; run `pip install pandas`") from error

    columns: dict[str, list[Any]] = {
        name: [getattr(trial, name) for trial in trials] for name in LEADING
    }
    for group, rows in [
        ("params", [_flatten(trial.params) for trial in trials]),
        ("metrics", [trial.metrics for trial in trials]),
    ]:
        for name in dict.fromkeys(name for row in rows for name in row):
            label = name
            while label in columns or label in TRAILING:
                label = f"{group}.{label}"
            columns[label] = [row.get(name) for row in rows]
    columns |= {name: [getattr(trial, name) for trial in trials] for name in TRAILING}
    index = pandas.Index([trial.id for trial in trials], name="trial", dtype="int64")
    return pandas.DataFrame(columns, index=index).astype({"value": "float64"})


def _flatten(params: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in params.items():
        if isinstance(value, list):
            flat |= {f"{name}[{index}]": element for index, element in enumerate(value)}
        else:
            flat[name] = value
    return flat
