"""`python -m bench clips`: short clips, each a file of its own, as a speech data set holds them."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np

from bench.sizes.coders import YARDSTICK, RoundTripError, our_coder, round_trip
from bench.sizes.options import presets_option
from bench.sizes.report import markdown_table
from bench.tracks import Track, make_track, read_audio
from sparsecodec.codec.presets import PRESETS
from sparsecodec.pipeline.user_text import FILE_ERRORS, cause_of, printable

_SHORTEST, _LONGEST = 0.2, 3.0  # seconds
_FAIR_FROM = 0.5  # seconds: below, a file's fixed bytes decide the worst case


def cut_clips(file: Path, count: int, scratch: Path) -> Iterator[Track]:
    """Of random lengths and from random places, the same in every run."""
    samples, audio = read_audio(file)
    rate = round(audio.sample_rate)
    if not rate or len(samples) < _LONGEST * rate:
        raise click.ClickException(printable(f"{file} holds less than {_LONGEST:g} s of audio"))
    rng = np.random.default_rng(0)
    for number in range(count):
        rows = max(round(rng.uniform(_SHORTEST, _LONGEST) * rate), 1)
        start = rng.integers(len(samples) - rows + 1)
        clip = samples[start : start + rows]
        yield make_track(f"clip {number}", clip, rate, audio.linear.width, scratch / f"{number}.wav")


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@presets_option([name for name in PRESETS if name != "paper"], "all but paper")
@click.option("--count", type=click.IntRange(1), default=300, show_default=True, help="The number of clips.")
def command(file: Path, presets: tuple[str, ...], count: int) -> None:
    """Sizes of random clips of 0.2 to 3 s from FILE, as shares of FLAC's. Every clip is decoded."""
    flac = YARDSTICK.find()
    if flac is None:
        raise click.ClickException("flac is not on PATH")
    coders = [flac, *(our_coder(PRESETS[name]) for name in presets)]
    with TemporaryDirectory() as scratch:
        try:
            clips = list(cut_clips(file, count, Path(scratch)))
            sizes = np.array([[round_trip(coder, clip).size for clip in clips] for coder in coders])
        except (*FILE_ERRORS, RoundTripError) as error:
            raise click.ClickException(printable(f"{file}: {cause_of(error, file)}")) from error
    flac_sizes, our_sizes = sizes[0], sizes[1:]
    shares = {"all clips together": our_sizes.sum(axis=1) / flac_sizes.sum()}
    is_fair = [clip.seconds >= _FAIR_FROM for clip in clips]
    if any(is_fair):
        shares[f"the worst clip of {_FAIR_FROM} s or more"] = (our_sizes / flac_sizes)[:, is_fair].max(axis=1)
    rows = [[name, *(f"{share:.3f}" for share in each)] for name, each in shares.items()]
    click.echo(markdown_table(["", *presets], rows))
