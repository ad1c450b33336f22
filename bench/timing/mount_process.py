"""`spcodec mount` in a process of its own, and what that process has spent. It needs Linux."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

# The command, with a byte in a file for each frame that it decodes.
_COUNTING = """
import os, sys
from sparsecodec.pipeline import record_decoder
from spcodec.main import main
log = os.open(sys.argv.pop(1), os.O_WRONLY | os.O_APPEND | os.O_CREAT)
decode = record_decoder.decode_frame_bytes
record_decoder.decode_frame_bytes = lambda *given: os.write(log, b".") and decode(*given)
main()
"""


class MountFailedError(Exception):
    """Its message is what the command said."""


class Mount(NamedTuple):
    path: Path
    process: "subprocess.Popen[bytes]"

    @property
    def said(self) -> str:
        return self.path.with_name("said").read_text()

    @property
    def frames_decoded(self) -> int:
        return self.path.with_name("frames").stat().st_size

    @property
    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        user_ticks, system_ticks = map(int, fields[11:13])
        return (user_ticks + system_ticks) / os.sysconf("SC_CLK_TCK")

    @property
    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6


@contextmanager
def mounted(archive: str | Path, parent: str | Path, *options: str) -> Iterator[Mount]:
    """On a new folder in `parent`, which also gets the logs."""
    path = Path(parent, "mount").absolute()
    path.mkdir(parents=True)
    arguments = [path.with_name("frames"), "mount", *options, archive, path]
    with path.with_name("said").open("w") as said:
        process = subprocess.Popen(
            [sys.executable, "-c", _COUNTING, *map(str, arguments)], stdin=subprocess.DEVNULL, stderr=said
        )
    mount = Mount(path, process)
    try:
        while not os.path.ismount(path):
            if process.poll() is not None:
                raise MountFailedError(mount.said)
            time.sleep(0.01)
        yield mount
    finally:
        subprocess.run(["fusermount3", "-uqz", path], check=False)
        process.kill()
        process.wait()
