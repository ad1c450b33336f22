"""What a .spc says about itself. Nothing here loads numpy or numba."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from bitstream.errors import SparseCodecError
from bitstream.stream.indexed import IndexedStream
from bitstream.stream.places import locating
from sparsecodec.codec.model import describe_model
from sparsecodec.pipeline.file_bytes import file_digest
from sparsecodec.pipeline.input_files import File, made_seekable, naming
from sparsecodec.pipeline.record_decoder import place_of
from sparsecodec.pipeline.recovery_output import percent_of
from sparsecodec.pipeline.stored_tags import metadata_of

_NO_RATE = 1e-280  # Dividing by less could give an infinity, which JSON cannot hold.


@dataclass(frozen=True)
class Info:
    """What `info` returns. `dataclasses.asdict` makes it ready for JSON.

    A source without PCM has zeros and None for its audio.

    Parameters
    ----------
    channels, frames : int
        The numbers of channels and of rows.
    sample_rate, duration : float
        In Hz and in seconds. Both are 0 if the source states no rate.
    bits, width : int
        The bits in use, out of the `width` bytes that a sample takes in the source.
    kind : str or None
        The kind of sample, as in `AudioFormat`.
    pcm_md5 : str or None
        The hash of the samples, as in FLAC's STREAMINFO.
    sha256 : str or None
        The hash of the source file, if `exact`.
    container, extension : str
        The source's kind of file, and the extension that decoding gives it back under.
    exact : bool
        Whether the source's own bytes come back. If not, its samples and tags do.
    size, source_size : int
        In bytes, compressed and uncompressed.
    ratio : float
        `source_size` / `size`.
    preset : str
        The name of the preset that wrote the stream.
    frame_length : int
        The rows in a frame.
    model : dict
        The parameters of the first frame.
    tags : dict
        The tags, as edited.
    is_edited : bool
        Whether the tags or pictures differ from the source's.
    recovery : float
        The parity, in percent.
    pictures : int
        How many there are, as edited. The function `pictures` gives them.

    Examples
    --------
    >>> about = sparsecodec.info("take.spc")
    >>> isinstance(about, sparsecodec.Info), about.frames, about.exact
    (True, 8000, True)
    """

    channels: int
    sample_rate: float
    bits: int
    frames: int
    duration: float
    kind: str | None
    width: int
    pcm_md5: str | None
    sha256: str | None
    container: str
    extension: str
    exact: bool
    size: int
    source_size: int
    ratio: float
    preset: str
    frame_length: int
    model: dict[str, Any]
    tags: dict[str, str]
    is_edited: bool = False
    recovery: float = 0.0
    pictures: int = 0


def info(file: File) -> Info:
    """Describe a .spc from its header, index, tags and the start of its first frame, without decoding.

    Parameters
    ----------
    file : path or binary file object
        The .spc.

    Returns
    -------
    Info

    Examples
    --------
    >>> about = sparsecodec.info("take.spc")
    >>> about.channels, about.sample_rate, about.bits, about.duration, about.container
    (2, 8000, 16, 1.0, 'wav')
    """
    with naming(file), made_seekable(file) as seekable:
        return describe(IndexedStream(seekable))


def _first_model(stream: IndexedStream) -> dict[str, Any]:
    """A frame of many channels has megabytes, so all of it is read only to say what is wrong with it."""
    with suppress(SparseCodecError):
        return describe_model(stream.first_payload_start())
    frame = stream.frame(0)
    with locating(place_of(frame)):
        return describe_model(frame.payload)


def describe(stream: IndexedStream) -> Info:
    header = stream.header
    audio = header.audio
    totals = stream.trailer.totals
    digests = stream.trailer.digests
    model = _first_model(stream) if totals.rows else {}
    metadata = metadata_of(stream)
    return Info(
        channels=audio.channels if audio else 0,
        sample_rate=audio.sample_rate if audio else 0,
        bits=digests.bits,
        frames=totals.rows,
        duration=totals.rows / audio.sample_rate if audio and audio.sample_rate > _NO_RATE else 0.0,
        kind=audio.kind if audio else None,
        width=audio.width if audio else 0,
        pcm_md5=digests.pcm_md5.hex() if audio else None,
        sha256=file_digest(stream),
        container=header.container,
        extension=header.extension,
        exact=header.restores_file,
        size=stream.size,
        source_size=totals.size,
        ratio=totals.size / stream.size,
        preset=header.preset,
        frame_length=header.frame_length,
        model=model,
        tags=metadata.joined(),
        is_edited=bool(header.edits_size),
        recovery=percent_of(header.recovery),
        pictures=len(metadata.pictures),
    )
