"""What a .spc says about itself. Nothing here loads numpy or numba."""

from dataclasses import dataclass
from typing import Any

from bitstream.stream.indexed import IndexedStream
from bitstream.stream.places import locating
from sparsecodec.codec.model import describe_model
from sparsecodec.pipeline.input_files import File, made_seekable, naming, open_input
from sparsecodec.pipeline.record_decoder import place_of
from sparsecodec.pipeline.recovery_output import percent_of
from sparsecodec.pipeline.stored_tags import metadata_of

_NO_RATE = 1e-280  # Dividing by less could give an infinity, which JSON cannot hold.


@dataclass(frozen=True)
class Info:
    """`dataclasses.asdict` makes it ready for JSON. A source without PCM has zeros and None for its audio."""

    channels: int
    sample_rate: float
    bits: int  # in use, out of the 8 * `width` that a sample takes in the source
    frames: int
    duration: float  # in seconds; 0 if the source states no rate
    kind: str | None  # "signed", "unsigned" or "float"
    width: int
    pcm_md5: str | None  # as in FLAC's STREAMINFO
    sha256: str | None  # of the source file, if `exact`
    container: str
    extension: str  # that decoding gives the source back under
    exact: bool  # False: the samples and tags are kept, not the bytes of a file
    size: int
    source_size: int  # uncompressed
    ratio: float  # `source_size` / `size`
    preset: str
    frame_length: int
    model: dict[str, Any]  # the parameters of the first frame
    tags: dict[str, str]  # as edited
    is_edited: bool = False  # The tags or pictures differ from the source's.
    recovery: float = 0.0  # parity, in percent


def info(file: File) -> Info:
    """Describe a .spc from its header, index, tags and first frame, without decoding.

    >>> about = sparsecodec.info("take.spc")
    >>> about.channels, about.sample_rate, about.bits, about.duration, about.container
    (2, 8000, 16, 1.0, 'wav')
    """
    with naming(file), open_input(file) as opened, made_seekable(opened) as seekable:
        return describe(IndexedStream(seekable))


def describe(stream: IndexedStream) -> Info:
    header, totals, digests = stream.header, stream.trailer.totals, stream.trailer.digests
    audio, model = header.audio, {}
    if totals.rows:
        frame = stream.frame(0)
        with locating(place_of(frame)):
            model = describe_model(frame.payload)
    return Info(
        channels=audio.channels if audio else 0,
        sample_rate=audio.sample_rate if audio else 0,
        bits=digests.bits,
        frames=totals.rows,
        duration=totals.rows / audio.sample_rate if audio and audio.sample_rate > _NO_RATE else 0.0,
        kind=audio.kind if audio else None,
        width=audio.width if audio else 0,
        pcm_md5=digests.pcm_md5.hex() if audio else None,
        sha256=digests.sha256.hex() if header.exact else None,
        container=header.container,
        extension=header.extension,
        exact=header.exact,
        size=stream.size,
        source_size=totals.size,
        ratio=totals.size / stream.size,
        preset=header.preset,
        frame_length=header.frame_length,
        model=model,
        tags=metadata_of(stream).joined(),
        is_edited=bool(header.edits_size),
        recovery=percent_of(header.recovery),
    )
