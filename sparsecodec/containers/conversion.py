"""Writing samples into a container other than the one they came in, or a part of them into any."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import BinaryIO, NamedTuple

from bitstream import g711
from bitstream.audio_format import AudioFormat
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.container import Draft, FileEncoder
from sparsecodec.containers.excerpts import cut_to_excerpt
from sparsecodec.containers.formats import FORMATS, WRITERS, container_named
from sparsecodec.containers.pcm.encoder import PcmEncoder
from sparsecodec.containers.pcm.layout import NoSamplesError
from sparsecodec.containers.pcm.wav import DEFAULT_MASKS
from sparsecodec.containers.speakers import reordered
from sparsecodec.containers.stretches import Converted, FileParts, Held, Stretch
from sparsecodec.containers.tags.chunked import foreign_chunks
from sparsecodec.containers.tags.kept_bytes import KeptBytes
from sparsecodec.containers.tags.metadata import Metadata

_NAMES_SHOWN = 40
_ENDLESS_ROWS = 1 << 62


def write_audio(
    file: BinaryIO,
    format: str,
    audio: AudioFormat,
    frames: int | None,
    blocks: Iterable[bytes],
    kept: KeptBytes | None = None,
    *,
    excerpt: bool = False,
    start: int | None = None,
) -> str | None:
    """Write samples as a new file, with all of a source's tags and chunks that its format can hold.

    Parameters
    ----------
    file
        Where to write. If it can seek, the header is completed at the end. In a pipe the header has no MD5,
        and without `frames` no length.
    format
        "wav", "wave64", "aiff", "caf", "au", "sphere", "flac", "raw" (little-endian samples alone) or
        "headerless" (the samples as they are).
    audio, frames, blocks
        The layout of the samples, the number of rows if it is known, and the samples in whole rows.
    kept
        The source's bytes other than its samples.
    excerpt, start
        Whether the rows are only a part of the source, and the number of the first. Times, chapters, cue
        points and loops are moved by `start`. Without it they are left out.

    Returns
    -------
    str or None
        A warning that names what was left out, if anything was.

    Raises
    ------
    UnsupportedInputError
        If the format cannot hold the samples exactly.

    Examples
    --------
    >>> from sparsecodec.containers import write_audio
    >>> file = io.BytesIO()
    >>> write_audio(file, "wav", sparsecodec.AudioFormat(8000, 1, "signed", 2, 16), 3, [bytes(6)])
    >>> len(file.getvalue())
    50
    """
    if format not in WRITERS:
        *others, last = FORMATS
        raise ValueError(f"{format!r} is not a format: expected {', '.join(others)} or {last}")
    kept = kept or KeptBytes("raw", b"", b"")
    plan = _plan(format, Draft(audio, frames, kept.metadata(), kept), excerpt, start)
    _write(file, plan, blocks)
    return plan.notice


def converted_file(
    format: str, audio: AudioFormat, samples: Stretch, kept: KeptBytes
) -> tuple[FileParts, str | None]:
    """What `write_audio` would write and return, for a format that holds these samples in as many bytes."""
    rows = samples.size // audio.row_bytes
    plan = _plan(format, Draft(audio, rows, kept.metadata(), kept))

    def converted(data: bytes) -> bytes:
        return b"".join(plan.encoder.encode([plan.prepared(data)]))

    header = Held(plan.encoder.header(rows, finished=True))
    ending = Held(bytes(-samples.size % plan.alignment) + plan.trailer)
    return FileParts(
        header, Converted(samples, audio.row_bytes, audio.row_bytes, converted), ending
    ), plan.notice


class _Plan(NamedTuple):
    encoder: FileEncoder
    draft: Draft
    steps: list[Callable[[bytes], bytes]]  # that whole rows take before the encoder gets them
    notice: str | None
    alignment: int = 1
    trailer: bytes = b""

    def prepared(self, rows: bytes) -> bytes:
        for step in self.steps:
            rows = step(rows)
        return rows


def _plan(format: str, draft: Draft, is_excerpt: bool = False, start: int | None = None) -> _Plan:
    audio, rows, metadata, kept = draft
    writer = WRITERS[format]
    stored = None if is_excerpt else kept.stored_file() or _foreign_file(kept, metadata, audio, rows)
    if stored and (stored_audio := _fitting_samples(stored, format, audio)):
        return _stored_file_plan(stored, stored_audio, draft)
    left_out: list[str] = []
    if is_excerpt:
        metadata, left_out = cut_to_excerpt(metadata, start, rows or _ENDLESS_ROWS, audio.sample_rate)
    steps: list[Callable[[bytes], bytes]] = []
    order = metadata.channel_order
    if not writer.holds_any_channel_order and len(order) == audio.channels and order != sorted(order):
        steps.append(partial(reordered, audio=audio, order=order))
    if audio.is_companded and not writer.holds_companded:
        steps.append(partial(g711.expand, law=audio.kind))
        audio = audio.linear
    is_mask_implied = metadata.channel_mask is None and container_named(kept.container).implies_speakers
    if is_mask_implied and writer.holds_speakers and audio.channels > 2:
        metadata.channel_mask = DEFAULT_MASKS.get(audio.channels)
    draft = Draft(audio, rows, metadata, kept)
    encoder, rest = writer.start(draft)
    notice = _warning(left_out + _names(rest)) if writer.holds_tags else None
    return _Plan(encoder, draft, steps, notice, writer.alignment)


def _write(file: BinaryIO, plan: _Plan, blocks: Iterable[bytes]) -> None:
    encoder = plan.encoder
    draft = plan.draft
    size = 0

    def counted() -> Iterator[bytes]:
        nonlocal size
        for block in map(plan.prepared, blocks):
            size += len(block)
            yield block

    origin = file.tell() if _can_rewrite(file) else None
    header = encoder.header(draft.rows, finished=False)
    _write_all(file, header)
    for data in encoder.encode(counted()):
        _write_all(file, data)
    if draft.rows is not None or origin is not None:  # else padding would pass for a sample
        _write_all(file, bytes(-size % plan.alignment))
    _write_all(file, plan.trailer)
    if origin is not None:
        final = encoder.header(size // draft.audio.row_bytes, finished=True)
        if final != header:
            end = file.tell()
            file.seek(origin)
            _write_all(file, final)
            file.seek(end)


def _foreign_file(
    kept: KeptBytes, metadata: Metadata, audio: AudioFormat, rows: int | None
) -> KeptBytes | None:
    """The file that a FLAC was made from, unless the FLAC has been tagged, cut or resampled since."""
    found = foreign_chunks.file_in(kept.flac_blocks())
    if found is None or (found.rows, found.layout.audio.sample_rate) != (rows, audio.sample_rate):
        return None
    is_current = metadata.says_the_same(found.metadata())
    return KeptBytes(found.container.name, found.before, found.after) if is_current else None


def _fitting_samples(stored: KeptBytes, format: str, audio: AudioFormat) -> AudioFormat | None:
    """How the samples lay in a stored file, if it is of `format` and `audio` fits into it."""
    container = container_named(stored.container)
    if container.parse is None or container.format != format:
        return None
    try:
        layout = container.parse(View.of(stored.before), 0)
    except NoSamplesError:
        return None
    same_shape = (layout.audio.channels, layout.audio.width) == (audio.channels, audio.width)
    same_kind = (layout.audio.kind == "float") == (audio.kind == "float") and not layout.audio.is_companded
    return layout.audio if same_shape and same_kind and layout.start == len(stored.before) else None


def _stored_file_plan(stored: KeptBytes, stored_audio: AudioFormat, draft: Draft) -> _Plan:
    """For the file that a compressed source was made from."""
    said = stored.metadata()
    order = said.channel_order
    steps: list[Callable[[bytes], bytes]] = []
    if len(order) == draft.audio.channels > 2:
        inverse = sorted(range(len(order)), key=order.__getitem__)
        steps.append(partial(reordered, audio=draft.audio, order=inverse))
    encoder = PcmEncoder(draft.audio, stored_audio, lambda rows: stored.before)
    return _Plan(encoder, draft, steps, left_out_warning(draft.metadata.without(said)), trailer=stored.after)


def left_out_warning(rest: Metadata) -> str | None:
    return _warning(_names(rest))


def late_warning(notice: str | None, kept: KeptBytes, after: bytes) -> str | None:
    """`notice`, and what a conversion has missed because a pipe brought `after` only when it was done."""
    known = KeptBytes(*kept).metadata()  # without edits
    whole = KeptBytes(kept.container, kept.before, after).metadata()
    if names := _names(whole.without(known)):
        late = f"left out, because it follows the audio in a pipe: {', '.join(names[:_NAMES_SHOWN])}"
        return f"{notice}; {late}" if notice else late
    return notice


def _names(rest: Metadata) -> list[str]:
    names = [native.description for native in rest.natives if not native.is_told]
    names += [f"the tag {key}" for key in rest.grouped()]
    others = {
        "the picture": len(rest.pictures) == 1,
        "the pictures": len(rest.pictures) > 1,
        "the speaker positions": rest.channel_mask,
        "the mark of ambisonic B-format": rest.is_ambisonic,
    }
    return names + [name for name, is_there in others.items() if is_there]


def _warning(names: list[str]) -> str | None:
    if not names:
        return None
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return f"left out, because the output cannot hold it: {', '.join(names[:_NAMES_SHOWN])}{more}"


def _can_rewrite(file: BinaryIO) -> bool:
    """A file opened to append, as by a shell's `>>`, seeks and still writes at its end."""
    if not (hasattr(file, "seekable") and file.seekable()):
        return False
    if sys.platform != "win32":
        import fcntl

        try:
            return not fcntl.fcntl(file.fileno(), fcntl.F_GETFL) & os.O_APPEND
        except (OSError, AttributeError):  # it is in memory
            return True
    return "a" not in str(getattr(file, "mode", ""))


def _write_all(file: BinaryIO, data: bytes) -> None:
    """An unbuffered file may take only a part."""
    while data:
        written: int | None = file.write(data)
        data = b"" if written is None else data[written:]
