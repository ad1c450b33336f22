import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


def output_of(name):
    return subprocess.check_output([sys.executable, EXAMPLES / name], text=True).splitlines()


def test_the_data_loader():
    assert output_of("data_loader.py") == [
        f"a batch of shape ({size}, 16000), with peak 0.24" for size in (4, 2)
    ]


@pytest.mark.parametrize("library", ["zarr", "xarray", "spikeinterface"])
def test_the_zarr_stores(library):
    for needed in "zarr", library:
        if not find_spec(needed):
            pytest.skip(f"{needed} is not installed")
    sizes, verdict = output_of(f"{library}_store.py")
    plain, stored = map(int, re.findall(r"\d+", sizes.replace(",", "")))
    assert stored < plain / 3
    assert verdict.endswith("came back exactly: True")
