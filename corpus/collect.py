"""Puts the files of the manifest into a folder, from a local copy or from the web."""

import hashlib
import http.client
import os
import urllib.parse
import urllib.request
from collections.abc import Callable
from pathlib import Path

from corpus.manifest import Download, Entry
from corpus.wide_set import RECIPES

Supplier = Callable[[Download], bytes]
_TIMEOUT_SECONDS = 60


class CorpusError(Exception):
    """A file cannot be had, or is not the one in the manifest."""


def from_web(base_url: str) -> Supplier:
    """Downloads from under `base_url`, in which `{repository}` and `{commit}` are filled in."""

    def get(download: Download) -> bytes:
        tree = base_url.replace("{repository}", download.repository).replace("{commit}", download.commit)
        url = f"{tree.rstrip('/')}/{urllib.parse.quote(download.upstream)}"
        try:
            with urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
                data: bytes = response.read(download.size + 1)
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise CorpusError(f"cannot download {url}: {error}") from error
        if not _is_download(data, download):
            raise CorpusError(f"{url} does not have the SHA-256 of the manifest")
        return data

    return get


def from_folder(folder: Path) -> Supplier:
    """Finds files by their content, whatever their names, anywhere under `folder`."""
    by_size: dict[int, list[Path]] = {}
    for path in folder.rglob("*"):
        if path.is_file():
            by_size.setdefault(path.stat().st_size, []).append(path)

    def locate(download: Download) -> bytes:
        for path in by_size.get(download.size, []):
            if _is_download(data := path.read_bytes(), download):
                return data
        raise CorpusError(f"no file under {folder} has the SHA-256 of {download.upstream}")

    return locate


def collect(entry: Entry, folder: Path, supplier: Supplier | None) -> bool:
    """Make sure that `folder` holds `entry`, and tell whether it had to be added."""
    target = folder / entry.path
    if target.exists():
        if not _is_entry(target.read_bytes(), entry):
            raise CorpusError("it is not the file of the manifest; remove it to get a new copy")
        return False
    if supplier is None:
        raise CorpusError("it is missing")
    data = _made(entry, supplier)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        partial.write_bytes(data)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
    return True


def _made(entry: Entry, supplier: Supplier) -> bytes:
    downloads = [supplier(download) for download in entry.downloads]
    if entry.path not in RECIPES:
        return downloads[0]
    data = RECIPES[entry.path].build(downloads, container=entry.path.rpartition(".")[2])
    if not _is_entry(data, entry):
        raise CorpusError("its downloads are right, but cutting them gave other samples than it should")
    return data


def _is_entry(data: bytes, entry: Entry) -> bool:
    if entry.path in RECIPES:
        return RECIPES[entry.path].describes(data)
    return _is_download(data, entry.downloads[0])


def _is_download(data: bytes, download: Download) -> bool:
    return hashlib.sha256(data).hexdigest() == download.sha256
