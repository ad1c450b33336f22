"""`python -m bench scale`: memory and time on long audio, and a stream past 4 GiB through pipes."""

import filecmp
import hashlib
import struct
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, NamedTuple

import click

from bench.timing.process_cost import measured, read_cost
from corpus.signals import SAMPLE_RATE, music, wav_bytes
from sparsecodec.codec.presets import PRESETS

_MOST_MEGABYTES = {"normal": 400, "max": 1000}  # on two threads
_MEMORY_GROWTH, _TIME_GROWTH = 1.1, 1.2  # what still counts as the same, and as linear
_CLIP_SECONDS = 21
_WAV_HEADER_SIZE = 44

_CHILD = """
import sys, sparsecodec
verb, source, target, preset = sys.argv[1:]
files = (sys.stdin.buffer, sys.stdout.buffer) if source == "-" else (source, target)
if verb == "encode":
    sparsecodec.encode_file(*files, preset, threads=2, overwrite=True)
else:
    sparsecodec.decode_file(*files, threads=2, overwrite=True)
"""


class Cost(NamedTuple):
    megabytes: float
    cpu_seconds: float
    wall_seconds: float

    def __str__(self) -> str:
        return f"{self.megabytes:.0f} MB, {self.cpu_seconds:.1f} s CPU, {self.wall_seconds:.1f} s wall"


class Run:
    """One call on two threads, in a process of its own so that its peak memory is its own."""

    def __init__(
        self, verb: str, preset: str, files: tuple[Path, Path] | None = None, stdin: IO[bytes] | None = None
    ) -> None:
        self._verb, self._start = verb, time.perf_counter()
        self._folder = TemporaryDirectory()
        self._report = Path(self._folder.name, "cost")
        self.process = subprocess.Popen(
            measured(["-c", _CHILD, verb, *(files or ("-", "-")), preset], self._report),
            stdin=None if files else stdin or subprocess.PIPE,
            stdout=None if files else subprocess.PIPE,
        )

    def finish(self) -> Cost:
        with self._folder:
            if self.process.wait():
                raise click.ClickException(f"{self._verb} failed")
            seconds, megabytes = read_cost(self._report)
        return Cost(megabytes, seconds, time.perf_counter() - self._start)


def _wav_header(bits: int, size: int | None) -> bytes:
    """Without `size`, as ffmpeg writes it into a pipe."""
    plain = wav_bytes(music(1, bits=bits), bits=bits)
    sizes = (0xFFFFFFFF, 0xFFFFFFFF) if size is None else (size + _WAV_HEADER_SIZE - 8, size)
    return struct.pack("<4sI32sI", plain[:4], sizes[0], plain[8:40], sizes[1])


def round_trip_file(minutes: float, preset: str, clip: bytes, folder: Path) -> tuple[Cost, Cost]:
    """Encode and decode `clip`, looped to that length."""
    source, packed, unpacked = (folder / name for name in ("source.wav", "packed.spc", "unpacked.wav"))
    size = 4 * round(60 * minutes * SAMPLE_RATE)
    with source.open("wb") as file:
        file.write(_wav_header(16, size if size < 0xFFFFFF00 else None))
        file.writelines(clip[: size - done] for done in range(0, size, len(clip)))
    costs = (
        Run("encode", preset, (source, packed)).finish(),
        Run("decode", preset, (packed, unpacked)).finish(),
    )
    filecmp.clear_cache()
    if not filecmp.cmp(source, unpacked, shallow=False):
        raise click.ClickException(f"{minutes:g} minutes decoded to other bytes")
    return costs


def _long_wav(size: int) -> Iterator[bytes]:
    """Music at both ends. Between them a new constant every 4 s: cheap to code, and wrong if misplaced."""
    clip = music(4 * SAMPLE_RATE, bits=32).astype("<i4").tobytes()
    yield _wav_header(32, None) + clip
    for number in range(size // len(clip)):
        yield struct.pack("<2i", number, -number) * (len(clip) // 8)
    yield clip


def round_trip_pipes(size: int, preset: str) -> tuple[int, Cost, Cost]:
    """Feed more than `size` bytes to an encoder that feeds a decoder, and compare what comes out."""
    encoder = Run("encode", preset)
    decoder = Run("decode", preset, stdin=encoder.process.stdout)
    inlet, link, outlet = encoder.process.stdin, encoder.process.stdout, decoder.process.stdout
    assert inlet and link and outlet
    link.close()
    sent, received, count = hashlib.sha256(), hashlib.sha256(), 0

    def feed() -> None:
        with inlet:
            for block in _long_wav(size):
                sent.update(block)
                inlet.write(block)

    with ThreadPoolExecutor(1) as feeder, outlet:
        feeding = feeder.submit(feed)
        while block := outlet.read(1 << 20):
            received.update(block)
            count += len(block)
        costs = encoder.finish(), decoder.finish()
        feeding.result()
    if sent.digest() != received.digest():
        raise click.ClickException("the piped stream decoded to other bytes")
    return count, *costs


def misses(preset: str, minutes: tuple[float, float], short: Cost, long: Cost) -> Iterator[str]:
    peak = max(short.megabytes, long.megabytes)
    if peak > _MOST_MEGABYTES.get(preset, peak):
        yield f"takes {peak:.0f} MB, more than {_MOST_MEGABYTES[preset]}"
    if long.megabytes > _MEMORY_GROWTH * short.megabytes:
        yield "takes more memory on the longer audio"
    if long.cpu_seconds / minutes[1] > _TIME_GROWTH * short.cpu_seconds / minutes[0]:
        yield "takes more time per minute on the longer audio"


@click.command()
@click.option("-p", "--preset", type=click.Choice(list(PRESETS)), default="normal", show_default=True)
@click.option(
    "--minutes",
    type=click.FloatRange(0, min_open=True),
    nargs=2,
    default=(6, 60),
    show_default=True,
    help="The shorter and the longer CD audio.",
)
@click.option(
    "--pipe-gib",
    type=click.FloatRange(0),
    default=4.1,
    show_default=True,
    help="The piped stream; 0 for none.",
)
def command(preset: str, minutes: tuple[float, float], pipe_gib: float) -> None:
    """Peak memory and time on two threads. Results are decoded and compared. A missed target fails."""
    clip = music(_CLIP_SECONDS * SAMPLE_RATE).astype("<i2").tobytes()
    costs = []
    with TemporaryDirectory() as scratch:
        round_trip_file(min(minutes[0], 0.05), preset, clip, Path(scratch))  # Compiling is not measured.
        for length in minutes:
            costs.append(round_trip_file(length, preset, clip, Path(scratch)))
            click.echo(f"{preset}, {length:g} minutes: encode {costs[-1][0]}; decode {costs[-1][1]}")
    if pipe_gib:
        size, encoding, decoding = round_trip_pipes(round(pipe_gib * 2**30), preset)
        click.echo(f"{size} bytes came back through pipes: encode {encoding}; decode {decoding}")
    missed = [
        f"{verb} {miss}"
        for verb, short, long in zip(("encoding", "decoding"), *costs, strict=True)
        for miss in misses(preset, minutes, short, long)
    ]
    if missed:
        raise click.ClickException("; ".join(missed))
