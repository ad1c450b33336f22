#!/usr/bin/env bash
# Decodes the golden streams on aarch64, under qemu-user, on an x86-64 Debian host. Needs no root.
#   tests/aarch64.sh [FOLDER [PATTERN]]
# FOLDER keeps Debian's arm64 Python, the wheels and the compiled kernels for the next run.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(realpath -m "${1:-build/aarch64}")
command -v qemu-aarch64 >/dev/null || { echo "qemu-aarch64 is missing: install qemu-user" >&2; exit 1; }

if [ ! -e "$work/ready" ]; then
    mkdir -p "$work"/{lists/partial,cache/archives/partial,root}
    : >"$work/status"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1
         -o "Dir::State::Lists=$work/lists" -o "Dir::State::status=$work/status" -o "Dir::Cache=$work/cache")
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends -y python3 libstdc++6
    for package in "$work"/cache/archives/*.deb; do dpkg-deb -x "$package" "$work/root"; done
    [ -e "$work/root/lib" ] || ln -s usr/lib "$work/root/lib"
    version=$(readlink "$work/root/usr/bin/python3")
    "${PYTHON:-python3}" -m pip install -q --target "$work/site" --python-version "${version#python}" --only-binary :all: \
        --platform manylinux2014_aarch64 --platform manylinux_2_28_aarch64 numba bitarray lazy-loader
    touch "$work/ready"
fi

PYTHONPATH="$work/site" NUMBA_CACHE_DIR="$work/kernels" OPENBLAS_NUM_THREADS=1 \
    qemu-aarch64 -cpu cortex-a72 -L "$work/root" "$work/root/usr/bin/python3" -m tests.golden.check "${2:-*}"
