"""What sparsity is worth in predicting music: figures 6 and 8 of the GRLS paper, on short excerpts."""

from collections.abc import Callable
from functools import partial

import click
import numpy as np

from bench.papers.report import Estimate, Settings, print_table
from bitstream.array_types import Floats
from sparsecodec import read_audio
from sparsecodec.adaptive import RLS, AdaptiveFilter, GreedyRLS

_FORGETTING = 0.9965
_BLOCK = 900  # samples that share a Rice parameter in the paper
_SETTLING = 6 * _BLOCK
_COUNTED = 12 * _BLOCK
_COUNTS = 10, 20, 30, 50, 100
_CANDIDATES = 50, 100, 200, 400


def code_length(new_filter: Callable[[], AdaptiveFilter], samples: Floats) -> float:
    """Bits for each sample, estimated as the entropy of a two-sided geometric law fitted to each block."""
    errors = new_filter().run_signal(samples[:-1], samples[1:])[_SETTLING:]
    sizes = np.abs(np.rint(errors)).reshape(-1, _BLOCK).mean(axis=1)
    return float(
        np.mean(np.log2(sizes + np.hypot(1, sizes)) + sizes * np.arcsinh(1 / (sizes + 1e-9)) / np.log(2))
    )


def _excerpts(settings: Settings) -> list[Floats]:
    """From the middle of each file's first channel, as 16-bit values."""
    excerpts = []
    length = _SETTLING + _COUNTED + 1
    paths = sorted(settings.audio.glob("*.flac")) if settings.audio else []
    for path in paths:
        samples = 32768 * read_audio(path, dtype="float64", always_2d=True)[0][:, 0]
        excerpt = samples[max(len(samples) - length, 0) // 2 :][:length]
        if len(excerpt) == length and excerpt.any():
            excerpts.append(excerpt)
    return excerpts[: settings.runs]


def compare_predictors(settings: Settings) -> None:
    if len(excerpts := _excerpts(settings)) < 2:
        click.echo("The experiment `audio` needs --audio FOLDER, with two or more FLAC files of music.\n")
        return
    full = np.array([code_length(partial(RLS, 200, _FORGETTING), excerpt) for excerpt in excerpts])

    def relative(kind: Callable[..., AdaptiveFilter], *sizes: int, **options: object) -> str:
        lengths = [
            code_length(partial(kind, *sizes, _FORGETTING, **options), excerpt) for excerpt in excerpts
        ]
        share = Estimate.of(100 * np.array(lengths) / full)
        return f"{share.mean:.2f} ± {share.error:.2f}"

    unit = f"per cent of RLS on 200 lags, {len(excerpts)} excerpts"
    rows = [["RLS on the M nearest lags", *(relative(RLS, count) for count in _COUNTS)]]
    rows.append(
        ["the same, PLS", *(relative(GreedyRLS, m, m, order="pls", reorder_every=1 << 30) for m in _COUNTS)]
    )
    for name, order in ("GRLS, M of 200", None), ("the same, PLS", "pls"), ("the same, BIC", "bic"):
        rows.append([name, *(relative(GreedyRLS, 200, count, order=order) for count in _COUNTS)])
    print_table(f"Code length by the number of taps: {unit}", ["M", *map(str, _COUNTS)], rows)
    rows = [
        ["RLS on all N", *(relative(RLS, taps) for taps in _CANDIDATES)],
        ["GRLS, up to 50 of N, PLS", *(relative(GreedyRLS, taps, 50, order="pls") for taps in _CANDIDATES)],
    ]
    print_table(f"Code length by the number of candidates: {unit}", ["N", *map(str, _CANDIDATES)], rows)
