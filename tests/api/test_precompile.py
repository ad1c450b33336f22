"""`compile_kernels` prepares every kernel that the codec calls, for every type that it is called with."""

import ast
import io
import subprocess
import sys

import numpy as np

import sparsecodec
from bitstream.native import jit
from bitstream.native.definitions import definitions
from sparsecodec.api.array_checks import DTYPES
from tests.bitstream.native.project_kernels import ROOT, all_kernels, project_sources
from tests.golden.check import FOLDER, entries

NOT_THE_CODEC = "sparsecodec.adaptive", "sparsecodec.analysis"


def kernels_that_python_calls():
    """Other kernels are only parts of these."""
    by_body = {kernel.body: kernel for kernel in all_kernels()}
    compiled = {(each.body.__module__, each.body.__name__) for each in definitions}
    for module, source in project_sources().items():
        if module not in sys.modules or module.startswith(NOT_THE_CODEC):
            continue
        for statement in ast.parse(source).body:
            if (module, getattr(statement, "name", None)) in compiled:
                continue
            for node in ast.walk(statement):
                if not (isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)):
                    continue
                body = getattr(vars(sys.modules[module]).get(node.id), "__wrapped__", None)
                if body in by_body:
                    yield by_body[body]


def check_in_a_new_process():
    sparsecodec.compile_kernels(all_predictors=True)
    needed = set(kernels_that_python_calls())
    assert {"_add_delayed", "_next_origin", "select"} <= {kernel.body.__name__ for kernel in needed}
    missed = [kernel.body.__name__ for kernel in needed if not jit.kernels[kernel]]
    assert not missed, f"no signal in precompile.py needs {missed}"

    prepared = jit.prepared_kernels()
    for name in entries("valid/*"):
        if not name.startswith("valid/long-"):
            sparsecodec.check_file(io.BytesIO((FOLDER / name).read_bytes()))
            assert jit.prepared_kernels() == prepared, name
    counts = np.random.default_rng(0).integers(0, 100, (500, 3))
    for dtype in DTYPES:
        for preset in "light", "normal":
            sparsecodec.decompress(sparsecodec.compress(counts.astype(dtype), 8000, preset))
            assert jit.prepared_kernels() == prepared, (dtype, preset)


def test_nothing_is_left_to_compile():
    program = "from tests.api.test_precompile import *; check_in_a_new_process()"
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
