"""The one table of containers, and the lookups that follow from it.

Each listed module states its records in `CONTAINERS`. `info` loads them all, so they name decoders, the
larger tag modules and whatever needs numpy with `lazily`.
"""

import re
from importlib import import_module

from sparsecodec.containers.container import Container

_MODULES = (
    "pcm.wav",
    "pcm.aiff",
    "pcm.caf",
    "pcm.au",
    "pcm.sphere",
    "flac.containers",
    "compressed.containers",
    "pcm.raw",
    "instruments.containers",
)
CONTAINERS: dict[str, Container] = {
    container.name: container
    for module in _MODULES
    for container in import_module(f"{__package__}.{module}").CONTAINERS
}

WRITERS = {name: each.writer for name, each in CONTAINERS.items() if each.writer}
# What a user can ask for by name, and the extension that the output then gets.
FORMATS = {name: CONTAINERS[name].extension for name in WRITERS if CONTAINERS[name].extensions}
LOOSE_EXTENSIONS = {extension for each in CONTAINERS.values() for extension in each.loose_extensions}
INSTRUMENTS = {each.name: each.instrument for each in CONTAINERS.values() if each.instrument}
DESCRIBING_EXTENSIONS = {extension for each in INSTRUMENTS.values() for extension in each.described_by}
_EXTENSIONS = {
    extension for each in CONTAINERS.values() if not each.instrument for extension in each.extensions
}
LOSSY_EXTENSIONS = {".aac", ".ac3", ".mp2", ".mp3", ".mpc", ".opus", ".wma"}
_UNREAD_EXTENSIONS = {".dff", ".dsf", ".dts", ".m4b", ".shn", ".tak", ".tta"}
# Names that promise audio, whether or not we can read it.
AUDIO_EXTENSIONS = (_EXTENSIONS - LOOSE_EXTENSIONS) | LOSSY_EXTENSIONS | _UNREAD_EXTENSIONS


def container_named(name: str) -> Container:
    """A stream may name one that is no kind of file, such as "array". Nothing is known of that."""
    return CONTAINERS.get(name) or Container(name, name, ())


def container_with_extension(extension: str) -> Container | None:
    """Among those of audio. An instrument's `.bin` or `.dat` could be anything."""
    audio = (each for each in CONTAINERS.values() if not each.instrument)
    return next((each for each in audio if extension.lower() in each.extensions), None)


def find_magic(head: bytes, *, anywhere: bool = False) -> tuple[Container | None, int]:
    """The container whose magic starts `head`, or with `anywhere` comes first in it, and that offset."""
    find = re.search if anywhere else re.match
    offsets = {
        name: match.start()
        for name, each in CONTAINERS.items()
        if each.magic and (match := find(each.magic, head, re.DOTALL))
    }
    if not offsets:
        return None, 0
    first = min(offsets, key=offsets.__getitem__)
    return CONTAINERS[first], offsets[first]
