"""Compiled kernels on disk.

One file holds one kernel, and its name is a hash of all that went into it: sources, argument types, tools and
CPU. So an upgrade, or a home that different machines share, only adds files. A file is written whole under
another name and then renamed, and it starts with a hash of its name and its code.
"""

import contextlib
import functools
import hashlib
import importlib.util
import os
import re
import stat
import sys
from collections.abc import Iterable
from pathlib import Path

import llvmlite

_IMPORT = re.compile(r"\nfrom ((?:bitstream|sparsecodec)[\w.]*) import (\([^)]*\)|.*)")
_DIGEST_SIZE = 32


@functools.cache
def _chosen_folders() -> list[Path]:
    # platformdirs would add a tenth to our start-up, and know nothing of NUMBA_CACHE_DIR.
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    chosen = filter(None, (os.environ.get("NUMBA_CACHE_DIR"), home))
    folders = (Path(os.path.expanduser(folder), "sparsecodec") for folder in chosen)  # noqa: PTH111
    return [folder for folder in folders if not str(folder).startswith("~")]  # A user may have no home.


@functools.cache
def cache_folder() -> Path | None:
    """Where new entries go: the first folder that can be written. None is inside the install."""
    for folder in _chosen_folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    import tempfile

    with contextlib.suppress(OSError, AttributeError):
        folder = Path(tempfile.gettempdir()) / f"sparsecodec-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        # The files are code: in a shared place, trust only a folder that nobody else can write.
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    return None


@functools.cache
def _scan(module: str) -> tuple[bytes, list[str]]:
    """The hash of a module's source, and the project's modules that it imports with `from`."""
    source = Path(sys.modules[module].__file__ or "").read_bytes()
    imported = []
    for parent, names in _IMPORT.findall("\n" + source.decode()):
        children = [f"{parent}.{child}" for child in re.findall(r"\w+", names)]
        imported += [child if child in sys.modules else parent for child in children]
    return hashlib.sha256(source).digest(), imported


@functools.cache
def sources_digest(module: str) -> bytes | None:
    """Hash a module and all that it imports of the project. None if a source cannot be read."""
    found, waiting = {}, [module]
    try:
        while waiting:
            if (name := waiting.pop()) not in found:
                found[name], imported = _scan(name)
                waiting += imported
    except (OSError, KeyError, AttributeError):
        return None
    return hashlib.sha256(b"".join(sorted(found.values()))).digest()


@functools.cache
def _tools() -> tuple[object, ...]:
    """Our compiler's sources, and the versions under it. Importing numba for its version takes too long."""
    sources = sorted(Path(__file__).with_name("compiler").glob("*.py"))
    ours = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()
    numba, installed = importlib.util.find_spec("numba"), []
    if numba and numba.origin:
        with contextlib.suppress(OSError):
            names = os.listdir(Path(numba.origin).parents[1])  # noqa: PTH208
            installed = sorted(name for name in names if name.startswith("numba-"))
    return ours, installed, llvmlite.__version__


def entry_name(kernel: str, modules: Iterable[str], *facts: object) -> str | None:
    """None for a kernel whose sources are unknown, which is never cached."""
    sources = [sources_digest(module) for module in modules]
    if None in sources:
        return None
    return f"{kernel}-{hashlib.sha256(repr((sources, _tools(), facts)).encode()).hexdigest()[:32]}"


def _digest(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def read_entry(name: str | None) -> bytes:
    """The code, or nothing if it is missing, cut off or altered. A read-only cache serves too."""
    for folder in dict.fromkeys((*_chosen_folders()[:1], cache_folder())):
        if name and folder:
            with contextlib.suppress(OSError):
                stored = (folder / name).read_bytes()
                if stored[:_DIGEST_SIZE] == _digest(name, stored[_DIGEST_SIZE:]):
                    return stored[_DIGEST_SIZE:]
    return b""


def write_entry(name: str | None, code: bytes) -> None:
    folder = cache_folder()
    if name is None or folder is None:
        return
    partial = folder / f"{name}.{os.urandom(8).hex()}"
    try:
        partial.write_bytes(_digest(name, code) + code)
        partial.replace(folder / name)
    except OSError:  # A full disk costs the next run its head start, and no more.
        with contextlib.suppress(OSError):
            partial.unlink()
