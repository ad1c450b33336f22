"""Recognising lossy audio, so that its refusal can give the reason."""

import re

from bitstream.errors import UnsupportedInputError
from sparsecodec.containers.byte_view import View

_MAX_ATOMS = 1024
_MAX_MOVIE_BYTES = 1 << 26
_SAMPLE_ENTRY = re.compile(rb"stsd\0{7}[\1-\x09]....(....)", re.DOTALL)
_MP4_CODECS = {b"mp4a": "AAC", b"ac-3": "AC-3", b"ec-3": "E-AC-3", b"Opus": "Opus", b"samr": "AMR"}
_MAGICS = {
    "Ogg Vorbis": rb"OggS.{24}\x01vorbis",
    "Opus": rb"OggS.{24}OpusHead",
    "Speex": rb"OggS.{24}Speex",
    "AAC": rb"\xff[\xf0\xf1\xf8\xf9][\x40-\x73]|ADIF",
    "MP3": rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb][\x10-\xeb]",
    "MP2": rb"\xff[\xf4\xf5\xfc\xfd][\x10-\xeb]",
    "AC-3": rb"\x0b\x77",
    "AMR": rb"#!AMR",
    "Musepack": rb"MPCK|MP\+",
}


def lossy_error(name: str, advice: str = "") -> UnsupportedInputError:
    return UnsupportedInputError(
        f"it is {name}, which is lossy: coding its decoded samples would give a larger file "
        f"and no better sound, so keep it as it is{advice and f' ({advice})'}"
    )


def lossy_name(view: View, origin: int) -> str | None:
    head = view.read(origin, 1 << 16)
    if head[4:8] == b"ftyp":
        return next((_MP4_CODECS[code] for code in mp4_codecs(view, origin) if code in _MP4_CODECS), None)
    head = head.lstrip(b"\0") if origin else head  # taggers pad past the size that they state
    return next((name for name, magic in _MAGICS.items() if re.match(magic, head, re.DOTALL)), None)


def mp4_codecs(view: View, offset: int) -> list[bytes]:
    """The four-letter codes of an MP4's tracks."""
    size = view.spool()
    for _ in range(_MAX_ATOMS):
        head = view.read(offset, 16)
        length = int.from_bytes(head[:4], "big") or size - offset
        if length == 1:
            length = int.from_bytes(head[8:], "big")
        if len(head) < 8 or length < 8:
            break
        if head[4:8] == b"moov":
            return _SAMPLE_ENTRY.findall(view.read(offset, min(length, _MAX_MOVIE_BYTES)))
        offset += length
    return []
