"""The project's kernels, and what each is made of, found without the cache's own scan."""

import ast
import functools
import importlib
import inspect
import re
import sys
from pathlib import Path

from bitstream.native import jit
from bitstream.native.definitions import definitions

ROOT = Path(__file__).parents[3]
PACKAGES = "bitstream", "sparsecodec"


def project_sources():
    """The text of each module, by its name."""
    paths = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    return {".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text("utf-8") for path in paths}


@functools.cache
def all_kernels():
    for module, source in project_sources().items():
        if re.search(r"^@(\w*kernel|implements)\b", source, re.MULTILINE):
            importlib.import_module(module)
    return [kernel for kernel in jit.kernels if kernel.body.__module__.startswith(PACKAGES)]


@functools.cache
def _origins(module):
    """The module that each imported name comes from."""
    tree = ast.parse(inspect.getsource(sys.modules[module]))
    package = sys.modules[module].__package__
    return {
        name.asname or name.name: importlib.util.resolve_name("." * node.level + (node.module or ""), package)
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for name in node.names
    }


def modules_of(function):
    """The modules of all functions and constants that `function` uses, and the operations among those."""
    operations = {definition.name for definition in definitions if definition.state_type}
    modules = set()
    reached = set()
    waiting = [function]
    while waiting:
        part = inspect.unwrap(waiting.pop())
        if part in reached or not part.__module__.startswith(PACKAGES):
            continue
        reached.add(part)
        modules.add(part.__module__)
        for name in part.__globals__.keys() & part.__code__.co_names:
            value = part.__globals__[name]
            origin = _origins(part.__module__).get(name, part.__module__)
            modules.add(value.__name__ if inspect.ismodule(value) else origin)
            if inspect.isfunction(value):
                waiting.append(value)
    return {module for module in modules if module.startswith(PACKAGES)}, reached & operations
