"""NIST SPHERE, in which speech corpora such as TIMIT come. Its header is text.

NIST_1A, the size of the header, then lines of `name -type value` up to `end_head`, then the samples
"""

import re
from dataclasses import replace
from functools import partial

from bitstream.audio_format import AudioFormat, SampleKind
from bitstream.errors import UnsupportedInputError
from sparsecodec.containers.byte_view import BLOCK, View
from sparsecodec.containers.container import Container, Draft, FormatWriter
from sparsecodec.containers.pcm.encoder import Texts, header_texts, pcm_start, signed_big_endian
from sparsecodec.containers.pcm.layout import NoSamplesError, PcmLayout, checked_format, whole_rate
from sparsecodec.containers.tags.metadata import Metadata
from sparsecodec.containers.tags.text import decode_text, encode_text

_UNIT = 1024
_FIELD = rb"^(%b) -(?:[ir]|s\d+) (.*)$"
_ANY_FIELD = re.compile(_FIELD % rb"\w+", re.MULTILINE)
_FORMAT_FIELD = re.compile(
    _FIELD % rb"channel_count|sample_(?:count|rate|n_bytes|byte_format|coding)", re.MULTILINE
)
_NUMBER = re.compile(r"\d{1,18}(\.\d*)?", re.ASCII)
_CODINGS: dict[str, SampleKind] = {"pcm": "signed", "ulaw": "ulaw", "mu-law": "ulaw", "alaw": "alaw"}
_FORMAT_FIELDS = ("sample_", "channel_count", "channels_interleaved")


def parse(view: View, origin: int) -> PcmLayout:
    stated = re.match(rb"NIST_1A\s+(\d{1,7})\s", view.read(origin, 32))
    size = int(stated[1]) if stated else _UNIT
    fields = _fields(view.read(origin, min(size, BLOCK)), _FORMAT_FIELD)

    def number(name: str, default: float) -> float:
        text = fields.get(name, "")
        return float(text) if _NUMBER.fullmatch(text) else default

    coding = fields.get("sample_coding", "pcm").lower()
    order = fields.get("sample_byte_format", "01")
    if coding not in _CODINGS or "pack" in order:
        raise NoSamplesError(f"its audio is {order if coding in _CODINGS else coding!r}, not PCM")
    width = int(number("sample_n_bytes", 2 if coding == "pcm" else 1))
    rate = number("sample_rate", 0)
    channels = int(number("channel_count", 1))
    audio = checked_format(rate, channels, _CODINGS[coding], width, 8 * width, not order.startswith("0"))
    rows = int(number("sample_count", 0))
    return PcmLayout(audio, origin + size, rows * audio.row_bytes)


def read_tags(before: bytes, after: bytes) -> Metadata:
    metadata = Metadata()
    for key, value in _fields(before[:BLOCK], _ANY_FIELD).items():
        if not key.startswith(_FORMAT_FIELDS):
            metadata.add(key, value)
    return metadata


def can_carry(key: str, value: str) -> bool:
    return (
        bool(re.fullmatch(r"\w+", key, re.ASCII)) and not key.startswith(_FORMAT_FIELDS) and "\n" not in value
    )


def header(draft: Draft, rows: int | None, tags: Texts) -> bytes:
    """All that precedes the samples. Its size does not depend on `rows`."""
    audio = draft.audio
    if audio.kind == "float":
        raise UnsupportedInputError("SPHERE cannot hold floating-point samples; decode to another format")
    numbers = {
        "sample_rate": whole_rate(audio, "SPHERE"),
        "channel_count": audio.channels,
        "sample_n_bytes": audio.width,
    }
    texts = {
        "sample_byte_format": "1" if audio.width == 1 else "0123"[: audio.width],
        "sample_coding": "pcm" if audio.kind == "signed" else audio.kind,
        **Metadata(tags).joined(),
    }
    lines = b"".join(b"%b -i %d\n" % (key.encode(), value) for key, value in numbers.items())
    lines += b"".join(
        b"%b -s%d %b\n" % (key.encode(), len(data := encode_text(text)), data) for key, text in texts.items()
    )
    size = (len(lines) + 64) // _UNIT * _UNIT + _UNIT
    count = b"" if rows is None else b"sample_count -i %d\n" % rows
    return (b"NIST_1A\n%7d\n" % size + count + lines + b"end_head\n").ljust(size)


def _fields(header: bytes, field: re.Pattern[bytes]) -> dict[str, str]:
    """Of a repeated name, the last value counts."""
    values = {match[1]: match[2] for match in field.finditer(header.partition(b"\nend_head")[0])}
    return {name.decode(): decode_text(value) for name, value in values.items()}


def _stored_format(audio: AudioFormat) -> AudioFormat:
    return replace(signed_big_endian(audio), big_endian=False)


_WRITER = FormatWriter(pcm_start(_stored_format, partial(header_texts, can_carry), header))
_MAGIC = rb"NIST_1A\r?\n"
CONTAINERS = (Container("sphere", "SPHERE", (".sph",), _MAGIC, parse, read_tags=read_tags, writer=_WRITER),)
