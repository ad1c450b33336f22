"""SpikeGLX's .bin, after "Metafile Tags" and "IMRO Table Anatomy" in SpikeGLX's documentation.

run_g0_t0.imec0.ap.bin    rows of int16, little-endian; likewise .lf.bin, .nidq.bin and .obx.bin
run_g0_t0.imec0.ap.meta   lines of `key=value`. A table, such as `~snsChanMap`, is `(head)(entry)(entry)...`
"""

import re
from contextlib import suppress
from itertools import islice
from pathlib import Path

from sparsecodec.containers.byte_view import View
from sparsecodec.containers.instruments.descriptions import (
    Channel,
    channel_tags,
    count,
    number,
    read_describing_file,
    sibling,
)
from sparsecodec.containers.instruments.recording import Recording, interleaved
from sparsecodec.containers.pcm.layout import NoSamplesError, checked_format

_STREAM_NAME = re.compile(r"\.(?:ap|lf|nidq|obx)\.bin\Z", re.IGNORECASE)
_LINE = re.compile(
    r"^~?((?:im|ni|ob|sns|file|type)\w{1,40}|nSavedChans)[ \t]*+=(.*)$", re.MULTILINE | re.ASCII
)
_MAPPED_CHANNEL = re.compile(r"\((\w{1,40});(\d{1,9}):\d{1,9}\)", re.ASCII)
_SAVED_RANGE = re.compile(r"(\d{1,9})(?:[:-](\d{1,9}))?", re.ASCII)
_TABLE_ENTRY = re.compile(r"\(([^()]{0,100})\)")
_MOST_ENTRIES = 1 << 12  # of a table. A probe with a quad base has 1540 channels.

_DEVICES = {"imec": "im", "nidq": "ni", "obx": "ob"}  # and how their keys start
_SAVED_COUNTS = ("snsApLfSy", "snsMnMaXaDw", "snsXaDwSy")
_FULL_SCALES = {"im": 512, "ni": 32768, "ob": 32768}  # where an old file states none
_DIGITAL_WORDS = ("SY", "XD")
_FIXED_GAINS = {"21": 80, "24": 80, "2003": 100, "2004": 100, "2013": 100, "2014": 100}  # by the probe's type
_SHARED_GAIN_TYPE = "1110"  # Its gains are in the head of the table.
_GAIN_COLUMNS = {"AP": 3, "LF": 4}

_Meta = dict[str, str]


def claims(view: View, path: Path | None) -> bool:
    """Many programs write a .bin, so any other name needs a .meta that is SpikeGLX's."""
    if path is None or path.suffix.lower() != ".bin":
        return False
    if _STREAM_NAME.search(path.name):
        return True
    with suppress(NoSamplesError):
        return "nSavedChans" in _read_meta(sibling(path, ".meta"))
    return False


def locate(view: View, path: Path) -> Recording:
    meta_path = sibling(path, ".meta")
    meta = _read_meta(meta_path)
    channels = count(meta.get("nSavedChans"))
    if channels is None:
        raise NoSamplesError(f"{meta_path.name} states no number of channels (nSavedChans)")
    device = _device(meta)
    audio = checked_format(number(meta.get(f"{device}SampRate")) or 0, channels, "signed", 2, 16, False)
    names = _saved_names(meta, channels)
    doubts = [
        f"{meta_path.name} states both {channels} and {other} channels"
        for other in sorted({len(names), *(_sum(meta.get(key, "")) for key in _SAVED_COUNTS)} - {0, channels})
    ]
    stated_size = count(meta.get("fileSizeBytes")) or view.horizon  # It is written when the recording ends.
    if stated_size < view.horizon:
        doubts.append(f"{meta_path.name} states {stated_size} bytes, and it has {view.horizon}")
    table = [re.split("[ ,]+", entry[1]) for entry in _entries(_TABLE_ENTRY, meta.get("imroTbl", ""))]
    described = [_channel(name, meta, table) for name in names] if len(names) == channels else []
    recording = interleaved(view, audio, meta_path, channel_tags(audio.sample_rate, described), doubts)
    if stated_size > view.horizon:
        cut = f"it is cut off: {meta_path.name} states {stated_size} bytes, and only {view.horizon} are there"
        return recording._replace(cut=cut)
    return recording


def _read_meta(path: Path) -> _Meta:
    text = read_describing_file(path).decode("utf-8-sig", errors="replace")
    return {match[1]: match[2].strip() for match in _entries(_LINE, text)}


def _entries(pattern: re.Pattern[str], text: str) -> list[re.Match[str]]:
    return list(islice(pattern.finditer(text), _MOST_ENTRIES))


def _device(meta: _Meta) -> str:
    with_a_rate = (device for device in _DEVICES.values() if f"{device}SampRate" in meta)
    return _DEVICES.get(meta.get("typeThis", "")) or next(with_a_rate, "im")


def _sum(counts: str) -> int:
    return sum(count(part) or 0 for part in counts.split(",", 4))


def _saved_names(meta: _Meta, channels: int) -> list[str]:
    """The map lists the saved channels, or in some files all that were acquired."""
    mapped = {int(match[2]): match[1] for match in _entries(_MAPPED_CHANNEL, meta.get("snsChanMap", ""))}
    ranges = _entries(_SAVED_RANGE, meta.get("snsSaveChanSubset", ""))
    if len(mapped) == channels or not ranges:
        return list(mapped.values())
    saved = [range(int(match[1]), int(match[2] or match[1]) + 1) for match in ranges]
    return [name for index, name in mapped.items() if any(index in each for each in saved)]


def _channel(name: str, meta: _Meta, table: list[list[str]]) -> Channel:
    if name.startswith(_DIGITAL_WORDS):
        return Channel(name, gain=1)
    device = _device(meta)
    volts = number(meta.get(f"{device}AiRangeMax"))
    full_scale = number(meta.get(f"{device}MaxInt")) or _FULL_SCALES[device]
    amplification = _amplification(name, meta, table)
    if volts is None or not amplification:
        return Channel(name)
    step = volts / full_scale / amplification
    return Channel(name, "uV", 1e6 * step) if device == "im" else Channel(name, "V", step)


def _amplification(name: str, meta: _Meta, table: list[list[str]]) -> float | None:
    """`table` is the probe's. Only Neuropixels 1.0 has a gain for each channel there."""
    band = name[:2]
    if band not in _GAIN_COLUMNS:
        return number(meta.get(f"ni{band}Gain", 1))
    probe = meta.get("imDatPrb_type")  # The first prototypes state none, and their entries have five fields.
    row = 0 if probe == _SHARED_GAIN_TYPE else 1 + (count(name[2:]) or 0)
    if row < len(table) and len(table[row]) >= (6 if probe else 5):
        return number(table[row][_GAIN_COLUMNS[band]])
    return number(meta.get(f"imChan0{band.lower()}Gain")) or _FIXED_GAINS.get(probe or "")
