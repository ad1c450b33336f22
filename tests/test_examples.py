import re
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


def output_of(name):
    return subprocess.check_output([sys.executable, EXAMPLES / name], text=True).splitlines()


def test_the_data_loader():
    assert output_of("data_loader.py") == [
        f"a batch of shape ({size}, 16000), with peak 0.24" for size in (4, 2)
    ]


def test_the_zarr_store():
    pytest.importorskip("zarr")
    sizes, verdict = output_of("zarr_store.py")
    plain, stored = map(int, re.findall(r"\d+", sizes.replace(",", "")))
    assert (stored < plain / 3, verdict) == (True, "channel 3 came back exactly: True")
