"""A client made only of generated stubs: the pattern to follow in any language.

pip install grpcio-tools
mkdir -p runs/stubs
python -m grpc_tools.protoc -Iproto --python_out=runs/stubs --grpc_python_out=runs/stubs \
    proto/kedge/v1/*.proto
coordinator --serve --database runs/stubs.db &
PYTHONPATH=runs/stubs python examples/stubs/client.py
"""

import math
import os
import uuid

import grpc
from google.protobuf.duration_pb2 import Duration
from kedge.v1 import evaluation_pb2, evaluation_pb2_grpc, spec_pb2, studies_pb2, studies_pb2_grpc

STUDY = "branin"


def branin(x: float, y: float) -> float:
    valley = y - 5.1 * x**2 / (4 * math.pi**2) + 5 * x / math.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(x) + 10


def create(channel: grpc.Channel) -> None:
    spec = spec_pb2.StudySpec(
        name=STUDY,
        budget=40,
        parameters=[
            spec_pb2.Parameter(name="x", real=spec_pb2.RealRange(low=-5, high=10)),
            spec_pb2.Parameter(name="y", real=spec_pb2.RealRange(low=0, high=15)),
        ],
        objective=spec_pb2.Objective(external=spec_pb2.External()),
    )
    request = studies_pb2.CreateStudyRequest(spec=spec)
    studies_pb2_grpc.StudyServiceStub(channel).CreateStudy(request, timeout=30, wait_for_ready=True)


def evaluate_all(channel: grpc.Channel) -> None:
    evaluation = evaluation_pb2_grpc.EvaluationServiceStub(channel)
    while True:
        request = evaluation_pb2.LeaseRequest(
            study=STUDY,
            worker="stubs-example",
            lease_id=uuid.uuid4().hex,
            # A lease that outlasts the evaluation needs no heartbeats.
            duration=Duration(seconds=600),
        )
        answer = evaluation.Lease(request)
        if answer.HasField("finished"):
            return
        if answer.HasField("lease"):
            lease = answer.lease
            value = branin(lease.params["x"].real, lease.params["y"].real)
            evaluation.Report(
                evaluation_pb2.ReportRequest(
                    study=STUDY, trial=lease.trial, lease_id=lease.lease_id, value=value
                )
            )


def main() -> None:
    with grpc.insecure_channel(os.environ.get("KEDGE_SERVER", "127.0.0.1:50051")) as channel:
        create(channel)
        evaluate_all(channel)
        request = studies_pb2.GetBestRequest(study=STUDY)
        best = studies_pb2_grpc.StudyServiceStub(channel).GetBest(request).observed
    print(f"x: {best.params['x'].real:.4f}, y: {best.params['y'].real:.4f}")
    print(f"least value: {best.value:.4f}")


if __name__ == "__main__":
    main()
