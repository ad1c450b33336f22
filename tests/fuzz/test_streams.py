import json
import os
import subprocess
import sys
from pathlib import Path


def test_mutated_streams_with_valid_checksums_are_refused_or_exact():
    done = subprocess.run(
        [sys.executable, "-m", "tests.fuzz.streams"],
        cwd=Path(__file__).parents[2],
        env={**os.environ, "NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "1"},  # It compiles sooner.
        stdout=subprocess.PIPE,
        check=True,
    )
    outcomes = json.loads(done.stdout)
    # A mismatch shows that the mutation got past the checksums and the model, to the frame's decoder.
    assert outcomes["ArithmeticMismatchError"] > sum(outcomes.values()) / 10
    assert {"DamagedStreamError", "LimitExceededError", "NewerVersionError"} <= set(outcomes)
