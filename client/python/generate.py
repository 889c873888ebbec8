"""Regenerates the message classes from proto/. With a folder as its argument, writes them there."""

import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
PROTO = HERE.parents[1] / "proto"


def generate(target: Path) -> None:
    sources = sorted(str(path) for path in PROTO.glob("kedge/v1/*.proto"))
    with tempfile.TemporaryDirectory() as scratch:
        options = [f"-I{PROTO}", f"--python_out={scratch}", f"--pyi_out={scratch}"]
        subprocess.run([sys.executable, "-m", "grpc_tools.protoc", *options, *sources], check=True)
        for path in Path(scratch, "kedge/v1").iterdir():
            # The package `kedge` is left free for stubs that users generate themselves.
            text = path.read_text().replace("from kedge.v1 import", "from . import")
            (target / path.name).write_text(text)


if __name__ == "__main__":
    generate(Path(sys.argv[1]) if sys.argv[1:] else HERE / "src/kedge_client/_proto")
