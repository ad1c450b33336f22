"""The binary format of the Open Ephys GUI, after "Binary Format" in its user manual.

recording1/structure.oebin                     JSON, whose `continuous` lists the streams and their folders
recording1/continuous/STREAM/continuous.dat    rows of int16, little-endian
"""

import json
import os
from pathlib import Path
from typing import Any

from sparsecodec.containers.byte_view import View
from sparsecodec.containers.instruments.descriptions import (
    Channel,
    channel_tags,
    count,
    number,
    read_describing_file,
)
from sparsecodec.containers.instruments.recording import Recording, interleaved
from sparsecodec.containers.pcm.layout import NoSamplesError, checked_format
from sparsecodec.containers.tags.text import decode_any

_STRUCTURE = "structure.oebin"
_LEVELS = 3  # of folders, from the file's own to the recording's

_Object = dict[str, Any]


def claims(view: View, path: Path | None) -> bool:
    return path is not None and path.name.lower() == "continuous.dat"


def locate(view: View, path: Path) -> Recording:
    path = Path(os.path.abspath(path))  # noqa: PTH100 (`resolve` would follow a link out of the recording)
    candidates = [folder / _STRUCTURE for folder in path.parents[:_LEVELS]]
    structure = next(filter(os.path.lexists, candidates), candidates[-1])
    stream = _stream_in(structure, path.parent.name)
    listed = _objects(stream.get("channels"))
    channels = count(stream.get("num_channels")) or len(listed)
    audio = checked_format(number(stream.get("sample_rate")) or 0, channels, "signed", 2, 16, False)
    doubts = []
    if len(listed) not in (0, channels):
        doubts.append(f"{_STRUCTURE} states both {channels} and {len(listed)} channels")
    tags = channel_tags(audio.sample_rate, [] if doubts else list(map(_channel, listed)))
    return interleaved(view, audio, structure, tags, doubts)


def _stream_in(structure: Path, folder: str) -> _Object:
    """A folder that was renamed can still be told if the recording has only one stream."""
    try:
        content = json.loads(decode_any(read_describing_file(structure)).removeprefix("\ufeff"), strict=False)
    except (ValueError, RecursionError):
        raise NoSamplesError(f"{_STRUCTURE} is not valid JSON") from None
    streams = _objects(content.get("continuous")) if isinstance(content, dict) else []
    for stream in streams:
        if len(streams) == 1 or _text(stream, "folder_name").strip("/\\") == folder:
            return stream
    raise NoSamplesError(f"{_STRUCTURE} lists no stream in the folder {folder}")


def _channel(listed: _Object) -> Channel:
    """Some versions state no units. The manual gives them: volts for ADC channels, microvolts for others."""
    name = _text(listed, "channel_name")
    unit = _text(listed, "units") or ("V" if "ADC" in name else "uV")
    return Channel(name, unit, number(listed.get("bit_volts")))


def _objects(value: object) -> list[_Object]:
    return [each for each in value if isinstance(each, dict)] if isinstance(value, list) else []


def _text(listed: _Object, key: str) -> str:
    value = listed.get(key)
    return value if isinstance(value, str) else ""
