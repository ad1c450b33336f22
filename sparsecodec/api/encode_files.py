"""An audio file into a .spc."""

import os
from dataclasses import replace
from typing import BinaryIO

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from bitstream.stream.records import LABEL, Header, check_audio
from sparsecodec.codec.presets import Preset, choose_preset
from sparsecodec.containers import Source, open_source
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
from sparsecodec.pipeline.record_decoder import DecodingPool
from sparsecodec.pipeline.record_encoder import encoding, preset_label
from sparsecodec.pipeline.recovery_output import share_of
from sparsecodec.pipeline.reports import Meter, Progress, Report, make_report
from sparsecodec.pipeline.safe_output import open_output
from sparsecodec.pipeline.thread_pool import Threads, as_budget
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
    budget = as_budget(threads)
    share = share_of(recovery)
    with naming(source), open_input(source) as file:
        if raw is not None:
            check_audio(raw)
        status = regular_status(file)
        start = file.tell() if is_seekable(file) else None
        with open_output(target, overwrite, status, inherit=source) as output:
            opened = open_source(file, raw, rebuildable=not audio_only)
            header = replace(_header(opened, extension_of(source), chosen), recovery=share)
            read_back = output.temporary if verify else None
            size = header.expected_size
            meter = Meter(progress, 2 * size if size and read_back else size)
            with encoding(output, header, chosen, budget, meter) as encoder:
                encoder.verifies = verify and not read_back  # What went into a pipe cannot be read back.
                for piece in opened.pieces(header.frame_length):
                    encoder.add(piece)
                trailer = encoder.finish()
            if opened.is_cut_off and start is None and output.replaces_a_file():
                # The program that fed the pipe has failed, perhaps on the very file that we would replace.
                raise UnsupportedInputError(f"{opened.notice}; so {name_of(target)} was not replaced")
            if read_back:
                with DecodingPool(budget) as decoder:
                    verify_output(read_back, trailer, decoder, meter, _rewound(file, start))
            check_unchanged(status, regular_status(file))
            output.show_change_to_backups()
        size = trailer.totals.size if header.exact or start is None else file.seek(0, os.SEEK_END) - start
    return make_report(header.audio, trailer.totals.rows, size, output.size, notice=opened.notice)


def _rewound(file: BinaryIO, start: int | None) -> BinaryIO | None:
    """None for a pipe, which cannot be read again."""
    if start is None:
        return None
    file.seek(start)
    return file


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
