"""NumPy's .npy, versions 1 to 3, after "NPY format" in NumPy's reference.

93 NUMPY, version (2 bytes), size of the text (2 bytes, or 4 from version 2 on), text, the array's items
text   {'descr': '<i2', 'fortran_order': False, 'shape': (30000, 4), }

The text is only searched, never evaluated, and the pickle of an array of objects is only packed.
"""

import math
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bitstream.audio_format import AudioFormat, SampleKind
from bitstream.limits import MAX_CHANNELS
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.instruments.recording import Recording, records_of
from sparsecodec.containers.pcm.layout import NoSamplesError
from sparsecodec.containers.tags.metadata import Metadata

_MAGIC = b"\x93NUMPY"
_MOST_TEXT_BYTES = 1 << 16  # Only the fields of a structured dtype take more.
_DTYPE = re.compile(r"""["']descr["']\s*+:\s*+["']([<>|=]?)([\w\[\]]{1,20})["']""", re.ASCII)
_ORDER = re.compile(r"""["']fortran_order["']\s*+:\s*+(True|False)""")
_SHAPE = re.compile(r"""["']shape["']\s*+:\s*+\(((?:\s*+\d{1,19}+L?\s*+,?){0,64}+)\s*+\)""", re.ASCII)
_KINDS: dict[str, SampleKind] = {"i": "signed", "u": "unsigned", "f": "float"}
_CODES = ("i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8")


class _Array(NamedTuple):
    start: int  # of its items
    item: AudioFormat  # as one channel
    shape: tuple[int, ...]
    is_fortran: bool

    @property
    def time_axis(self) -> int:
        """The longest, and of equals the first. A writer that was cut short leaves the growing axis at 0."""
        growing = len(self.shape) - 1 if self.is_fortran else 0
        return self.shape.index(max(self.shape)) if self.shape[growing] else growing


def claims(view: View, path: Path | None) -> bool:
    return view.read(0, len(_MAGIC)) == _MAGIC or bool(path and path.suffix.lower() == ".npy")


def locate(view: View, path: Path | None) -> Recording:
    array = _parse(view)
    lengths = array.shape[::-1] if array.is_fortran else array.shape  # from the slowest axis to the fastest
    axis = len(lengths) - 1 - array.time_axis if array.is_fortran else array.time_axis
    slower = [length for length in lengths[:axis] if length != 1]
    channels = math.prod(lengths[axis + 1 :])
    run = 1
    if channels == 1 and slower:  # Time is last. More rows than a stream has channels follow one another.
        channels = slower[-1] if slower[-1] <= MAX_CHANNELS else 1
        run = lengths[axis]
    if not 1 <= channels <= MAX_CHANNELS:
        raise NoSamplesError(f"its shape gives {channels} channels, and 1 to {MAX_CHANNELS} can be coded")

    stated = math.prod(lengths)
    present = (view.horizon - array.start) // array.item.width
    items = min(stated, present) if stated else present
    if 1 < run <= items < channels * run:  # It is cut off, and its last channels are lost.
        channels = items // run
    audio = replace(array.item, channels=channels)
    recording = Recording(audio, records_of(audio, array.start, items // (channels * run), run))
    if stated > present:
        return recording._replace(
            cut=f"it is cut off: its header states {stated} items, and {present} are there"
        )
    if present and not stated:
        return recording._replace(doubts=[f"its header states no items, but {present} follow"])
    return recording


def read_tags(before: bytes, after: bytes) -> Metadata:
    try:
        array = _parse(View.of(before))
    except NoSamplesError:
        return Metadata()
    return Metadata([("shape", "; ".join(map(str, array.shape))), ("time_axis", str(array.time_axis))])


def _parse(view: View) -> _Array:
    head = view.read(0, 12)
    version = head[len(_MAGIC) : len(_MAGIC) + 1]
    if not head.startswith(_MAGIC) or version not in (b"\1", b"\2", b"\3"):
        raise NoSamplesError("it does not start like a .npy file of version 1 to 3")
    text_start = 10 if version == b"\1" else 12
    text_size = int.from_bytes(head[8:text_start], "little")
    text = view.read(text_start, min(text_size, _MOST_TEXT_BYTES)).decode("latin-1")
    if re.search(r"""["']descr["']\s*+:\s*+[\[(]""", text):
        raise NoSamplesError("its items are structures, not plain numbers")
    dtype, order, shape = _DTYPE.search(text), _ORDER.search(text), _SHAPE.search(text)
    if not (dtype and order and shape) or text_start + text_size > view.horizon:
        raise NoSamplesError("its header cannot be read")
    lengths = tuple(map(int, re.findall(r"\d+", shape[1]))) or (1,)
    return _Array(text_start + text_size, _item_format(dtype[1], dtype[2]), lengths, order[1] == "True")


def _item_format(byte_order: str, code: str) -> AudioFormat:
    if code not in _CODES:
        raise NoSamplesError(f"its items are of type {code}, and not integers or floats of 32 or 64 bits")
    width = int(code[1])
    is_big_endian = byte_order == ">" or (byte_order != "<" and sys.byteorder == "big")
    return AudioFormat(0, 1, _KINDS[code[0]], width, 8 * width, is_big_endian and width > 1)
