"""An audio file into a .spc."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import BinaryIO

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from bitstream.stream.packing import Packed
from bitstream.stream.records import LABEL, Frame, Header, check_audio
from bitstream.stream.sequential import StreamReader
from bitstream.stream.tag_edits import NO_EDITS, TagEdits
from sparsecodec.codec.presets import Preset, choose_preset
from sparsecodec.containers import Piece, Source, open_source
from sparsecodec.pipeline.file_lock import locked
from sparsecodec.pipeline.framing import choose_frames
from sparsecodec.pipeline.input_files import (
    File,
    check_unchanged,
    extension_of,
    is_path,
    is_seekable,
    name_of,
    naming,
    open_input,
    regular_status,
)
from sparsecodec.pipeline.record_decoder import DecodingPool
from sparsecodec.pipeline.record_encoder import encoding, preset_label
from sparsecodec.pipeline.recovery_output import share_of
from sparsecodec.pipeline.reports import Meter, Progress, Report, make_report
from sparsecodec.pipeline.safe_output import open_output
from sparsecodec.pipeline.stored_edits import edits_in
from sparsecodec.pipeline.thread_pool import ThreadBudget, Threads, as_budget
from sparsecodec.pipeline.verifying import verify_output


def encode_file(
    source: File,
    target: File,
    preset: str | Preset = "normal",
    *,
    order: str | None = None,
    predictor: str | None = None,
    frame_seconds: float | None = None,
    threads: Threads = None,
    verify: bool = False,
    overwrite: bool = False,
    raw: AudioFormat | None = None,
    progress: Progress | None = None,
    recovery: float = 0,
    audio_only: bool = False,
) -> Report:
    """Compress an audio file.

    Parameters
    ----------
    source : path or binary file object
        The audio file. It may be a pipe. A pipe that breaks off replaces no existing file.
    target : path or binary file object
        Where the .spc goes. A path gets its file only when that is whole.
    preset : str or Preset
        A name in `sparsecodec.codec.presets.PRESETS`, such as "light", "normal" or "max".
    order : {"pls", "bic", "blend"}, optional
        How the first filter chooses the number of taps that it trusts, in place of the preset's way.
    predictor : str, optional
        Another first filter than the preset's: a name in `sparsecodec.codec.presets.PREDICTORS`.
    frame_seconds : float, optional
        The length of a frame. Shorter frames seek faster and cost bits.
    threads : int or ThreadBudget, optional
        How many threads may work at once. By default, one for each CPU.
    verify : bool
        Decode the output and compare it with the source before it gets its name.
    overwrite : bool
        Without it, an existing path raises FileExistsError. The tag edits of a .spc that is replaced are kept
        if it has the same audio. If not, the report's notice names them.
    raw : AudioFormat, optional
        The layout of a source that has no header.
    progress : callable, optional
        Called as ``progress(done, total)`` after each frame, with sizes in uncompressed bytes.
    recovery : float
        Add this percentage of parity, from which `repair_file` rebuilds what a disk loses.
    audio_only : bool
        Of a FLAC keep only the audio and tags, not its exact bytes. That saves under 1 %.

    Returns
    -------
    Report
        The sizes and the length, and anything that the user should be told.

    Examples
    --------
    >>> report = sparsecodec.encode_file("take.wav", "copy.spc", verify=True)
    >>> report.frames, report.target_size < report.source_size
    (8000, True)
    """
    chosen = choose_preset(preset, order=order, predictor=predictor, frame_seconds=frame_seconds)
    how = EncodeOptions(
        chosen, as_budget(threads), share_of(recovery), progress, verify, overwrite, raw, audio_only
    )
    if not (overwrite and is_path(target) and os.path.isfile(target)):  # noqa: PTH113 (pathlib can raise)
        return encode_as(source, target, how)
    with locked(target):  # An edit that came meanwhile would be lost.
        old_edits = edits_in(target)
        if not old_edits:
            return encode_as(source, target, how)
        from sparsecodec.pipeline.carried_edits import carry_edits_if_same_audio

        path = source if is_path(source) and os.path.isfile(source) else None  # noqa: PTH113
        edits, warnings = carry_edits_if_same_audio(old_edits, target, path, raw)
        report = encode_as(source, target, replace(how, edits=edits))
    return replace(report, notice="; ".join(filter(None, (report.notice, *warnings))) or None)


@dataclass(frozen=True)
class EncodeOptions:
    """How a file is encoded. `frames_of` is a stream with its very samples, whose frames are taken over."""

    preset: Preset
    budget: ThreadBudget
    share: int  # of parity, in thousandths
    progress: Progress | None
    verify: bool = False
    overwrite: bool = False
    raw: AudioFormat | None = None
    audio_only: bool = False
    edits: TagEdits = NO_EDITS
    frames_of: StreamReader | None = None


def encode_as(source: File, target: File, how: EncodeOptions) -> Report:
    with naming(source), open_input(source) as file:
        if how.raw is not None:
            check_audio(how.raw)
        status = regular_status(file)
        start = file.tell() if is_seekable(file) else None
        with open_output(target, how.overwrite, status, inherit=source) as output:
            opened = open_source(file, how.raw, rebuildable=not how.audio_only)
            header = _header(opened, extension_of(source), how)
            pieces: Iterable[Piece] = opened.pieces(header.frame_length)
            if not how.frames_of:
                header, pieces = choose_frames(header, how.preset, pieces)
            read_back = output.temporary if how.verify else None
            size = header.expected_size
            meter = Meter(how.progress, 2 * size if size and read_back else size)
            with encoding(output, header, how.preset, how.budget, meter, how.edits) as encoder:
                encoder.verifies = how.verify and not read_back  # What went into a pipe cannot be read back.
                records = how.frames_of.records() if how.frames_of else ()
                frames = (record for record in records if isinstance(record, Frame))
                for piece in pieces:
                    encoder.add(piece, next(frames, None) if piece.is_audio else None)
                trailer = encoder.finish()
            if opened.is_cut_off and start is None and output.replaces_a_file():
                # The program that fed the pipe has failed, perhaps on the very file that we would replace.
                raise UnsupportedInputError(f"{opened.notice}; so {name_of(target)} was not replaced")
            if read_back:
                with DecodingPool(how.budget) as decoder:
                    verify_output(read_back, trailer, decoder, meter, _rewound(file, start))
            check_unchanged(status, regular_status(file))
            output.show_change_to_backups()
        size = trailer.totals.size
        if start is not None and not header.keeps_every_byte:
            size = file.seek(0, os.SEEK_END) - start
        notice = opened.notice_after(sum(trailer.index.sizes))
    return make_report(header.audio, trailer.totals.rows, size, output.size, notice=notice)


def _rewound(file: BinaryIO, start: int | None) -> BinaryIO | None:
    """None for a pipe, which cannot be read again."""
    if start is None:
        return None
    file.seek(start)
    return file


def _header(source: Source, extension: str, how: EncodeOptions) -> Header:
    preset = how.preset
    is_restored = source.exact or source.is_rebuildable or source.placement
    if not is_restored or not LABEL.fullmatch(extension[1:]) or extension.lower() == ".spc":
        extension = source.extension
    header = Header(
        source.audio,
        preset.frame_length(source.audio) if source.audio else 0,
        source.container,
        extension,
        preset_label(preset),
        source.exact,
        source.frames if source.audio else None,
        source.size,
        is_rebuildable=source.is_rebuildable,
        version=max(source.version, preset.format_version),
        recovery=how.share,
        description=Packed.pack(source.description) if source.description else None,
        placement=source.hashed_placement(),
    )
    if how.frames_of is None:
        return header
    donor = how.frames_of.header
    version = max(source.version, donor.version)
    return replace(header, frame_length=donor.frame_length, preset=donor.preset, version=version)
