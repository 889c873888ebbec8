"""The script that fetches MNIST, against folders and a mirror on loopback."""

import functools
import gzip
import http.server
import os
import subprocess
import threading
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
MNIST = Path(os.environ.get("KEDGE_MNIST_DIR", ROOT / ".deps/mnist")).resolve()
IMAGES, LABELS = "t10k-images-idx3-ubyte", "t10k-labels-idx1-ubyte"


@pytest.fixture
def target(tmp_path):
    """A folder of MNIST in which one file is missing and one is damaged."""
    target = tmp_path / "mnist"
    target.mkdir()
    for path in MNIST.glob("train-*"):
        (target / path.name).symlink_to(path)
    (target / LABELS).write_text("cut short")
    return target


@pytest.fixture
def mirror(tmp_path):
    for folder in ("sound", "wrong"):
        (tmp_path / folder).mkdir()
    for name in (IMAGES, LABELS):
        packed = gzip.compress((MNIST / name).read_bytes(), compresslevel=1)
        (tmp_path / "sound" / f"{name}.gz").write_bytes(packed)
        (tmp_path / "wrong" / f"{name}.gz").write_text("<html>Please sign in</html>")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def fetch(target, mirrors, **variables):
    environment = {
        "PATH": os.environ["PATH"],
        "KEDGE_DEPS": str(target.parent),
        "MNIST_MIRRORS": mirrors,
        **variables,
    }
    script = ROOT / "deploy/setup/mnist.sh"
    return subprocess.run(script, env=environment, capture_output=True, text=True, timeout=120)


def is_complete(target):
    return all((target / n).read_bytes() == (MNIST / n).read_bytes() for n in (IMAGES, LABELS))


def test_bad_mirrors_are_passed_over_and_a_second_run_does_nothing(target, mirror):
    assert fetch(target, f"{mirror}/absent {mirror}/wrong {mirror}/sound").returncode == 0
    assert is_complete(target)
    again = fetch(target, f"{mirror}/wrong")
    assert (again.returncode, again.stderr) == (0, "")


def test_the_users_folder_comes_first(target, mirror):
    result = fetch(target, f"{mirror}/wrong", MNIST_FROM=str(target.parent / "sound"))
    assert (result.returncode, result.stderr) == (0, "")
    assert is_complete(target)


def test_with_no_sound_source_it_gives_the_cure(target, mirror):
    result = fetch(target, f"{mirror}/wrong")
    assert result.returncode == 1
    assert "set MNIST_FROM" in result.stderr
    assert not (target / IMAGES).exists()
