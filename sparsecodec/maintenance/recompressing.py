"""Giving a .spc another preset or another amount of parity, in place."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from bitstream.errors import SparseCodecError
from bitstream.stream.records import Header
from bitstream.stream.sequential import StreamReader
from sparsecodec.api.decode_files import check_file
from sparsecodec.api.encode_files import preset_label
from sparsecodec.codec.presets import PRESETS, Preset, choose_preset
from sparsecodec.containers import Piece
from sparsecodec.maintenance.in_place import opened
from sparsecodec.maintenance.rewrapping import rewrap
from sparsecodec.pipeline.input_files import FilePath
from sparsecodec.pipeline.record_decoder import Record, decode_stream
from sparsecodec.pipeline.record_encoder import Encoder
from sparsecodec.pipeline.recovery_output import share_of, with_recovery
from sparsecodec.pipeline.reports import Meter, Progress, Report
from sparsecodec.pipeline.safe_output import Output
from sparsecodec.pipeline.thread_pool import OrderedPool, ThreadBudget, Threads, as_budget


def recompress_file(
    path: FilePath,
    preset: str | Preset | None = None,
    *,
    recovery: float | None = None,
    force: bool = False,
    threads: Threads = None,
    progress: Progress | None = None,
    work_limit: bool = True,
) -> Report | None:
    """Recode a .spc in place. It is replaced only when the new file has decoded to the stored hashes.

    All but the coding of the samples stays: the source's other bytes, edited tags and the amount of parity.

    Parameters
    ----------
    path : str or path
        The file. A damaged one raises `DamagedStreamError`, and is left as it is.
    preset : str or Preset, optional
        None keeps the frames as they are.
    recovery : float, optional
        Parity for `repair_file`, in percent. 0 removes it, and None keeps the present amount.
    force : bool
        Recode even if the file has this preset.
    threads, progress, work_limit
        As for `check_file`.

    Returns
    -------
    Report or None
        Its `source_size` and `target_size` are those of the old and the new .spc. None if it was so already.

    Examples
    --------
    >>> _ = Path("safe.spc").write_bytes(Path("take.spc").read_bytes())
    >>> sparsecodec.recompress_file("safe.spc", "fast", recovery=3).frames
    8000
    >>> sparsecodec.recompress_file("safe.spc", "fast") is None, sparsecodec.info("safe.spc").recovery
    (True, 3.0)
    """
    chosen, budget = None if preset is None else choose_preset(preset), as_budget(threads)
    wanted_share = None if recovery is None else share_of(recovery)
    with opened(path) as old:
        stream = StreamReader(old.file)
        for _ in stream.records():  # Damage is refused before hours are spent, even in a file that is done.
            pass
        share = stream.header.recovery if wanted_share is None else wanted_share
        if chosen and not force and _has_preset(stream.header, chosen):
            chosen = None
        if chosen is None and share == stream.header.recovery:
            return None
        meter = Meter(progress, 2 * stream.trailer.totals.size)
        with old.rewriting() as output:
            if chosen:
                _recode(StreamReader(old.file), output, chosen, share, budget, meter, work_limit)
            else:
                rewrap(old.file, output, stream.edits, share, meter)
            report = _verify(output.written_path(), budget, meter, work_limit)
    return replace(report, source_size=old.status.st_size, target_size=output.size)


def _has_preset(header: Header, preset: Preset) -> bool:
    """A header has only a preset's name, which says nothing of one that the caller has changed."""
    return header.audio is None or (header.preset == preset.name and preset == PRESETS.get(preset.name))


def _recode(
    old: StreamReader,
    output: Output,
    preset: Preset,
    share: int,
    budget: ThreadBudget,
    meter: Meter,
    work_limit: bool,
) -> None:
    audio = old.header.audio
    length = preset.frame_length(audio) if audio else 0
    header = replace(
        old.header,
        frame_length=length,
        preset=preset_label(preset),
        recovery=share,
        version=max(_version_of_source(old.header), preset.format_version),
    )
    with (
        OrderedPool[Piece](budget) as decoders,
        OrderedPool[Record](budget) as encoders,
        with_recovery(output, share) as sink,
    ):
        encoder = Encoder(sink, header, preset, encoders, meter, edits=old.edits)
        for piece in _recut(
            decode_stream(old, decoders, work_limit), length * audio.row_bytes if audio else 0
        ):
            encoder.add(piece)
        if encoder.finish().digests != old.trailer.digests:
            raise SparseCodecError("its samples do not match its stored hashes")


def _version_of_source(header: Header) -> int:
    """A compressed source's other bytes lie differently in each format. For the rest, the encoder decides."""
    return 1 if header.exact or header.container == "array" else header.version


def _recut(pieces: Iterable[Piece], frame_size: int) -> Iterator[Piece]:
    """The same source, with its audio in pieces of `frame_size` bytes."""
    waiting = bytearray()
    for piece in pieces:
        if piece.is_audio:
            waiting += piece.data
        while waiting and (len(waiting) >= frame_size or not piece.is_audio):
            yield Piece(True, bytes(waiting[:frame_size]))
            del waiting[:frame_size]
        if not piece.is_audio:
            yield piece
    yield Piece(True, bytes(waiting))


def _verify(path: Path, budget: ThreadBudget, meter: Meter, work_limit: bool) -> Report:
    """The new file has the old one's hashes, so checking it compares the two."""
    written = meter.done
    try:
        return check_file(
            path,
            threads=budget,
            work_limit=work_limit,
            progress=lambda done, _: meter.advance(written + done - meter.done),
        )
    except SparseCodecError as error:
        raise type(error)(f"its new form failed verification: {error.args[0]}") from None
