"""A change to any source of any kernel changes the name of its code."""

import tomllib

import pytest

from bitstream.native import cache_keys
from bitstream.native.definitions import definitions
from tests.bitstream.native.project_kernels import ROOT, all_kernels, modules_of


@pytest.fixture
def name_after_change(monkeypatch):
    scan = cache_keys._scan

    def name(kernel, shape, changed):
        def scan_changed(module):
            digest, imported = scan(module)
            return b"changed" if module == changed else digest, imported

        monkeypatch.setattr(cache_keys, "_scan", scan_changed)
        cache_keys.sources_digest.cache_clear()
        return cache_keys.entry_name(kernel, shape)

    yield name
    cache_keys.sources_digest.cache_clear()


def sources_by_shape(function):
    """A kernel's own modules, and then those of each state that it could be given."""
    modules, operations = modules_of(function)
    yield (tuple,), modules
    for definition in definitions:
        if definition.name in operations and definition.state_type:
            yield (tuple, (tuple, (definition.state_type,))), modules_of(definition.body)[0]


def test_a_change_to_any_source_of_any_kernel_changes_its_key(name_after_change):
    tried = set()
    for kernel in all_kernels():
        for shape, modules in sources_by_shape(kernel.body):
            before = name_after_change(kernel, shape, None)
            assert before
            for module in modules:
                assert name_after_change(kernel, shape, module) != before, (kernel, shape, module)
                tried.add((kernel.body.__name__, module))
    assert ("run_channel", "sparsecodec.adaptive.kernels.greedy.per_sample") in tried


def test_kernels_that_may_call_libm_lie_where_no_decoder_may_import_them():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    contracts = settings["tool"]["importlinter"]["contracts"]
    (contract,) = (contract for contract in contracts if contract["name"].startswith("A decoder needs no"))
    modules = {kernel.body.__module__ for kernel in all_kernels() if kernel.may_use_libm}
    assert modules
    assert [module for module in modules if not module.startswith(tuple(contract["forbidden_modules"]))] == []
