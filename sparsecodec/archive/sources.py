"""Which files of a source are audio or an instrument's, and which of those an archive holds as streams."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from bitstream.errors import SparseCodecError
from bitstream.stream.records import LABEL
from sparsecodec.archive.names import has_spc_name, is_litter, needs_escape, split_extension
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.compressed.lossy import lists_no_track
from sparsecodec.containers.container import Container
from sparsecodec.containers.detect import identify, identify_instrument
from sparsecodec.containers.formats import (
    AUDIO_EXTENSIONS,
    DESCRIBING_EXTENSIONS,
    LOOSE_EXTENSIONS,
    LOSSY_EXTENSIONS,
    container_with_extension,
)
from sparsecodec.pipeline.user_text import FILE_ERRORS

_TEXT_PROBE_BYTES = 1 << 12
# ASCII, or the longer characters of UTF-8, of which the probe may cut the last
_TEXT = re.compile(rb"(?:[\t\n\r -~]|[\xc2-\xf4][\x80-\xbf]{1,3})++[\xc2-\xf4]?")


def is_content(path: Path) -> bool:
    """Whether a file in a folder is the user's, and not litter of ours or of the system."""
    return not (is_litter(path.name) or is_resource_fork(path))


def is_resource_fork(path: Path) -> bool:
    """macOS leaves a `._take.wav` beside every `take.wav` on a memory card."""
    if not path.name.startswith("._"):
        return False
    try:
        with path.open("rb") as file:
            return file.read(4) == b"\x00\x05\x16\x07"
    except OSError:
        return False


def may_be_audio(path: Path) -> bool:
    """Whether a file in a folder is neither ours nor the system's."""
    return is_content(path) and not has_spc_name(path)


def is_audio(path: Path) -> bool:
    """Whether a file in a folder is audio, by its name or else by its content."""
    if not may_be_audio(path):
        return False
    if path.suffix.lower() in AUDIO_EXTENSIONS:
        return True  # If it cannot be coded, it must fail the run rather than be passed over.
    try:
        return container_of(path) is not None
    except FILE_ERRORS:
        return True  # It may be: its job will report what is wrong with it.


def is_audio_or_damaged(path: Path) -> bool:
    """Also a `.mp4` or the like that is too damaged to say whether it is audio or a film."""
    if is_audio(path):
        return True
    if not (may_be_audio(path) and path.suffix.lower() in LOOSE_EXTENSIONS):
        return False
    try:
        with path.open("rb") as file:
            return lists_no_track(View(file), 0)
    except FILE_ERRORS:
        return True


def container_of(path: Path) -> Container | None:
    with path.open("rb") as file:
        return identify(View(file))[0]


def is_recording(path: Path) -> bool:
    """Whether a file in a folder is an instrument's."""
    if not (os.path.isfile(path) and may_be_audio(path)):  # noqa: PTH113 (pathlib can raise)
        return False
    with suppress(*FILE_ERRORS), path.open("rb") as file:
        return identify_instrument(View(file), path) is not None
    return False


def has_describing_name(name: str) -> bool:
    """Whether it is named like a file that goes with a recording, such as SpikeGLX's `.meta`."""
    return split_extension(name)[1].lower() in DESCRIBING_EXTENSIONS


def may_be_raw(path: Path) -> bool:
    """Whether raw options can be meant for it. They are not for the notes and settings beside the samples."""
    if not may_be_audio(path) or has_describing_name(path.name):
        return False
    with suppress(*FILE_ERRORS), path.open("rb") as file:
        return not _TEXT.fullmatch(file.read(_TEXT_PROBE_BYTES))
    return True  # Its job will report what is wrong with it.


def has_stream_name(path: Path) -> bool:
    """Whether a stream could give this name back even without a catalogue. It states only an extension."""
    return bool(LABEL.fullmatch(path.suffix[1:])) and not needs_escape(path.name)


def is_lossless_audio(path: Path) -> bool:
    return path.suffix.lower() not in LOSSY_EXTENSIONS and is_audio(path)


def is_restored_exactly(path: Path) -> bool:
    """Whether it should be tried as a stream by a run that promises every byte back."""
    if not has_stream_name(path):
        return False
    if not is_lossless_audio(path):
        return is_recording(path)
    try:
        container = container_of(path)
    except SparseCodecError:
        container = None
    return _is_exact(container) if container else has_exact_audio_name(path.name)


def has_audio_name(name: str) -> bool:
    """Whether the name promises lossless audio."""
    extension = split_extension(name)[1].lower()
    return extension in AUDIO_EXTENSIONS and extension not in LOSSY_EXTENSIONS


def has_exact_audio_name(name: str) -> bool:
    container = container_with_extension(split_extension(name)[1])
    return container is not None and has_audio_name(name) and _is_exact(container)


def _is_exact(container: Container) -> bool:
    return bool(container.parse or container.open_rebuildable)


def twins_among(names: Iterable[str]) -> set[str]:
    """The names of audio that would share a .spc, as `a.wav` and `A.flac` do on some systems."""
    stems = {name: split_extension(name)[0].casefold() for name in names if has_audio_name(name)}
    counts = Counter(stems.values())
    return {name for name, stem in stems.items() if counts[stem] > 1}
