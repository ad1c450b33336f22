"""The name that a thing gets in an archive, and what a name there stands for when no catalogue says."""

import hashlib
import os
import re
from collections.abc import Iterator
from itertools import count

SPC = ".spc"
CATALOGUE = ".spcodec-catalogue"
SET_ASIDE = ".spcodec-aside"
STAGED = ".spcodec-{}.new"  # a verified file that is about to get its name

# A source that is named like a stream or like one of our files gets an ending that restoring takes off.
_KEPT = ".kept"
_OWN = r"\.spcodec-(catalogue|aside|[0-9a-f-]+\.(part|lock|new))"
_OWN_NAME = re.compile(_OWN, re.IGNORECASE)
_LITTER = re.compile(r"\.spcodec-.*\.(part|lock)")
_ESCAPED_FOLDER = re.compile(rf"({_OWN})(\.kept)*", re.IGNORECASE)
_ESCAPED_FILE = re.compile(rf"({_OWN}|.*\.spc)(\.kept)*", re.IGNORECASE | re.DOTALL)
_SYSTEMS_OWN = re.compile(
    r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini|\.directory|lost\+found|System Volume Information"
    r"|\$RECYCLE\.BIN|\.Trash.*|\.Spotlight-V100|\.fseventsd|@eaDir"
)
_NOT_IN_A_NAME = re.compile(r"[/\0\\:]|[. ]$" if os.name == "nt" else "[/\0\ud800-\udc7f\udd00-\udfff]")
_LONGEST_NAME = 255  # bytes, on nearly every file system
_SHORTENED_STEM = 100  # bytes, which with the rest fits even eCryptfs


def is_single_component(name: str) -> bool:
    """Whether joining it to a folder gives something in that very folder."""
    return name not in ("", ".", "..") and not _NOT_IN_A_NAME.search(name)


def is_own_name(stored: str) -> bool:
    """Whether it belongs to the workings of an archive, and not to its content."""
    return stored.startswith(".") and _OWN_NAME.fullmatch(stored) is not None


def is_litter(name: str) -> bool:
    """Whether it is an unfinished output or a lock, of a command that runs or was killed."""
    return name.startswith(".") and _LITTER.fullmatch(name) is not None


def is_systems_own(stored: str) -> bool:
    """Whether a file browser or a disk's system leaves it wherever it goes."""
    return _SYSTEMS_OWN.fullmatch(stored) is not None


def has_spc_name(name: str | os.PathLike[str]) -> bool:
    return os.fspath(name).lower().endswith(SPC)


def needs_escape(name: str) -> bool:
    return _ESCAPED_FILE.fullmatch(name) is not None


def stream_names(name: str, *, has_twin: bool = False) -> Iterator[str]:
    """The names that the .spc of `name` may get, best first. A twin is `a.wav` beside `a.flac`."""
    stem, extension = split_extension(name)
    if not has_twin and not stem.endswith(extension):
        yield stem + SPC
    if _fits(name + SPC):
        yield name + SPC
    yield from marked_names(name, SPC)


def copy_names(name: str, *, is_file: bool = True) -> Iterator[str]:
    """The names that a copy, a link or a folder may get, best first."""
    escaped = _ESCAPED_FILE if is_file else _ESCAPED_FOLDER
    plain = name + _KEPT if escaped.fullmatch(name) else name
    if _fits(plain):
        yield plain
    yield from marked_names(name, split_extension(plain)[1])


def marked_names(name: str, extension: str) -> Iterator[str]:
    """Endless short names that no other `name` gets, such as `take~1f3a9c0b.spc`."""
    stem = _cut(split_extension(name)[0], _SHORTENED_STEM)
    for attempt in count():
        mark = hashlib.sha256(os.fsencode(f"{name}/{attempt}")).hexdigest()[:8]
        yield f"{stem}~{mark}{_cut(extension, 16)}"


def name_of_copy(stored: str, *, is_file: bool = True) -> str:
    """The inverse of the first of `copy_names`."""
    escaped = _ESCAPED_FILE if is_file else _ESCAPED_FOLDER
    return stored.removesuffix(_KEPT) if escaped.fullmatch(stored) else stored


def name_of_stream(stored: str, extension: str) -> str:
    """The inverse of the first two of `stream_names`, given the extension that the stream states."""
    stem = stored[: -len(SPC)]
    return stem if stem.endswith(extension) else stem + extension


def split_extension(name: str) -> tuple[str, str]:
    return os.path.splitext(name)  # noqa: PTH122 (pathlib would take a name for a path)


def _fits(name: str) -> bool:
    return len(os.fsencode(name)) <= _LONGEST_NAME


def _cut(text: str, size: int) -> str:
    """At most `size` bytes of it, in whole characters."""
    while len(os.fsencode(text)) > size:
        text = text[:-1]
    return text
