#!/usr/bin/env bash
# Puts the CPU part of libtorch (500 MB) in .deps/libtorch, unless LIBTORCH names another.
#
# The files come from PyTorch's wheel. Its CPU library links against two small CUDA libraries,
# which come from their own wheels and need no GPU.
source "$(dirname "$0")/common.sh"

version=2.15.0
target=$deps/libtorch

if [[ -n ${LIBTORCH:-} && $LIBTORCH != "$target" ]]; then
    [[ -d $LIBTORCH/lib && -d $LIBTORCH/include ]] ||
        fail "LIBTORCH is $LIBTORCH, which lacks lib/ or include/; point it at libtorch $version or unset it"
    exit
fi
[[ $(cat "$target/build-version" 2>/dev/null) == "$version" ]] && exit
[[ $(uname -sm) == "Linux x86_64" ]] ||
    fail "libtorch is fetched only for Linux on x86-64; install libtorch $version and set LIBTORCH"

need_venv
make_scratch
say "downloading libtorch $version (550 MB)"
# No Python code is taken from the wheels, so one Python version's wheels serve everyone.
"$deps/venv/bin/pip" download --quiet --no-deps --only-binary :all: --python-version 3.11 \
    --dest "$scratch" --requirement /dev/stdin <<END || fail "could not download libtorch; install libtorch $version and set LIBTORCH"
torch==$version --hash=sha256:48c2d861134c0b5697c7602cb5ffa68f62a2989fdcd1717e593356f67996ca1e
nvidia-cuda-cupti==13.2.86 --hash=sha256:8fa29f15dd8336181f961764d9d95236fc6b931dd0c8fcf8cd70aab0c310b586
nvidia-cuda-runtime==13.2.86 --hash=sha256:3498247680dfddce31bad102af7e3e26fc795342a3cac64722bb0fa95e7f60f0
END

cd "$scratch"
"$deps/venv/bin/python" - <<'END'
import glob
import zipfile

libraries = ("libtorch_cpu.so", "libc10.so", "libgomp.so.1", "libcupti.so.13", "libcudart.so.13")
for path in glob.glob("*.whl"):
    with zipfile.ZipFile(path) as wheel:
        for name in wheel.namelist():
            if name.startswith("torch/include/") or name.endswith(libraries) or "/licenses/" in name:
                wheel.extract(name)
END
mv nvidia/cu13/lib/* torch/lib/
mkdir torch/licenses
mv ./*.dist-info torch/licenses/
# The real libtorch.so would pull in all of CUDA; this linker script stands in for it.
echo 'INPUT(-ltorch_cpu)' >torch/lib/libtorch.so
echo "$version" >torch/build-version
rm -rf "$target"
mv torch "$target"
