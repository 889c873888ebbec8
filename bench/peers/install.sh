#!/bin/sh
# Makes .deps/peers, a Python environment with the peers and matplotlib (about 6 GB with PyTorch).
set -eu
cd "$(dirname "$0")/../.."
python3 -m venv .deps/peers
.deps/peers/bin/pip install -r bench/peers/requirements.txt
