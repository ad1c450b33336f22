"""Cue points and loops between WAV's chunks and AIFF's. markers.py shows their layouts."""

import struct

from sparsecodec.containers.byte_view import View
from sparsecodec.containers.pcm.chunks import RIFF
from sparsecodec.containers.tags.chunked.markers import SIX_NUMBERS, aiff_marker, read_aiff_markers, table
from sparsecodec.containers.tags.metadata import Native

_INSTRUMENT = struct.Struct(">Bb4BH6H")  # note, cents, ranges of notes and velocities, gain, two loops
_SAMPLER = struct.Struct("<9I")
_FULL_RANGES = (0, 127, 1, 127, 0)
_MAX_MARKERS = 32000  # IDs are positive 16-bit numbers, and two loops need four more
_LONGEST_NAME = 255
_DATA = int.from_bytes(b"data", "little")


def translated(natives: list[Native], family: str, rate: float) -> list[Native]:
    """`natives` with the other family's markers as those of `family`. A chunk that says more stays too."""
    other = {"wav": "aiff", "aiff": "wav"}.get(family)
    chunks = {native.name: native.body for native in natives if native.family == other}
    made, told = _as_wav(chunks, rate) if family == "wav" else _as_aiff(chunks)
    kept = [native for native in natives if native.family != other or native.name not in told]
    return kept + [Native(family, name, body) for name, body in made.items() if body]


def _as_aiff(chunks: dict[str, bytes]) -> tuple[dict[str, bytes], list[str]]:
    notes = chunks.get("LIST adtl", b"")
    cues = chunks.get("cue ", b"")
    parts = [(chunk.name, notes[chunk.start : chunk.stop]) for chunk in RIFF.walk(View.of(notes), 4)]
    labels = {
        int.from_bytes(body[:4], "little"): body[4:].rstrip(b"\0") for name, body in parts if name == b"labl"
    }
    points = table(cues[4:], SIX_NUMBERS, min(int.from_bytes(cues[:4], "little"), _MAX_MARKERS + 1))
    markers = [(row, labels.get(name, b"")[:_LONGEST_NAME]) for name, *_, row in points[:_MAX_MARKERS]]
    told = ["cue "] if len(points) <= _MAX_MARKERS else []
    if all(name == b"labl" and len(body) <= 4 + _LONGEST_NAME for name, body in parts):
        told.append("LIST adtl")
    instrument = b""
    if len(sampler := chunks.get("smpl", b"")) >= _SAMPLER.size:
        _, _, _, note, fraction, time_code, _, count, private = _SAMPLER.unpack_from(sampler)
        loops = table(sampler[_SAMPLER.size :], SIX_NUMBERS, min(count, _MAX_MARKERS))
        fields = []
        simple = list(filter(_fits_aiff, loops))[:2]
        for _, kind, first, last, _, _ in simple:
            markers += [(first, b"loop start"), (last + 1, b"loop end")]
            fields += [kind + 1, len(markers) - 1, len(markers)]
        instrument = _INSTRUMENT.pack(note & 127, 0, *_FULL_RANGES, *fields, *[0] * (6 - len(fields)))
        if simple == loops and not (fraction or time_code or private):
            told.append("smpl")
    body = b"".join(aiff_marker(number, *marker) for number, marker in enumerate(markers, 1))
    return {"MARK": body and len(markers).to_bytes(2) + body, "INST": instrument}, told


def _fits_aiff(loop: tuple[int, ...]) -> bool:
    """AIFF's loops are endless, and go forward or to and fro."""
    _, kind, _, last, _, play_count = loop
    return kind < 2 and not play_count and last + 1 < 1 << 32


def _as_wav(chunks: dict[str, bytes], rate: float) -> tuple[dict[str, bytes], list[str]]:
    markers = read_aiff_markers(chunks.get("MARK", b""))
    told = ["MARK"]
    points = b"".join(SIX_NUMBERS.pack(name, row, _DATA, 0, 0, row) for name, row, _ in markers)
    labels = b"".join(
        RIFF.pack(b"labl", name.to_bytes(4, "little") + text + b"\0") for name, _, text in markers if text
    )
    made = {
        "cue ": points and len(markers).to_bytes(4, "little") + points,
        "LIST adtl": labels and b"adtl" + labels,
    }
    if len(instrument := chunks.get("INST", b"")) >= _INSTRUMENT.size:
        note, cents, *fields = _INSTRUMENT.unpack_from(instrument)
        rows = {name: row for name, row, _ in markers}
        loops = [
            SIX_NUMBERS.pack(0, mode - 1, rows[first], rows[last] - 1, 0, 0)
            for mode, first, last in (fields[5:8], fields[8:])
            if mode in (1, 2) and first in rows and rows.get(last, 0) > rows[first]
        ]
        made["smpl"] = _SAMPLER.pack(0, 0, round(1e9 / rate), note, 0, 0, 0, len(loops), 0) + b"".join(loops)
        if not cents and tuple(fields[:5]) == _FULL_RANGES:
            told.append("INST")
    return made, told
