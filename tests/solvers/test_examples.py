"""The examples in the docstrings and the manual."""

import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pytest

from sparsecodec import adaptive, analysis, solvers

EXPORTED = [getattr(package, name) for package in (adaptive, analysis, solvers) for name in package.__all__]
PUBLIC = list(filter(callable, EXPORTED))


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__name__)
def test_a_docstring_names_each_parameter_and_its_example_runs(public):
    if inspect.isfunction(public) or "__init__" in vars(public):
        described = {
            name for names in re.findall(r"(?m)^ +(.+) : ", public.__doc__) for name in names.split(", ")
        }
        assert described == set(inspect.signature(public).parameters)
    names = {"np": np, **{each.__name__: each for each in PUBLIC}}
    example = doctest.DocTestParser().get_doctest(public.__doc__, names, public.__name__, None, None)
    assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize("page", ["solvers.md", "analysis.md"])
def test_the_manual(page):
    path = Path(__file__).parents[2] / "docs" / "guides" / page
    results = doctest.testfile(str(path), module_relative=False, encoding="utf-8")
    assert results.attempted > results.failed == 0
