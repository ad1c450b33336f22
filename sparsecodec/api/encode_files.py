"""An audio file into a .spc."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from bitstream.audio_format import AudioFormat
from bitstream.errors import SparseCodecError, UnsupportedInputError
from bitstream.stream.records import LABEL, Header, check_audio
from bitstream.stream.sequential import StreamReader
from bitstream.stream.trailer import Trailer
from sparsecodec.api.existing_outputs import holds
from sparsecodec.codec.presets import Preset, choose_preset
from sparsecodec.containers import Piece, Source, open_source
from sparsecodec.pipeline.file_bytes import file_bytes
from sparsecodec.pipeline.input_files import (
    File,
    check_unchanged,
    extension_of,
    is_seekable,
    name_of,
    naming,
    open_input,
    regular_status,
)
from sparsecodec.pipeline.record_decoder import Record, decode_stream
from sparsecodec.pipeline.record_encoder import Encoder
from sparsecodec.pipeline.recovery_output import share_of, with_recovery
from sparsecodec.pipeline.reports import Meter, Progress, Report, make_report
from sparsecodec.pipeline.safe_output import open_output
from sparsecodec.pipeline.thread_pool import OrderedPool, Threads, as_budget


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
        Without it, an existing path raises FileExistsError.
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
    budget, share = as_budget(threads), share_of(recovery)
    with naming(source), open_input(source) as file:
        if raw is not None:
            check_audio(raw)
        status, start = regular_status(file), file.tell() if is_seekable(file) else None
        with open_output(target, overwrite, status, inherit=source) as output:
            opened = open_source(file, raw, rebuildable=not audio_only)
            header = replace(_header(opened, extension_of(source), chosen), recovery=share)
            # What went into a pipe cannot be read back, so there each frame is verified as it is coded.
            read_back, size = output.temporary if verify else None, header.expected_size
            meter = Meter(progress, 2 * size if size and read_back else size)
            with OrderedPool[Record](budget) as pool, with_recovery(output, share) as sink:
                encoder = Encoder(sink, header, chosen, pool, meter, verify=verify and not read_back)
                for piece in opened.pieces(header.frame_length):
                    encoder.add(piece)
                trailer = encoder.finish()
            if opened.is_cut_off and start is None and output.replaces_a_file():
                # The program that fed the pipe has failed, perhaps on the very file that we would replace.
                raise UnsupportedInputError(f"{opened.notice}; so {name_of(target)} was not replaced")
            if read_back:
                if start is not None:
                    file.seek(start)
                _verify(read_back, trailer, None if start is None else file, budget, meter)
            check_unchanged(status, regular_status(file))
            output.show_change_to_backups()
        size = trailer.totals.size if header.exact or start is None else file.seek(0, os.SEEK_END) - start
    return make_report(header.audio, trailer.totals.rows, size, output.size, notice=opened.notice)


def _header(source: Source, extension: str, preset: Preset) -> Header:
    is_restored = source.exact or source.is_rebuildable
    if not is_restored or not LABEL.fullmatch(extension[1:]) or extension.lower() == ".spc":
        extension = source.extension
    return Header(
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
    )


def preset_label(preset: Preset) -> str:
    return preset.name if LABEL.fullmatch(preset.name) else "custom"


def _verify(path: Path, trailer: Trailer, source: BinaryIO | None, threads: Threads, meter: Meter) -> None:
    """A source that cannot be read again is stood in for by the hash that was taken as it passed."""

    def metered(pieces: Iterable[Piece]) -> Iterator[Piece]:
        for piece in pieces:
            yield piece
            meter.advance(len(piece.data))

    try:
        with path.open("rb") as file, OrderedPool[Piece](threads) as pool:
            stream = StreamReader(file)
            pieces = metered(decode_stream(stream, pool))
            if source is None:
                size = sum(map(len, file_bytes(stream.header, pieces)))
                same = size == trailer.totals.size or stream.header.is_rebuildable
            else:
                same = holds(stream, source, pieces)
    except SparseCodecError as error:
        raise type(error)(f"its output failed verification: {error}") from None
    if not same or stream.trailer != trailer:
        raise SparseCodecError("its output failed verification: it decodes to other bytes")
