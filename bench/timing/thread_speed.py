"""Two threads of one process beside two separate processes."""

import filecmp
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import sparsecodec
from bench.sizes.coders import RoundTripError


def _wall_seconds(preset: str | None, source: Path, threads: int, target: Path) -> float:
    """Encode with `preset`, or decode if it is None."""
    start = time.perf_counter()
    if preset:
        sparsecodec.encode_file(source, target, preset, threads=threads, overwrite=True)
    else:
        sparsecodec.decode_file(source, target, threads=threads, overwrite=True)
    return time.perf_counter() - start


def _warm_up(preset: str, wav: Path) -> None:
    sparsecodec.decompress(sparsecodec.compress(*sparsecodec.read_audio(wav, 0, 50_000), preset))


def thread_efficiency(wav: Path, preset: str, repeats: int) -> list[list[float]]:
    """For encoding and for decoding, the threads' throughput as a share of the processes', in each run.

    The two alternate, since a machine's speed drifts.
    """
    _warm_up(preset, wav)
    shares, source = [], wav
    context = multiprocessing.get_context("spawn")
    with (
        TemporaryDirectory() as scratch,
        ProcessPoolExecutor(2, context, _warm_up, (preset, wav)) as processes,
    ):
        for step, extension in (preset, ".spc"), (None, ".wav"):
            threaded, *apart = (Path(scratch, name + extension) for name in "abc")
            runs = []
            for _ in range(repeats):
                times = processes.map(partial(_wall_seconds, step, source, 1), apart)
                throughput = sum(1 / seconds for seconds in times)
                runs.append(1 / _wall_seconds(step, source, 2, threaded) / throughput)
            shares.append(runs)
            source = threaded
        if not filecmp.cmp(wav, source, shallow=False):
            raise RoundTripError("it decoded to other bytes")
    return shares
