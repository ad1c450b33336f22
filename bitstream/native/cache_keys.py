"""Names compiled code by a hash of all that went into it: sources, argument types, tools and CPU.

So an upgrade, or a home that different machines share, only adds entries to the cache.
"""

import contextlib
import functools
import hashlib
import importlib.util
import os
import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import llvmlite

from bitstream.native.arguments import Shape, tuple_classes
from bitstream.native.cpu_target import target
from bitstream.native.definitions import Kernel, definitions

_PACKAGES = "bitstream", "sparsecodec"
_IMPORT = re.compile(rf"\nfrom ((?:{'|'.join(_PACKAGES)})[\w.]*) import (\([^)]*\)|.*)")


def entry_name(kernel: Kernel, shape: Shape) -> str | None:
    """None for a kernel whose sources are unknown, which is never cached."""
    sources = [sources_digest(module) for module in _root_modules(kernel.body, shape)]
    if None in sources:
        return None
    facts = sources, kernel.may_use_libm, shape, _tools(), target()
    return f"{kernel.body.__name__}-{hashlib.sha256(repr(facts).encode()).hexdigest()[:32]}"


def _root_modules(function: Callable[..., Any], shape: Shape) -> list[str]:
    """A kernel does not import the code that its arguments' classes pick, so that is named beside it."""
    classes = set(tuple_classes(shape))
    picked = [definition.body for definition in definitions if definition.state_type in classes]
    return sorted({part.__module__ for part in (function, *classes, *picked)})


@functools.cache
def sources_digest(module: str) -> bytes | None:
    """Hash a module and all that it imports of the project. None if a source cannot be read."""
    found = {}
    waiting = [module]
    try:
        while waiting:
            if (name := waiting.pop()) not in found:
                found[name], imported = _scan(name)
                waiting += imported
    except (OSError, KeyError, AttributeError):
        return None
    return hashlib.sha256(b"".join(sorted(found.values()))).digest()


@functools.cache
def _scan(module: str) -> tuple[bytes, list[str]]:
    """The hash of a module's source, and the project's modules that it imports with `from`."""
    path = Path(sys.modules[module].__file__ or "")
    source = path.read_bytes()
    if path.suffix != ".py":  # Bytecode has no lines to scan, so take it to import everything.
        return hashlib.sha256(source + _install_digest()).digest(), []
    imported = []
    for parent, names in _IMPORT.findall("\n" + source.decode(errors="replace")):
        children = [f"{parent}.{child}" for child in re.findall(r"\w+", names)]
        imported += [child if child in sys.modules else parent for child in children]
    return hashlib.sha256(source).digest(), imported


@functools.cache
def _install_digest() -> bytes:
    root = Path(__file__).parents[2]
    return _files_digest(path for package in _PACKAGES for path in (root / package).rglob("*.py*"))


def _files_digest(paths: Iterable[Path]) -> bytes:
    modules = sorted(path for path in paths if path.parent.name != "__pycache__")
    return hashlib.sha256(b"".join(path.read_bytes() for path in modules)).digest()


@functools.cache
def _tools() -> tuple[object, ...]:
    """Our compiler's sources, and the versions under it. Importing numba for its version takes too long."""
    ours = _files_digest(Path(__file__).with_name("compiler").glob("*.py*"))
    numba = importlib.util.find_spec("numba")
    installed = []
    if numba and numba.origin:
        with contextlib.suppress(OSError):
            names = os.listdir(Path(numba.origin).parents[1])  # noqa: PTH208
            installed = sorted(name for name in names if name.startswith("numba-"))
    return ours, installed, llvmlite.__version__, os.environ.get("NUMBA_OPT")
