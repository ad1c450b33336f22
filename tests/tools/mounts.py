"""A real mount, in a process of its own."""

import os
import shutil
import sys
import time
from contextlib import contextmanager

import pytest

from bench.timing import mount_process
from sparsecodec.archive.mounting.fuse_mount import MountError, load_fuse


def need(*programs):
    if missing := [name for name in programs if not shutil.which(name)]:
        pytest.skip(f"{' and '.join(missing)} is not installed")


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def need_fuse():
    if sys.platform != "linux":
        pytest.skip("the tests mount only on Linux")
    try:
        load_fuse()
    except MountError as reason:
        pytest.skip(str(reason))
    need("fusermount3")
    if not os.access("/dev/fuse", os.R_OK | os.W_OK):
        pytest.skip("this user may not open /dev/fuse")


@contextmanager
def mounted(archive, parent, *options):
    need_fuse()
    try:
        with mount_process.mounted(archive, parent, *options) as mount:
            yield mount
            assert "Traceback" not in mount.said
    except mount_process.MountFailedError as failure:
        if not any(cause in str(failure) for cause in ("Operation not permitted", "Permission denied")):
            raise
        pytest.skip(f"this system refuses FUSE mounts: {failure}")
