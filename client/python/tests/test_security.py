"""Tokens and TLS, and what a wrong address or credential looks like."""

import os
import subprocess
from pathlib import Path

import pytest

import kedge_client as kedge


@pytest.fixture
def guarded(coordinator, monkeypatch):
    """A coordinator with TLS, tokens and a study, and an environment that reaches it."""
    for folder in ("keys", "other"):
        subprocess.run(["kedge", "credentials", folder], check=True)
    tokens = ["--token-file=keys/token", "--worker-token-file=keys/worker-token"]
    address = coordinator.start(*tokens, "--tls-cert=keys/cert.pem", "--tls-key=keys/key.pem")
    monkeypatch.setenv("KEDGE_SERVER", address)
    monkeypatch.setenv("KEDGE_TOKEN", Path("keys/token").read_text())
    monkeypatch.setenv("KEDGE_CA", "keys/cert.pem")
    with kedge.Client() as owner:
        yield owner.create_study("s", budget=3, parameters=[kedge.Real("x", 0, 1)])


def test_a_workers_token_evaluates_and_no_more(guarded):
    with kedge.Client(token=Path("keys/worker-token").read_text()) as worker:
        worker.study("s").optimize(lambda params: params["x"])
        with pytest.raises(kedge.KedgeError) as raised:
            worker.delete_study("s")
    assert raised.value.code == "PERMISSION_DENIED"
    assert guarded.status().completed == 3


def test_wrong_credentials_are_refused_with_the_cure(guarded):
    for options, error, message in [
        ({"token": ""}, kedge.KedgeError, "needs a token"),
        ({"token": "wrong"}, kedge.KedgeError, "token is not"),
        ({"ca": "other/cert.pem"}, kedge.UnreachableError, "KEDGE_CA is its certificate"),
        ({"ca": ""}, kedge.UnreachableError, "if it uses TLS set KEDGE_CA"),
    ]:
        client = kedge.Client(connect_timeout=0.5, **options)
        with client, pytest.raises(error, match=message):
            client.study("s")
    assert guarded.status().state == "running"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"server": "localhost"}, "HOST:PORT"),
        ({"server": "http://localhost:50051"}, "HOST:PORT"),
        ({"token": "two\nlines"}, "printable ASCII"),
        ({"ca": os.devnull}, "not a PEM certificate"),
    ],
)
def test_malformed_settings_are_refused_at_once(options, message):
    with pytest.raises(ValueError, match=message):
        kedge.Client(**options)
