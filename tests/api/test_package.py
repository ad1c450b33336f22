import doctest
import inspect
import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sparsecodec
from bitstream.stream import places
from tests.tools.streams import RATE, TITLE, encoded, take, wav

FUNCTIONS = [name for name in sparsecodec.__all__ if inspect.isfunction(getattr(sparsecodec, name))]
CLASSES = ["AudioFormat", "Damage", "Info", "Reader", "Report", "SparseCodecError", "ThreadBudget", "Writer"]
INFO = """
import dataclasses, json, sys, sparsecodec
print(json.dumps(dataclasses.asdict(sparsecodec.info(sys.stdin.buffer))))
assert "numpy" not in sys.modules and "numba" not in sys.modules
"""


@pytest.fixture
def run_examples(tmp_path, monkeypatch):
    """In a folder with take.wav and take.spc: a second of 16-bit stereo."""
    monkeypatch.chdir(tmp_path)
    Path("take.wav").write_bytes(wav(take(RATE)))
    sparsecodec.encode_file("take.wav", "take.spc")

    def run(text, names):
        results = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, names, "", None, 0))
        assert (results.failed, results.attempted > 0) == (0, True)

    return run


@pytest.mark.parametrize("name", [*FUNCTIONS, *CLASSES])
def test_docstring_examples(run_examples, name):
    names = {"sparsecodec": sparsecodec, "np": np, "io": io, "Path": Path}
    run_examples(getattr(sparsecodec, name).__doc__, names)


def test_the_guides_examples(run_examples):
    page = (Path(__file__).parents[2] / "docs" / "guides" / "python.md").read_text(encoding="utf-8")
    run_examples(page.replace("```", ""), {})


def test_the_example_of_a_place():
    assert doctest.testmod(places) == (0, 1)


def test_info_reads_a_pipe_and_loads_neither_numpy_nor_numba():
    source = wav(take(), after=TITLE)
    stream = encoded(source)
    done = subprocess.run([sys.executable, "-c", INFO], input=stream, stdout=subprocess.PIPE, check=True)
    about = json.loads(done.stdout)
    assert (about["frames"], about["tags"], about["preset"]) == (8500, {"title": "Dawn chorus"}, "fast")
    assert (about["ratio"], about["model"]["predictor"]) == (len(source) / len(stream), "grls")


def test_subpackages_are_attributes_and_unknown_names_are_not():
    subprocess.run([sys.executable, "-c", "import sparsecodec; sparsecodec.solvers"], check=True)
    assert not hasattr(sparsecodec, "encode")
