"""What the parsers share: reading a describing file and its numbers, and the tags that come of them.

A stream keeps those tags as its description: UTF-8 lines of `key=value`.
"""

import io
import math
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from sparsecodec.containers.pcm.layout import NoSamplesError
from sparsecodec.containers.tags.metadata import Metadata

Tags = list[tuple[str, str]]

_MOST_FILE_BYTES = 16 << 20  # A structure.oebin of eight probes has about 2 MB.
_MOST_LABEL_CHARACTERS = 100  # Two for each of 1024 channels then fit a packet, whatever their script.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")
_NUMBER = re.compile(r"[+-]?(?:\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][+-]?\d{1,3})?", re.ASCII)


class Channel(NamedTuple):
    """A stored value × `gain` + `offset` is the measurement in `unit`. None is unknown."""

    name: str
    unit: str = ""
    gain: float | None = None
    offset: float | None = 0.0


def read_describing_file(path: Path) -> bytes:
    try:
        if not path.is_file():  # Opening a named pipe would wait.
            raise NoSamplesError(f"{path.name}, which should describe it, is missing")
        if path.stat().st_size > _MOST_FILE_BYTES:
            raise NoSamplesError(f"{path.name} is too large to be its description")
        return path.read_bytes()
    except OSError as error:
        raise NoSamplesError(f"{path.name} cannot be read ({error.strerror})") from None


def sibling(path: Path, extension: str) -> Path:
    """The file of the same name with `extension`, in lower case unless only the other exists."""
    lower, upper = path.with_suffix(extension), path.with_suffix(extension.upper())
    return upper if os.path.exists(upper) and not os.path.exists(lower) else lower  # noqa: PTH110 (pathlib can raise)


def number(text: object) -> float | None:
    """A finite number, with a point or a comma. None for anything else."""
    plain = str(text).strip().replace(",", ".")
    value = float(plain) if _NUMBER.fullmatch(plain) else math.nan
    return value if math.isfinite(value) else None


def count(text: object) -> int | None:
    """A whole number that is not negative, or None."""
    value = number(text)
    return int(value) if value is not None and value >= 0 and value.is_integer() else None


def channel_tags(sample_rate: float, channels: Sequence[Channel]) -> Tags:
    """Each tag but the rate lists all channels in order. One that would say nothing is left out."""
    columns = {
        "channel_names": [channel.name for channel in channels],
        "units": [channel.unit for channel in channels],
        "gains": [number_text(channel.gain) for channel in channels],
    }
    if any(channel.offset != 0 for channel in channels):
        columns["offsets"] = [number_text(channel.offset) for channel in channels]
    tags = [("sample_rate", number_text(sample_rate))] if sample_rate else []
    return tags + [(key, listed(values)) for key, values in columns.items() if any(values)]


def listed(values: Iterable[str]) -> str:
    """So that splitting at "; " gives one part for each value, even an empty one."""
    labels = (_UNPRINTABLE.sub(" ", value[:_MOST_LABEL_CHARACTERS]) for value in values)
    return "; ".join(re.sub("; +", ";", label) for label in labels)


def number_text(value: float | None) -> str:
    return "" if value is None or not math.isfinite(value) else f"{value:.15g}"


def as_description(tags: Tags) -> bytes:
    return "".join(f"{key}={value}\n" for key, value in tags).encode()


def read_tags(description: bytes, after: bytes) -> Metadata:
    metadata = Metadata()
    for line in metadata.limited(io.BytesIO(description), len):
        key, _, value = line.removesuffix(b"\n").decode(errors="replace").partition("=")
        metadata.add(key, value)
    return metadata
