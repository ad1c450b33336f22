import doctest
import io
from pathlib import Path

import pytest

import sparsecodec
from sparsecodec import containers
from tests.containers.builders import integers, wav


@pytest.mark.parametrize("name", containers.__all__)
def test_docstring_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("take.wav").write_bytes(wav(integers(16, rate=8000), bytes(4 * 8000)))
    names = {"sparsecodec": sparsecodec, "io": io, "Path": Path}
    examples = doctest.DocTestParser().get_doctest(getattr(containers, name).__doc__, names, name, None, 0)
    assert examples.examples and not doctest.DocTestRunner().run(examples).failed
