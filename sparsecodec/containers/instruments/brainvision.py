r"""BrainVision's .eeg, after Brain Products' "Description of the BrainVision Core Data Format 1.0".

night.eeg    samples, either MULTIPLEXED (in rows) or VECTORIZED (one whole channel after another)
night.vhdr   an INI file. A channel is `Ch1=name,reference,resolution,unit`, with \1 for a comma.
"""

import os
import re
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

from bitstream.audio_format import AudioFormat, SampleKind
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.instruments.descriptions import (
    Channel,
    channel_tags,
    count,
    number,
    read_describing_file,
    sibling,
)
from sparsecodec.containers.instruments.recording import Recording, records_of
from sparsecodec.containers.pcm.layout import NoSamplesError, checked_format
from sparsecodec.containers.tags.text import decode_any

_ANALYZER_EXTENSIONS = (".dat", ".seg")  # Many other programs write these too.
_LINE = re.compile(r"^[ \t]*+(?:\[([\w ]{1,40})\]|(\w{1,40})[ \t]*+=(.*))", re.MULTILINE)
_SECTIONS = ("common infos", "binary infos", "channel infos")
_MOST_LINES = 1 << 14
_FORMATS: dict[str, tuple[SampleKind, int]] = {
    "INT_16": ("signed", 2),
    "UINT_16": ("unsigned", 2),
    "INT_32": ("signed", 4),
    "IEEE_FLOAT_32": ("float", 4),
}

_Settings = dict[str, str]  # with keys in lower case


def claims(view: View, path: Path | None) -> bool:
    if path is not None and path.suffix.lower() in _ANALYZER_EXTENSIONS:
        return _is_named_by(sibling(path, ".vhdr"), path, or_renamed=True)
    return path is not None and path.suffix.lower() == ".eeg"


def locate(view: View, path: Path) -> Recording:
    header = _find_header(path)
    settings = _read_settings(header)
    audio = _audio(settings, header.name)
    start = min(count(settings.get("dataoffset")) or 0, view.horizon)
    size = max(view.horizon - start - (count(settings.get("trailersize")) or 0), 0)
    rows, left = divmod(size, audio.row_bytes)
    stated_rows = count(settings.get("datapoints")) or rows

    listed = sum(1 for key in settings if re.fullmatch(r"ch\d+", key))
    doubts = []
    if listed not in (0, audio.channels):
        doubts.append(f"{header.name} states both {audio.channels} and {listed} channels")
    if stated_rows < rows:
        doubts.append(f"{header.name} states {stated_rows} rows, and it has {rows}")
    elif left and stated_rows == rows:
        doubts.append(f"it ends inside a row of {audio.channels} channels")
    cut = None
    if stated_rows > rows:
        cut = f"it is cut off: {header.name} states {stated_rows} rows, and only {rows} are there"

    layout = records_of(audio, start, rows)
    if settings.get("dataorientation", "").upper() == "VECTORIZED" and rows:
        audio = replace(audio, channels=min(size // (stated_rows * audio.width), audio.channels) or 1)
        layout = records_of(audio, start, 1, min(stated_rows, size // audio.width))
    channels = [_channel(settings.get(f"ch{index + 1}", "")) for index in range(audio.channels)]
    tags = channel_tags(audio.sample_rate, channels if listed else [])
    return Recording(audio, layout, header.name, tags, cut, doubts)


def _find_header(path: Path) -> Path:
    """People rename the three files of a recording, or only some, and leave `DataFile` as it was."""
    namesake = sibling(path, ".vhdr")
    if _is_named_by(namesake, path, or_renamed=True):
        return namesake
    with suppress(OSError):
        for other in sorted(path.parent.glob("*.[vV][hH][dD][rR]")):
            if _is_named_by(other, path):
                return other
    return namesake


def _is_named_by(header: Path, path: Path, *, or_renamed: bool = False) -> bool:
    try:
        stated = _read_settings(header).get("datafile", "")
    except NoSamplesError:
        return False
    name = re.split(r"[/\\]", stated)[-1].replace("$b", header.stem)
    is_gone = Path(name).suffix.lower() == path.suffix.lower() and not os.path.lexists(path.parent / name)
    return name.casefold() == path.name.casefold() or (or_renamed and is_gone)


def _read_settings(header: Path) -> _Settings:
    """`Codepage=ANSI` does not say which, and editors do not keep that line true. So the text decides."""
    settings: _Settings = {}
    is_wanted = False
    for match in islice(_LINE.finditer(decode_any(read_describing_file(header))), _MOST_LINES):
        section, key, value = match.groups()
        if section:
            is_wanted = section.lower() in _SECTIONS
        elif is_wanted:
            settings.setdefault(key.lower(), value.strip())
    return settings


def _audio(settings: _Settings, header_name: str) -> AudioFormat:
    channels = count(settings.get("numberofchannels"))
    if channels is None:
        raise NoSamplesError(f"{header_name} states no number of channels")
    if settings.get("dataformat", "").upper() == "ASCII":
        raise NoSamplesError(f"{header_name} says that it is text, not binary samples")
    format = settings.get("binaryformat", "INT_16").upper()
    if format not in _FORMATS:
        raise NoSamplesError(f"{header_name} states the unknown format {format[:40]!r}")
    kind, width = _FORMATS[format]
    is_big_endian = kind != "float" and settings.get("usebigendianorder", "").upper() == "YES"
    microseconds = number(settings.get("samplinginterval"))
    rate = 1e6 / microseconds if microseconds else 0
    return checked_format(rate, channels, kind, width, 8 * width, is_big_endian)


def _channel(entry: str) -> Channel:
    name, _, resolution, unit = [*entry.split(",", 4), "", "", ""][:4]
    return Channel(name.replace("\\1", ","), unit.strip() or "µV", number(resolution.strip() or 1))
