"""Adds trials to a study, in messages that fit the protocol's limit."""

from collections.abc import Sequence

from ._connection import Connection
from ._errors import KedgeError
from ._proto import studies_pb2 as pb

PART_BYTES = 1 << 20
LISTED_PROBLEMS = 10


def add_trials(connection: Connection, study: str, trials: Sequence[pb.NewTrial]) -> list[int]:
    parts, size = [pb.AddTrialsRequest(study=study)], 0
    for trial in trials:
        if size > PART_BYTES:
            parts.append(pb.AddTrialsRequest())
            size = 0
        parts[-1].trials.append(trial)
        size += trial.ByteSize()

    response = connection.upload("StudyService/AddTrials", parts, pb.AddTrialsResponse)
    if response.invalid:
        lines = [f"nothing was added; invalid points: {response.invalid} of {len(trials)}"]
        lines += (
            f"  at index {problem.index}: {problem.message}"
            for problem in response.problems[:LISTED_PROBLEMS]
        )
        raise KedgeError("\n".join(lines), "INVALID_ARGUMENT")
    return list(response.added)
