"""The right to evaluate one trial: getting it, keeping it and giving it up."""

import contextlib
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass

from ._connection import Connection, log
from ._errors import KedgeError
from ._proto import evaluation_pb2 as pb
from ._proto import trial_pb2
from ._values import Seconds, clean, duration


def worker_name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"


def acquire(
    connection: Connection, study: str, span: Seconds | None, timeout: float | None
) -> pb.Lease | None:
    """Waits for a trial. None means that there will be no more."""
    request = pb.LeaseRequest(
        study=study, worker=worker_name(), lease_id=uuid.uuid4().hex, duration=duration(span)
    )
    began, reason = time.monotonic(), None
    while True:
        # The call is never cut short: a trial granted just then would be lost for a whole lease.
        response = connection.call("EvaluationService/Lease", request, pb.LeaseResponse)
        if response.HasField("lease"):
            return response.lease
        if response.HasField("finished"):
            return None
        if response.wait.reason != reason:
            reason = response.wait.reason
            log.info("%s: waiting: %s", study, reason)
        if timeout is not None and time.monotonic() - began >= timeout:
            raise TimeoutError(f"study {study!r} has no trial to hand out: {reason}")


@dataclass(frozen=True)
class Held:
    """A trial that this process may answer for. With no `lease_id`, its number alone counts."""

    connection: Connection
    study: str
    trial: int
    lease_id: str = ""

    def report(self, value: float, metrics: dict[str, float]) -> bool:
        return self._report(pb.ReportRequest(value=value, metrics=metrics))

    def fail(self, reason: str, error_output: str = "") -> bool:
        # The coordinator keeps less than this; a huge message must not make the report too large.
        failure = trial_pb2.Failure(
            reason=clean(reason[:2_000]), error_output=clean(error_output[-16_000:])
        )
        return self._report(pb.ReportRequest(failure=failure))

    def _report(self, request: pb.ReportRequest) -> bool:
        request.study, request.trial, request.lease_id = self.study, self.trial, self.lease_id
        try:
            response = self.connection.call("EvaluationService/Report", request, pb.ReportResponse)
        except KedgeError as error:
            if request.HasField("value"):
                error.add_note(f"Trial {self.trial}'s value, {request.value!r}, may not be stored.")
            raise
        if response.receipt == pb.RECEIPT_SUPERSEDED:
            log.warning("%s: trial %d already has a result, which stands", self.study, self.trial)
        return response.receipt != pb.RECEIPT_SUPERSEDED

    def release(self, patience: float | None = None) -> None:
        request = pb.ReleaseRequest(study=self.study, trial=self.trial, lease_id=self.lease_id)
        deadline = self.connection.patience if patience is None else patience
        self.connection.call(
            "EvaluationService/Release",
            request,
            pb.ReleaseResponse,
            patience=patience,
            deadline=min(max(deadline, 2.0), 60.0),
        )

    @contextlib.contextmanager
    def kept_alive(self, lease_seconds: float) -> Iterator[None]:
        """Sends heartbeats from another thread while the block runs."""
        done = threading.Event()
        arguments = (done, lease_seconds / 3)
        threading.Thread(target=self._beat, args=arguments, name="kedge", daemon=True).start()
        try:
            yield
        finally:
            done.set()

    def _beat(self, done: threading.Event, period: float) -> None:
        request = pb.HeartbeatRequest(study=self.study, trial=self.trial, lease_id=self.lease_id)
        pause = period
        while not done.wait(pause):
            try:
                response = self.connection.call(
                    "EvaluationService/Heartbeat",
                    request,
                    pb.HeartbeatResponse,
                    patience=0,
                    deadline=min(max(period, 1.0), 60.0),
                )
            except KedgeError as error:
                log.debug("%s: trial %d: no heartbeat: %s", self.study, self.trial, error)
                pause = min(period, 1.0)
                continue
            pause = period
            if response.abandon:
                # A function cannot be stopped safely from outside, so it runs to its end.
                log.info("%s: trial %d is no longer wanted", self.study, self.trial)
                return
