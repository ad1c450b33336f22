"""The options that describe PCM without a header."""

import math

import click

from bitstream.audio_format import AudioFormat, SampleKind
from bitstream.limits import MAX_CHANNELS

from ..jobs.batch import Command

RAW_OPTIONS = "--raw-format, --sample-rate and --channels"

_KINDS: dict[SampleKind, tuple[int, ...]] = {
    "signed": (8, 16, 24, 32),
    "unsigned": (8, 16, 24, 32),
    "float": (32, 64),
}
# ffmpeg's names, such as s16le.
_FORMATS = {
    f"{kind[0]}{bits}{order}": (kind, bits, order == "be")
    for kind, sizes in _KINDS.items()
    for bits in sizes
    for order in (("le", "be") if bits > 8 else ("",))
}


def raw_options(command: Command) -> Command:
    """Adds the options that `raw_audio` takes."""
    for option in (
        click.option("--channels", type=click.IntRange(1, MAX_CHANNELS), metavar="N", help="Of raw input."),
        click.option("--sample-rate", type=float, metavar="HZ", help="Of raw input."),
        click.option(
            "--raw-format",
            type=click.Choice(list(_FORMATS), case_sensitive=False),
            metavar="FORMAT",
            help="The input is raw PCM: s8, u8, or s16, s24, s32, u16, u24, u32, f32, f64 with le or be.",
        ),
    ):
        command = option(command)
    return command


def raw_audio(raw_format: str | None, sample_rate: float | None, channels: int | None) -> AudioFormat | None:
    if raw_format is None and sample_rate is None and channels is None:
        return None
    if raw_format is None or sample_rate is None or channels is None:
        raise click.UsageError(f"raw PCM needs all of {RAW_OPTIONS}")
    if not 0 < sample_rate < math.inf:
        raise click.UsageError("--sample-rate must be finite and above 0")
    kind, bits, big_endian = _FORMATS[raw_format]
    rate = int(sample_rate) if sample_rate.is_integer() else sample_rate
    return AudioFormat(rate, channels, kind, bits // 8, bits, big_endian)
