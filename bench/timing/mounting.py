"""What reading through `spcodec mount` costs, for a WAV and a FLAC made of the CD tracks in FOLDER."""

import filecmp
import io
import os
import random
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import NamedTuple
from unittest.mock import patch

import click
import numpy as np

import sparsecodec
from bench.sizes.coders import RoundTripError
from bench.timing.mount_process import mounted
from bench.timing.process_cost import measured, read_cost
from bench.tracks import read_audio
from corpus.signals import wav_bytes
from sparsecodec.containers.flac import runs

_RATE = 44100
_FRAME_ROWS = 4 * _RATE  # of `normal`
_SMALL_READ = 64 << 10
_READERS = 8


class _Case(NamedTuple):
    source: Path
    stream: Path  # alone in its folder
    rows: int

    def scratch(self) -> Path:
        return Path(mkdtemp(dir=self.source.parent))


def _children_seconds() -> float:
    return sum(os.times()[2:4])


def _whole_file(case: _Case) -> str:
    """Both sides include their start and write a file. The reader's time counts against the mount."""
    folder = case.scratch()
    decode = ["-m", "spcodec", "decode", "-q", case.stream, folder / f"decoded{case.source.suffix}"]
    subprocess.run(measured([*map(str, decode)], folder / "cost"), check=True)
    with mounted(case.stream.parent, folder) as mount, (folder / "read").open("wb") as output:
        idle_seconds = mount.cpu_seconds
        children_before = _children_seconds()
        start = time.perf_counter()
        subprocess.run(["cat", mount.path / case.source.name], stdout=output, check=True)
        elapsed = time.perf_counter() - start
        seconds = mount.cpu_seconds + _children_seconds() - children_before
    if not filecmp.cmp(case.source, folder / "read", shallow=False):
        raise RoundTripError("the mount gave other bytes")
    ratio = seconds / read_cost(folder / "cost")[0]
    cores = (seconds - idle_seconds) / elapsed
    return f"a whole file ÷ decode: {ratio:.2f} (target: 1.3), on {cores:.1f} cores"


def _random_reads(case: _Case) -> str:
    """Each read opens the file, as `sparsecodec.read` does, and shares no frame with another."""
    size = case.source.stat().st_size
    step = 4 * size * _FRAME_ROWS // case.rows
    rng = random.Random(0)
    offsets = [start + rng.randrange(step // 4) for start in range(0, max(size - step, 1), step)]
    rng.shuffle(offsets)
    with mounted(case.stream.parent, case.scratch()) as mount:

        def through_the_mount(offset: int) -> None:
            with (mount.path / case.source.name).open("rb", buffering=0) as file:
                os.pread(file.fileno(), _SMALL_READ, offset)

        def one_frame(offset: int) -> None:
            first = offset * case.rows // size // _FRAME_ROWS * _FRAME_ROWS
            sparsecodec.read(case.stream, first, first + _FRAME_ROWS)

        seconds = []
        for read in through_the_mount, one_frame:
            read(size - _SMALL_READ // 2)  # It loads the kernels.
            start = mount.cpu_seconds + time.process_time()
            for offset in offsets:
                read(offset)
            seconds.append(mount.cpu_seconds + time.process_time() - start)
        frames = mount.frames_decoded / (len(offsets) + 1)
    ratio = seconds[0] / seconds[1]
    return f"64 KiB at a random place ÷ one frame: {ratio:.2f} (target: 3), with {frames:.2f} frames a read"


def _scanning(case: _Case) -> str:
    import mutagen

    with mounted(case.stream.parent, case.scratch()) as mount:
        subprocess.run(["ls", "-lR", mount.path], capture_output=True, check=True)
        listing = mount.frames_decoded
        mutagen.File(mount.path / case.source.name)
        tags = mount.frames_decoded - listing
    return f"frames decoded: {listing} for ls -lR (target: 0), {tags} for mutagen (target: 2)"


def _memory(case: _Case) -> str:
    """Each reader has a copy of its own, so that they share no frame."""
    archive = case.scratch()
    for number in range(_READERS):
        shutil.copyfile(case.stream, archive / f"{number}.spc")

    def read(path: Path) -> None:
        subprocess.run(["cat", path], stdout=subprocess.DEVNULL, check=True)

    with mounted(archive, case.scratch()) as mount, ThreadPoolExecutor(_READERS) as pool:
        list(pool.map(read, mount.path.iterdir()))
        return f"memory with {_READERS} readers: {mount.peak_megabytes:.0f} MB (target: 400)"


def _stream_size(path: Path) -> int:
    report = sparsecodec.encode_file(path, io.BytesIO(), verify=True)
    return report.target_size


def _recipe_cost(tracks: list[Path]) -> str:
    short = sum(map(_stream_size, tracks))
    with patch.object(runs, "RUN_BYTES", 1 << 30):
        long = sum(map(_stream_size, tracks))
    return f"short FLAC recipes add {short / long - 1:.3%} to the tracks' streams (target: 0.1 %)"


def _cases(tracks: list[Path], rows: int, folder: Path) -> list[_Case]:
    decoded = (read_audio(path) for path in tracks)
    music = [samples for samples, audio in decoded if (audio.channels, audio.width) == (2, 2)]
    if not music:
        raise click.UsageError("the folder has no FLAC of 16-bit stereo")
    wav = folder / "music.wav"
    wav.write_bytes(wav_bytes(np.resize(np.concatenate(music), (rows, 2)), _RATE))
    subprocess.run(["flac", "-s", wav], check=True)
    cases = []
    for source in wav, wav.with_suffix(".flac"):
        cases.append(_Case(source, Path(mkdtemp(dir=folder), "music.spc"), rows))
        sparsecodec.encode_file(source, cases[-1].stream)
    return cases


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--seconds", type=click.IntRange(5), default=300, show_default=True, help="The files' length.")
def command(folder: Path, seconds: int) -> None:
    tracks = sorted(folder.glob("*.flac"))
    with TemporaryDirectory() as scratch:
        for case in _cases(tracks, seconds * _RATE, Path(scratch)):
            for measure in _whole_file, _random_reads, _scanning, _memory:
                click.echo(f"{case.source.suffix[1:].upper()}: {measure(case)}")
    click.echo(_recipe_cost(tracks))
