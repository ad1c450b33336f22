"""Telling lossy audio from lossless, so that a refusal can give the reason."""

import re
from itertools import islice

from bitstream.errors import UnsupportedInputError
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.tags import ebml, matroska_tags, mp4_tags

_MAX_ATOMS = 1024
_MAX_MOVIE_BYTES = 1 << 26
_LOSSY_CODECS = {
    **dict.fromkeys(("mp4a", "A_AAC"), "AAC"),
    **dict.fromkeys(("ac-3", "A_AC3"), "AC-3"),
    **dict.fromkeys(("ec-3", "A_EAC3"), "E-AC-3"),
    **dict.fromkeys(("Opus", "A_OPUS"), "Opus"),
    **dict.fromkeys((".mp3", "A_MPEG/L3"), "MP3"),
    "samr": "AMR",
    "A_VORBIS": "Vorbis",
}
_LOSSLESS_CODEC = re.compile(r"alac|fLaC|[ilf]pcm|sowt|twos|raw |in24|in32|fl32|fl64|A_(?:FLAC|ALAC|PCM/.*)")
_STILL_PICTURES = ("jpeg", "png ")
_MATROSKA = b"\x1a\x45\xdf\xa3"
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


class LossyInputError(UnsupportedInputError):
    """The input is lossy audio, which is best kept as it is."""


def lossy_error(name: str, advice: str = "") -> LossyInputError:
    aside = f" ({advice})" if advice else ""
    return LossyInputError(
        f"it is {name}, which is lossy: coding its decoded samples would give a larger file "
        f"and no better sound, so keep it as it is{aside}"
    )


def lossy_name(view: View, origin: int) -> str | None:
    head = view.read(origin, 1 << 16)
    if _is_mp4_or_matroska(head):
        return next(
            (_LOSSY_CODECS[code] for code in _track_codecs(view, origin) if code in _LOSSY_CODECS), None
        )
    head = head.lstrip(b"\0") if origin else head  # taggers pad past the size that they state
    return next((name for name, magic in _MAGICS.items() if re.match(magic, head, re.DOTALL)), None)


def has_lossless_track(view: View, origin: int) -> bool:
    """Whether an MP4 or Matroska file is lossless audio. A camera's film is not, though its sound is PCM."""
    codecs = _track_codecs(view, origin)
    return "alac" in codecs or ("video" not in codecs and any(map(_LOSSLESS_CODEC.fullmatch, codecs)))


def lists_no_track(view: View, origin: int) -> bool:
    """Whether it starts as MP4 or Matroska does, and its list of tracks is lost, as in a cut-off MP4."""
    return _is_mp4_or_matroska(view.read(origin, 8)) and not _track_codecs(view, origin)


def _is_mp4_or_matroska(head: bytes) -> bool:
    return head[4:8] == b"ftyp" or head.startswith(_MATROSKA)


def _track_codecs(view: View, origin: int) -> list[str]:
    """The code of each track, and "video" for moving pictures."""
    view.spool()
    read_codecs = _matroska_codecs if view.read(origin, 4) == _MATROSKA else _mp4_codecs
    return read_codecs(view, origin)


def _matroska_codecs(view: View, origin: int) -> list[str]:
    for element in islice(ebml.walk(view, origin, view.horizon), _MAX_ATOMS):
        if element.name == ebml.TRACKS:
            tracks = view.read(element.body, min(element.stop - element.body, _MAX_MOVIE_BYTES))
            return ["video" if code.startswith("V_") else code for code in matroska_tags.codecs(tracks)]
    return []


def _mp4_codecs(view: View, origin: int) -> list[str]:
    for name, _, body, stop in islice(mp4_tags.walk(view, origin), _MAX_ATOMS):
        if name == b"moov":
            movie = view.read(body, min(stop - body, _MAX_MOVIE_BYTES))
            return [_mp4_codec(track) for track in mp4_tags.tracks(movie)]
    return []


def _mp4_codec(track: bytes) -> str:
    code = mp4_tags.codec_of(track).decode("latin-1")
    is_film = mp4_tags.handler_of(track) == b"vide" and code not in _STILL_PICTURES
    return "video" if is_film else code
