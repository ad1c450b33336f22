"""Recognising an input by its content, or by its name and the file that describes it."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, NoReturn

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from bitstream.limits import MAX_CHANNELS, check_limit
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.compressed.lossy import LossyInputError, lists_no_track, lossy_error, lossy_name
from sparsecodec.containers.container import Container
from sparsecodec.containers.flac.frame_search import find_frame
from sparsecodec.containers.formats import CONTAINERS, INSTRUMENTS, find_magic
from sparsecodec.containers.pcm.cut_off import stated_container_stop
from sparsecodec.containers.pcm.layout import NoSamplesError, PcmLayout
from sparsecodec.containers.pcm.raw import RAW
from sparsecodec.containers.source import PackedSource, PcmSource, Source
from sparsecodec.containers.tags.outer_tags import leading_tags_stop

_RAW_ADVICE = "for raw PCM give its sample rate, channels and sample format"
_PCM_TITLES = ", ".join(each.title for each in CONTAINERS.values() if each.parse)
_INSTRUMENT_TITLES = ", ".join(CONTAINERS[name].title for name in INSTRUMENTS)
_SUPPORTED = (
    f"{_PCM_TITLES} and FLAC are supported, and with the "
    "`formats` extra WavPack, Monkey's Audio, and ALAC, FLAC or PCM in MP4 or Matroska without video; "
    f"so are the data files of {_INSTRUMENT_TITLES}; " + _RAW_ADVICE
)
_WRAPPERS = (b"OggS", b"\x1a\x45\xdf\xa3")  # FLAC frames in these are not a FLAC file
_SLACK_BYTES = 1 << 16  # taggers pad past the size that they state
_MAGIC_BYTES = 64


class MayBeRawError(UnsupportedInputError):
    """The input may be raw samples, whose format the caller would have to state."""


class _LossyOrRawError(LossyInputError, MayBeRawError):
    pass


def identify(view: View) -> tuple[Container | None, int]:
    """The container, and its offset after any tags."""
    origin = leading_tags_stop(view)
    head = view.read(origin, _SLACK_BYTES if origin else _MAGIC_BYTES)
    container, offset = find_magic(head, anywhere=origin > 0)
    origin += offset
    if container and container.confirm and not container.confirm(view, origin):
        return None, origin
    return container, origin


def identify_instrument(view: View, path: Path | None) -> Container | None:
    return next((CONTAINERS[name] for name, each in INSTRUMENTS.items() if each.claims(view, path)), None)


def open_source(file: BinaryIO, raw: AudioFormat | None = None, *, rebuildable: bool = False) -> Source:
    """Recognise an audio file or an instrument's file, and find its samples.

    Parameters
    ----------
    file
        A binary file or pipe. It is read from its present position. If it was opened by a path, a file
        that describes it is looked for there.
    raw
        The format of a file that is nothing but samples.
    rebuildable
        Whether the pieces of a FLAC file should hold all that is needed to write it again byte for byte,
        and not only its tags and samples. The file is then read once more, before this returns.

    Returns
    -------
    Source

    Raises
    ------
    UnsupportedInputError
        If it is lossy, damaged or of no known format.

    Examples
    --------
    >>> from sparsecodec.containers import open_source
    >>> source = open_source(io.BytesIO(Path("take.wav").read_bytes()))
    >>> source.container, source.frames, source.audio.channels
    ('wav', 8000, 2)
    """
    view = View(file)
    if raw is not None:
        check_limit("the number of channels", raw.channels, MAX_CHANNELS)
        return PcmSource(view, RAW.name, RAW.extension, raw)
    container, origin = identify(view)
    if container is None:
        path = _path_of(file)
        if instrument := identify_instrument(view, path):
            from sparsecodec.containers.instruments.recording import open_recording

            return open_recording(instrument, view, path)
        if any(find_frame(view, origin)):
            from sparsecodec.containers.flac.source import open_bare_frames

            if view.read(origin + 4, 4) != b"ftyp" and view.read(origin, 4) not in _WRAPPERS:
                return open_bare_frames(view, origin, rebuildable) or _refuse(view, origin)
        return _refuse(view, origin)
    if container.open:
        view.spool()  # decoders seek, and tags may come last
        if rebuildable and container.open_rebuildable:
            return container.open_rebuildable(view, origin)
        return container.open(view, origin)
    assert container.parse, "a container with a magic has `parse` or `open`"
    stated_stop = stated_container_stop(view, origin)
    try:
        layout = _parse_past_repeats(view, container.parse, origin)
    except NoSamplesError as reason:
        return PackedSource(view, container.name, container.extension, str(reason), stated_stop)
    return PcmSource(view, container.name, container.extension, layout.audio, layout)


def _path_of(file: BinaryIO) -> Path | None:
    name = getattr(file, "name", None)
    return Path(os.fsdecode(name)) if isinstance(name, str | bytes | os.PathLike) else None


def _parse_past_repeats(view: View, parse: Callable[[View, int], PcmLayout], origin: int) -> PcmLayout:
    """Where libsndfile, and so sox, cannot seek back, each update of the header lands among the samples."""
    layout = parse(view, origin)
    if layout.start - origin > _SLACK_BYTES or view.read(layout.start, 8) != view.read(origin, 8):
        return layout
    header = view.read(origin, layout.start - origin)
    return parse(view, layout.start)._replace(repeated_header=header)


def _refuse(view: View, origin: int) -> NoReturn:
    if name := lossy_name(view, origin):
        could_be_raw = view.read(0, 1) in (b"\xff", b"\x0b")  # only a short sync word was seen
        if could_be_raw:
            raise _LossyOrRawError(*lossy_error(name, _RAW_ADVICE).args)
        raise lossy_error(name)
    if lists_no_track(view, origin):
        raise UnsupportedInputError(
            "it starts like MP4 or Matroska, but lists no track: it is damaged, or it is not an audio file"
        )
    raise MayBeRawError(f"it is not an audio file of a known format: {_SUPPORTED}")
