"""The public test audio: where each file comes from, who made it, and how to know it.

`manifest.csv` has a row for each download. A file that is built from several downloads has several rows.
"""

import csv
from dataclasses import dataclass
from pathlib import Path

DOWNLOAD_URL = "https://github.com/{repository}/raw/{commit}/"
DEFAULT_FOLDER = Path(__file__).with_name("audio")


@dataclass(frozen=True)
class Download:
    """The file `upstream` of a GitHub repository, as it is in one commit."""

    repository: str
    commit: str
    upstream: str
    size: int
    sha256: str
    licence: str
    credit: str


@dataclass(frozen=True)
class Entry:
    """One file of ours, at `SET/NAME`. It is its one download, unless `wide_set.py` has a recipe for it."""

    path: str
    downloads: tuple[Download, ...]

    @property
    def set_name(self) -> str:
        return self.path.partition("/")[0]


def read_manifest() -> list[Entry]:
    downloads: dict[str, list[Download]] = {}
    with Path(__file__).with_name("manifest.csv").open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            path = row.pop("path")
            size = int(row.pop("size"))
            downloads.setdefault(path, []).append(Download(size=size, **row))
    return [Entry(path, tuple(each)) for path, each in downloads.items()]
