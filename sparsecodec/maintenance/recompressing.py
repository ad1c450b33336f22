"""Giving a .spc another preset or another amount of parity, in place."""

import tempfile
from collections.abc import Iterable
from dataclasses import replace
from typing import BinaryIO

from bitstream.errors import SparseCodecError
from bitstream.stream.indexed import IndexedStream
from bitstream.stream.records import Frame, Header
from bitstream.stream.sequential import StreamReader
from bitstream.stream.trailer import Trailer
from sparsecodec.codec.presets import PRESETS, Preset, choose_preset
from sparsecodec.containers import Piece, open_source
from sparsecodec.maintenance.in_place import opened
from sparsecodec.maintenance.rewrapping import rewrap
from sparsecodec.pipeline.file_bytes import file_bytes
from sparsecodec.pipeline.framing import choose_frames, in_frames
from sparsecodec.pipeline.input_files import FilePath
from sparsecodec.pipeline.original.original_file import recipe_table, uncached
from sparsecodec.pipeline.record_decoder import DecodingPool
from sparsecodec.pipeline.record_encoder import encoding, preset_label
from sparsecodec.pipeline.recovery_output import share_of
from sparsecodec.pipeline.reports import Meter, Progress, Report, make_report
from sparsecodec.pipeline.safe_output import Output
from sparsecodec.pipeline.thread_pool import Threads
from sparsecodec.pipeline.verifying import check_packets, verify_output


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
    A FLAC that release 2 stored also gets the short recipes that make seeking in `open_original` quick.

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
    chosen = None if preset is None else choose_preset(preset)
    wanted_share = None if recovery is None else share_of(recovery)
    with DecodingPool(threads, work_limit) as decoder, opened(path) as old:
        stream = check_packets(old.file)  # Before hours are spent, and even in a file that is done.
        share = stream.header.recovery if wanted_share is None else wanted_share
        if chosen and not force and _has_preset(stream.header, chosen):
            chosen = None
        shortens = _has_long_recipes(old.file)
        if chosen is None and share == stream.header.recovery and not shortens:
            return None
        meter = Meter(progress, 2 * stream.trailer.totals.size)
        with old.rewriting() as output:
            if shortens:
                written = _shorten(old.file, output, chosen, share, decoder, meter)
            elif chosen:
                written = _recode(StreamReader(old.file), output, chosen, share, decoder, meter)
            else:
                written = rewrap(old.file, output, stream.edits, share, meter)
            verify_output(output.written_path(), written, decoder, meter)
    return make_report(stream.header.audio, written.totals.rows, old.status.st_size, output.size)


def _has_preset(header: Header, preset: Preset) -> bool:
    """A header has only a preset's name, which says nothing of one that the caller has changed."""
    return header.audio is None or (header.preset == preset.name and preset == PRESETS.get(preset.name))


def _has_long_recipes(file: BinaryIO) -> bool:
    file.seek(0)
    stream = IndexedStream(file)
    return stream.header.is_rebuildable and recipe_table(uncached(stream)).has_long_recipe


def _recode(
    old: StreamReader, output: Output, preset: Preset, share: int, decoder: DecodingPool, meter: Meter
) -> Trailer:
    header = _recoded_header(old.header, preset, share)
    header, pieces = choose_frames(header, preset, in_frames(decoder.decode_stream(old), header))
    with encoding(output, header, preset, decoder.budget, meter, old.edits) as encoder:
        for piece in pieces:
            encoder.add(piece)
        written = encoder.finish()
        if written.digests != old.trailer.digests:
            raise SparseCodecError("its samples do not match its stored hashes")
    return written


def _shorten(
    file: BinaryIO, output: Output, preset: Preset | None, share: int, decoder: DecodingPool, meter: Meter
) -> Trailer:
    """The FLAC is rebuilt and taken apart anew. Without a preset, the coded frames are taken over."""
    old = StreamReader(file)
    with tempfile.TemporaryFile() as flac:
        flac.writelines(file_bytes(old.header, decoder.decode_stream(old)))
        flac.seek(0)
        source = open_source(flac, rebuildable=True)
        if not source.is_rebuildable or source.audio != old.header.audio:
            raise SparseCodecError("its FLAC is no longer taken apart as it was, so it was left as it is")
        header = _recoded_header(old.header, preset, share) if preset else replace(old.header, recovery=share)
        header = replace(header, rows=source.frames, size=source.size)
        pieces: Iterable[Piece] = source.pieces(header.frame_length)
        if preset:
            header, pieces = choose_frames(header, preset, pieces)
        file.seek(0)
        coded = (each for each in StreamReader(file).records() if isinstance(each, Frame))
        with encoding(
            output, header, preset or PRESETS["normal"], decoder.budget, meter, old.edits
        ) as encoder:
            for piece in pieces:
                encoder.add(piece, next(coded, None) if piece.is_audio and not preset else None)
            return encoder.finish()


def _recoded_header(old: Header, preset: Preset, share: int) -> Header:
    return replace(
        old,
        frame_length=preset.frame_length(old.audio) if old.audio else 0,
        preset=preset_label(preset),
        recovery=share,
        version=max(_version_of_source(old), preset.format_version),
    )


def _version_of_source(header: Header) -> int:
    """A compressed source's other bytes lie differently in each format. For the rest, the encoder decides."""
    return 1 if header.exact or header.container == "array" else header.version
