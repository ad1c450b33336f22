"""Turns sizes and times into the figures that are reported."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from bench.sizes.coders import YARDSTICK, Result
from bench.sizes.recorded import recorded_cpu
from bench.tracks import Track


@dataclass(frozen=True)
class Score:
    """One codec on one file, or on all of its files when `file` is None.

    Ratio and bits per sample are plain means over files; sizes and times are sums. The saving compares the
    mean bits per sample with FLAC's on the same files.
    """

    file: str | None
    codec: str
    files: int
    recorded: bool
    bytes: int
    ratio: float
    bits_per_sample: float
    audio_seconds: float
    encode_cpu_seconds: float | None
    decode_cpu_seconds: float | None
    encode_cpu_over_flac: float | None
    decode_cpu_over_flac: float | None
    percent_smaller_than_flac: float | None


def score_results(results: Sequence[Result]) -> tuple[list[Score], list[Score]]:
    """The score of every result, and that of every codec."""
    yardstick = {result.track: result for result in results if result.codec == YARDSTICK.label}
    by_codec: dict[str, list[Result]] = {}
    for result in results:
        by_codec.setdefault(result.codec, []).append(result)
    return (
        [_score(result.track.name, [result], yardstick) for result in results],
        [_score(None, group, yardstick) for group in by_codec.values()],
    )


def _score(file: str | None, results: Sequence[Result], yardstick: dict[Track, Result]) -> Score:
    codec, recorded = results[0].codec, results[0].recorded
    tracks = [result.track for result in results]
    encode_cpu = _total([result.encode_cpu for result in results])
    decode_cpu = _total([result.decode_cpu for result in results])
    flac_cpu = saving = None
    if all(track in yardstick for track in tracks):
        flac_results = [yardstick[track] for track in tracks]
        flac_cpu = _total([result.encode_cpu for result in flac_results])
        saving = 100 * (1 - _bits_per_sample(results) / _bits_per_sample(flac_results))
    return Score(
        file=file,
        codec=codec,
        files=len(results),
        recorded=recorded,
        bytes=sum(result.size for result in results),
        ratio=fmean(result.track.wav_size / result.size for result in results),
        bits_per_sample=_bits_per_sample(results),
        audio_seconds=sum(track.seconds for track in tracks),
        encode_cpu_seconds=encode_cpu,
        decode_cpu_seconds=decode_cpu,
        encode_cpu_over_flac=recorded_cpu(codec, tracks) if recorded else quotient(encode_cpu, flac_cpu),
        decode_cpu_over_flac=quotient(decode_cpu, flac_cpu),
        percent_smaller_than_flac=saving,
    )


def _bits_per_sample(results: Sequence[Result]) -> float:
    return fmean(8 * result.size / result.track.samples for result in results)


def quotient(dividend: float | None, divisor: float | None) -> float | None:
    """None when either figure is unknown."""
    return dividend / divisor if dividend is not None and divisor else None


def _total(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) if len(known) == len(values) else None
