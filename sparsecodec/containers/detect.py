"""Recognising an input by its content."""

import re
from collections.abc import Callable
from typing import BinaryIO, NamedTuple

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from bitstream.limits import MAX_CHANNELS, check_limit
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.compressed.lossy import lossy_error, lossy_name, mp4_codecs
from sparsecodec.containers.pcm import aiff, caf, wav
from sparsecodec.containers.pcm.cut_off import stated_container_stop
from sparsecodec.containers.pcm.layout import Layout, NoSamplesError
from sparsecodec.containers.source import PackedSource, PcmSource, Source
from sparsecodec.containers.tags.outer_tags import leading_tags

_RAW_ADVICE = "for raw PCM give its sample rate, channels and sample format"
_SUPPORTED = (
    "WAV, RF64, BW64, Wave64, AIFF, AIFF-C, CAF and FLAC are supported, and with the `formats` extra ALAC, "
    f"WavPack and Monkey's Audio; {_RAW_ADVICE}"
)
_SLACK_BYTES = 1 << 16  # taggers pad past the size that they state


class Container(NamedTuple):
    name: str
    extension: str
    magic: bytes  # a regular expression
    parse: Callable[[View, int], Layout] | None = None  # None: it has to be decoded


_CONTAINERS = (
    Container("wav", ".wav", rb"RIF[FX]....WAVE", wav.parse),
    Container("rf64", ".wav", rb"(?:RF|BW)64....WAVE", wav.parse),
    Container("wave64", ".w64", re.escape(wav.WAVE64_MAGIC), wav.parse_wave64),
    Container("aiff", ".aiff", rb"FORM....AIFF", aiff.parse),
    Container("aifc", ".aifc", rb"FORM....AIFC", aiff.parse),
    Container("caf", ".caf", rb"caff\0\x01", caf.parse),
    Container("flac", ".flac", rb"fLaC"),
    Container("ogg-flac", ".oga", rb"OggS.{24}\x7fFLAC"),
    Container("alac", ".m4a", rb"....ftyp"),
    Container("wavpack", ".wv", rb"wvpk"),
    Container("ape", ".ape", rb"MAC[ F].[\x0e-\x10]"),
)


def identify(view: View) -> tuple[Container | None, int]:
    """The container, and its offset after any tags."""
    origin = max((tag.stop for tag in leading_tags(view)), default=0)
    head = view.read(origin, _SLACK_BYTES if origin else 64)
    magics = re.compile(b"|".join(b"(%b)" % container.magic for container in _CONTAINERS), re.DOTALL)
    match = magics.search(head) if origin else magics.match(head)
    if match is None or match.lastindex is None:
        return None, origin
    container, origin = _CONTAINERS[match.lastindex - 1], origin + match.start()
    if container.name == "alac" and b"alac" not in mp4_codecs(view, origin):
        return None, origin
    return container, origin


def open_source(file: BinaryIO, raw: AudioFormat | None = None) -> Source:
    """Open a file or pipe from its present position. With `raw`, all of it is samples of that format."""
    view = View(file)
    if raw is not None:
        check_limit("the number of channels", raw.channels, MAX_CHANNELS)
        return PcmSource(view, "raw", ".raw", raw)
    container, origin = identify(view)
    if container is None:
        if name := lossy_name(view, origin):
            could_be_raw = view.read(0, 1) in (b"\xff", b"\x0b")  # only a short sync word was seen
            raise lossy_error(name, _RAW_ADVICE if could_be_raw else "")
        raise UnsupportedInputError(f"it is not an audio file of a known format: {_SUPPORTED}")
    if container.parse is None:
        return _open_compressed(view, container.name, origin)
    stated_stop = stated_container_stop(view, origin)
    try:
        layout = _parse_past_repeats(view, container.parse, origin)
    except NoSamplesError as reason:
        return PackedSource(view, container.name, container.extension, str(reason), stated_stop)
    return PcmSource(view, container.name, container.extension, layout.audio, layout)


def _parse_past_repeats(view: View, parse: Callable[[View, int], Layout], origin: int) -> Layout:
    """Where libsndfile, and so sox, cannot seek back, each update of the header lands among the samples."""
    layout = parse(view, origin)
    if layout.start - origin > _SLACK_BYTES or view.read(layout.start, 8) != view.read(origin, 8):
        return layout
    header = view.read(origin, layout.start - origin)
    return parse(view, layout.start)._replace(repeated_header=header)


def _open_compressed(view: View, name: str, origin: int) -> Source:
    from sparsecodec.containers.compressed import ffmpeg_sources, flac_source

    openers: dict[str, Callable[[View, int], Source]] = {
        "flac": flac_source.FlacSource,
        "ogg-flac": flac_source.open_ogg_flac,
        "alac": ffmpeg_sources.open_alac,
        "wavpack": ffmpeg_sources.open_wavpack,
        "ape": ffmpeg_sources.open_ape,
    }
    view.spool()  # decoders seek, and tags may come last
    return openers[name](view, origin)
