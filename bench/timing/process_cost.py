"""The CPU time and peak memory of a call, or of a Python process."""

import resource
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

# A child's peak memory starts at its parent's, so a small parent stands between us and it.
_MEASURE = """
import os, sys
_, status, usage = os.wait4(os.spawnv(os.P_NOWAIT, sys.executable, [sys.executable, *sys.argv[2:]]), 0)
peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
with open(sys.argv[1], "w") as report:
    print(usage.ru_utime + usage.ru_stime, peak / 1e6, file=report)
sys.exit(status != 0)
"""


def measured(arguments: Sequence[str | Path], report: Path) -> list[str | Path]:
    """The command that runs Python with these arguments, and then writes its cost into `report`."""
    return [sys.executable, "-S", "-c", _MEASURE, report, *arguments]


def read_cost(report: Path) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    seconds, megabytes = map(float, report.read_text().split())
    return seconds, megabytes


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The mean CPU time of a call, with that of the programs that it starts. A first call is not counted."""
    work()
    start = _cpu_clock()
    for _ in range(repeats):
        work()
    return (_cpu_clock() - start) / repeats


def _cpu_clock() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime
