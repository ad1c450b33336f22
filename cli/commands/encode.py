"""`spcodec encode`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import click

import sparsecodec
from bitstream.audio_format import AudioFormat
from sparsecodec.codec.presets import ORDERS, PREDICTORS, PRESETS, Preset, choose_preset
from sparsecodec.pipeline.thread_pool import Threads

from ..console.messages import complain
from ..console.units import counted, shrinkage_text
from ..jobs.batch import Batch, batch_options, names_argument
from ..jobs.inputs import (
    SPC,
    STANDARD_STREAM,
    expanded,
    find_inputs,
    has_spc_name,
    is_audio,
    is_folder,
    may_be_audio,
    stem_of_source,
)
from ..jobs.job import Outcome, Progress
from ..jobs.outputs import choose_destination, force_option, output_option, planned, usage_error
from ..jobs.transfer import Transfer, reading, writing
from ..options.raw_options import RAW_OPTIONS, raw_audio, raw_options

_EXAMPLES = """\b
Examples:
  spcodec encode take.wav               write take.spc
  spcodec encode -p high a.flac b.spc   smaller, under another name
  spcodec encode *.wav                  one .spc for each
  spcodec encode -V music -o archive    mirror a folder, and verify it
  ffmpeg -i x.mkv -f wav - | spcodec encode - x.spc
  spcodec encode --raw-format s16le --sample-rate 500 --channels 8 ecg.bin
"""
_NAMES_SHOWN = 5


@dataclass(frozen=True)
class Encoding(Transfer):
    preset: Preset
    verify: bool
    raw: AudioFormat | None

    def write(self, threads: Threads, progress: Progress | None) -> Outcome:
        report = sparsecodec.encode_file(
            reading(self.source),
            writing(self.target),
            self.preset,
            threads=threads,
            verify=self.verify,
            overwrite=self.force,
            raw=self.raw,
            progress=progress,
        )
        sizes = report.source_size, report.target_size
        text = shrinkage_text(*sizes) + (", verified" if self.verify else "")
        return Outcome("done", text, (report.notice,) if report.notice else (), *sizes)

    def is_written(self, threads: Threads) -> bool:
        return sparsecodec.is_encoded(
            self.source, self.target, raw=self.raw, verify=self.verify, threads=threads
        )

    def failure(self, error: BaseException) -> Outcome:
        text = super().failure(error).text
        return Outcome("failed", f"{text} ({RAW_OPTIONS})" if "for raw PCM" in text else text)


@click.command(epilog=_EXAMPLES)
@names_argument("IN... [OUT.spc]")
@output_option
@click.option(
    "-p",
    "--preset",
    type=click.Choice(list(PRESETS)),
    default="normal",
    show_default=True,
    help="From fast to max, slower and smaller.",
)
@click.option("--order", type=click.Choice(ORDERS), help="How the number of trusted taps is chosen.")
@click.option(
    "--predictor", type=click.Choice(PREDICTORS), metavar="NAME", help=f"One of {', '.join(PREDICTORS)}."
)
@click.option("--frame-seconds", type=float, metavar="S", help="Shorter frames seek faster and cost bits.")
@click.option("-V", "--verify", is_flag=True, help="Decode the output and compare before it gets its name.")
@force_option
@batch_options
@raw_options
def encode(
    names: Sequence[str],
    output: str | None,
    preset: str,
    order: str | None,
    predictor: str | None,
    frame_seconds: float | None,
    verify: bool,
    force: bool,
    threads: int | None,
    quiet: bool,
    scheduler: str | None,
    raw_format: str | None,
    sample_rate: float | None,
    channels: int | None,
) -> None:
    """Compress audio files, and the audio in folders. Inputs are never changed or deleted.

    A second name is the output if it ends in .spc. `-` is standard input or output. An output that holds
    its source already is skipped, so running a command again resumes it.
    """
    raw = raw_audio(raw_format, sample_rate, channels)
    try:
        chosen = choose_preset(preset, order=order, predictor=predictor, frame_seconds=frame_seconds)
    except ValueError as error:
        raise usage_error(str(error).replace("frame_seconds", "--frame-seconds")) from error
    second_name = None
    if len(names) > 1 and (names[-1] == STANDARD_STREAM or has_spc_name(names[-1])):
        *names, second_name = names
    names = expanded(names)
    destination = choose_destination(names, second_name, output)
    found = find_inputs(names, may_be_audio if raw else is_audio, "audio")
    with planned(found, destination, lambda source: stem_of_source(source, is_raw=bool(raw)) + SPC) as pairs:
        _mention_left_out([name for name in found.others if may_be_audio(Path(name))])
        jobs = [Encoding(source, target, force, chosen, verify, raw) for source, target in pairs]
        Batch(threads, quiet, scheduler).run(jobs, found, "encoded")


def _mention_left_out(names: Sequence[str]) -> None:
    """Whoever deletes a folder after exit status 0 must know what of it is not in the archive."""
    for name in filter(is_folder, names):
        complain(f"{name}: left out: links to folders are not followed")
    if files := [name for name in names if not is_folder(name)]:
        more = ", ..." if len(files) > _NAMES_SHOWN else ""
        complain(
            f"{counted(len(files), 'file')} left out, not audio: {', '.join(files[:_NAMES_SHOWN])}{more}"
        )
