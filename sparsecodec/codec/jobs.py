"""How a payload's decoder hands out work that may run side by side."""

from collections.abc import Callable, Sequence

RunJobs = Callable[[Sequence[Callable[[], object]]], object]
"""Runs jobs that do not depend on each other, perhaps on several threads, and returns when all are done."""


def run_in_turn(jobs: Sequence[Callable[[], object]]) -> None:
    for job in jobs:
        job()
