"""Compiled kernels on disk.

numba's own cache misses a change in a callee from another file, ignores compile flags, and numbers its
files through an index that two first runs can cross. Here one file holds one kernel, and its name is a hash
of all that went into it.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import stat
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.runtime import rtsys
from numba.core.types import containers

from bitstream.native import compile_notice

_IMPORT = re.compile(r"^from ((?:bitstream|sparsecodec)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_DIGEST_SIZE = 32


@functools.cache
def cache_folder() -> Path | None:
    """The first usable folder, none of which is inside the install."""
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    for chosen in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), home)):
        with contextlib.suppress(OSError, RuntimeError):
            folder = Path(chosen).expanduser() / "sparsecodec"
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    with contextlib.suppress(OSError, AttributeError):
        folder = Path(tempfile.gettempdir()) / f"sparsecodec-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        # The files are code: in a shared place, trust only a folder that nobody else can write.
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    return None


@functools.cache
def _source(module: str) -> str:
    path = getattr(sys.modules[module], "__file__", None)
    return Path(path).read_text(encoding="utf-8") if path else ""


@functools.cache
def _sources_digest(module: str) -> str:
    """Hash a module, and the project's modules that it imports with `from`, directly or not."""
    found, waiting = set(), [module]
    while waiting:
        name = waiting.pop()
        if name in found or name not in sys.modules:
            continue
        found.add(name)
        for parent, names in _IMPORT.findall(_source(name)):
            children = [f"{parent}.{child}" for child in re.findall(r"\w+", names)]
            waiting += [child if child in sys.modules else parent for child in children]
    return hashlib.sha256("\0".join(map(_source, sorted(found))).encode()).hexdigest()


def _tuple_modules(argument_types: Iterable[Any]) -> Iterator[str]:
    """Where the named tuples among the arguments are defined: a loop dispatches to kernels there."""
    for argument in argument_types:
        if isinstance(argument, containers.BaseNamedTuple):
            yield argument.instance_class.__module__
        if isinstance(argument, containers.BaseTuple):
            yield from _tuple_modules(argument.types)


class KernelCache:
    """Stands in for a dispatcher's `numba.core.caching.FunctionCache`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @property
    def cache_path(self) -> str:
        return str(cache_folder())

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        folder = cache_folder()
        modules = [self._function.__module__, *_tuple_modules(signature)]
        try:
            sources = [(module, _sources_digest(module)) for module in modules]
        except (OSError, ValueError):
            return None
        if folder is None or "__main__" in modules:
            return None
        tools = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        flags = numba.config.BOUNDSCHECK, repr(numba.config.OPT), codegen.magic_tuple()
        key = repr((sources, str(signature), tools, flags))
        return folder / f"{self._function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:32]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        path = self._path(signature, context.codegen())
        with contextlib.suppress(OSError):
            stored = path.read_bytes() if path else b""
            digest, payload = stored[:_DIGEST_SIZE], stored[_DIGEST_SIZE:]
            if hashlib.sha256(payload).digest() == digest:
                context.refresh()
                rtsys.initialize(context)
                return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        for listener in compile_notice.listeners:
            listener()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        path = self._path(signature, result.codegen)
        if path is None or result.library.has_dynamic_globals:
            return
        payload = serialize.dumps(result._reduce())
        partial = path.with_suffix(f".{os.urandom(8).hex()}")
        try:
            partial.write_bytes(hashlib.sha256(payload).digest() + payload)
            partial.replace(path)
        except OSError:  # A full disk costs the next run its head start, and no more.
            with contextlib.suppress(OSError):
                partial.unlink()
