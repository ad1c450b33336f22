"""The batch solvers' speed beside scikit-learn's, and `line_spectrum`'s time and memory."""

import multiprocessing
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from bench.papers.report import Settings, print_table
from sparsecodec import analysis, solvers

_RUNS = 30
_ROWS = 256
_COLUMNS = 1024
_NONZEROS = 32
_SAMPLES = 8192

_Call = Callable[[], object]


def compare_speed(settings: Settings) -> None:
    _beside_scikit_learn(settings)
    rows = []
    for tones, regular, refine in (
        (2, True, True),
        (10, True, True),
        (10, True, False),
        (50, True, True),
        (10, False, True),
    ):
        # A fresh process for each, so that the peak memory is its own.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            found, seconds, peak = pool.submit(_line_spectrum, tones, regular, refine, settings.seed).result()
        kind = ("regular" if regular else "irregular") + ("" if refine else ", unrefined")
        rows.append([kind, str(tones), str(found), f"{seconds:.2f}", f"{peak / 1e6:.0f}"])
    header = ["samples", "tones", "found", "CPU seconds", "peak MB of the process"]
    print_table(f"line_spectrum on {_SAMPLES} samples, nothing given", header, rows)


def _beside_scikit_learn(settings: Settings) -> None:
    from sklearn.linear_model import lars_path, orthogonal_mp

    rng = np.random.default_rng(settings.seed)
    A = rng.standard_normal((_ROWS, _COLUMNS))
    A /= np.linalg.norm(A, axis=0)
    clean = A[:, rng.choice(_COLUMNS, _NONZEROS, replace=False)] @ rng.standard_normal(_NONZEROS)
    rows = []
    for noise in (0.0, 0.01):
        b = clean + noise * rng.standard_normal(_ROWS)
        omp = (
            partial(solvers.orthogonal_matching_pursuit, A, b, _NONZEROS),
            partial(orthogonal_mp, A, b, n_nonzero_coefs=_NONZEROS),
        )
        path = partial(solvers.lasso_path, A, b), partial(lars_path, A, b, method="lasso", max_iter=5000)
        gaps = omp[0]().coefficients - omp[1](), path[0]().coefficients[-1] - path[1]()[2][:, -1]
        pairs: dict[str, tuple[_Call, _Call]] = {"OMP": omp, "LASSO path": path}
        for (name, pair), gap in zip(pairs.items(), gaps, strict=True):
            turns = [(_seconds(pair[0]), _seconds(pair[1])) for _ in range(settings.runs or _RUNS)]
            ours, theirs = np.median(turns, axis=0)
            times = f"{1e3 * ours:.1f}", f"{1e3 * theirs:.1f}", f"{theirs / ours:.2f}"
            rows.append([name, f"{noise:g}", *times, f"{np.abs(gap).max():.0e}"])
    header = ["solver", "noise", "ours (ms)", "scikit-learn (ms)", "times as fast", "largest difference"]
    print_table(f"Median CPU time on {_ROWS} × {_COLUMNS} with {_NONZEROS} non-zeros", header, rows)


def _seconds(call: _Call) -> float:
    began = time.process_time()
    call()
    return time.process_time() - began


def _line_spectrum(tones: int, regular: bool, refine: bool, seed: int) -> tuple[int, float, int]:
    """The number of tones found, the seconds taken, and the peak of resident bytes."""
    rng = np.random.default_rng(seed)
    times = np.arange(float(_SAMPLES)) if regular else np.sort(rng.uniform(0, _SAMPLES, _SAMPLES))
    angles = 2 * np.pi * (np.outer(times, rng.uniform(0, 0.49, tones)) + rng.random(tones))
    y = np.cos(angles) @ rng.uniform(0.3, 2, tones) + 0.1 * rng.standard_normal(_SAMPLES)
    line_spectrum = analysis.line_spectrum
    began = time.process_time()
    found = line_spectrum(y, times, refine=refine)
    return len(found), time.process_time() - began, _peak_bytes()


def _peak_bytes() -> int:
    if sys.platform == "linux":  # There, getrusage would report the parent's peak.
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
