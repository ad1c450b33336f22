"""Telling a file that has lost its end from one whose writer could not know its length."""

import re

from sparsecodec.containers.byte_view import View
from sparsecodec.containers.pcm.layout import PcmLayout

# Writers that cannot seek back state one of these sizes, give or take a header or a row: sox in AIFF,
# GStreamer, sox in WAV, arecord and FFmpeg.
_PLACEHOLDERS = (0x7F000000, 0x7FFF0000, 0x7FFFF000, 1 << 31, 1 << 32)
_PLACEHOLDER_SLACK = 1 << 13
_LARGEST_BELIEVABLE = 1 << 48
_MISCOUNTED_BYTES = 16  # Many writers count the container's own header into its size.
_CONTAINER_SIZE = re.compile(rb"(RIFF|RIFX|FORM)(....)", re.DOTALL)


def is_believable(size: int) -> bool:
    is_placeholder = any(abs(size - placeholder) <= _PLACEHOLDER_SLACK for placeholder in _PLACEHOLDERS)
    return 0 < size < _LARGEST_BELIEVABLE and not is_placeholder


def stated_container_stop(view: View, origin: int) -> int | None:
    """Where a RIFF or an AIFF says that it ends."""
    if not (match := _CONTAINER_SIZE.match(view.read(origin, 8))):
        return None
    return origin + 8 + int.from_bytes(match[2], "little" if match[1] == b"RIFF" else "big")


def missing_rows(layout: PcmLayout, rows: int, size: int) -> str | None:
    """The notice for a file of `size` bytes in which `rows` were found, if its header promises more."""
    if not is_believable(layout.stated_size):
        return None
    stated = layout.stated_size // layout.audio.row_bytes
    rate = layout.audio.sample_rate
    if stated <= rows:
        return missing_bytes(layout.container_stop, size)
    times = f" ({rows / rate:.2f} s of {stated / rate:.2f} s)" if rate >= 1 else ""
    return f"it is cut off: its header states {stated} samples, and only {rows} are there{times}"


def missing_bytes(stated: int | None, size: int) -> str | None:
    """The notice for a file of `size` bytes whose container is said to end at `stated`."""
    if stated is None or not is_believable(stated) or stated <= size + _MISCOUNTED_BYTES:
        return None
    return f"it is cut off: its header states {stated} bytes, and only {size} are there"
