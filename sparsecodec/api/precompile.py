"""Compiles every kernel ahead of use, by coding small signals that need them all."""

import io
import struct
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from bitstream.errors import SparseCodecError
from bitstream.native.code_cache import collect_used_entries
from sparsecodec.api.decode_files import decode_file
from sparsecodec.api.encode_files import encode_file
from sparsecodec.api.original_files import open_original
from sparsecodec.api.read_arrays import decompress
from sparsecodec.api.write_arrays import compress
from sparsecodec.codec.presets import PREDICTORS, PRESETS
from sparsecodec.codec.words import Samples

_RATE = 44100
_SLOW_ROWS = 2000  # for filters that are slow
_BLEND_ROWS = 4096  # A shorter frame gets no blend.


def compile_kernels(presets: Iterable[str] | None = None, *, all_predictors: bool = False) -> Path | None:
    """Compile the codec for this machine now, so that no later call has to.

    Parameters
    ----------
    presets : iterable of str, optional
        The presets to prepare. By default, all of them.
    all_predictors : bool
        Also prepare the filters that `predictor` can put in the place of GRLS.

    Returns
    -------
    pathlib.Path or None
        The folder that holds the compiled code, or None if no folder can be written.

    Examples
    --------
    >>> sparsecodec.compile_kernels(["normal"]).name
    'sparsecodec'
    """
    signals = _signals()
    for preset in PRESETS if presets is None else presets:
        for samples in signals:
            _round_trip(samples[:_SLOW_ROWS] if preset == "paper" else samples, preset)
        encode_file(_mu_law_file(), io.BytesIO(), preset, verify=True)
    for predictor in PREDICTORS if all_predictors else ():
        for preset in "normal", "high":
            _round_trip(signals[0][:_SLOW_ROWS], preset, predictor)
    flac = io.BytesIO()
    decode_file(io.BytesIO(compress(signals[0], _RATE, "fast")), flac, format="flac")
    stream = io.BytesIO()
    encode_file(io.BytesIO(flac.getvalue()), stream, "fast", verify=True, recovery=1)
    with open_original(io.BytesIO(stream.getvalue())) as original:
        original.read()
    return collect_used_entries()


def _signals() -> list[Samples]:
    rng = np.random.default_rng(0)
    loop = np.tile(rng.normal(0, 40, (9000, 2)).cumsum(axis=0), (4, 1))
    sources = rng.normal(0, 20, (_BLEND_ROWS, 11))
    mixed = np.column_stack([sources, sources.sum(axis=1)])
    counts = rng.integers(-20, 21, 3000).cumsum()
    return [
        loop.astype(np.int16),  # for far taps
        (loop[:3000] / 1e4).astype(np.float32),  # floats that use all their bits
        np.rint(np.pi * mixed.round()).astype(np.int32),  # a gain, and a channel that blends all the others
        (counts * 655373.3).astype(np.float32).astype(np.int32),  # integers that passed through float32
        np.rint(sources[:, 0].round() * np.repeat([1, 5.3], _BLEND_ROWS // 2)).astype(np.int16),  # two gains
        (counts * 0.37 + 1.1).astype(np.float32),  # a formula whose terms are fitted
        np.append(counts * 0.005 - 5.12, np.inf),  # a converter's counts with a gain, an offset and a patch
    ]


def _mu_law_file() -> io.BytesIO:
    """G.711 has a filter of its own, and comes only in files. This one is a Sun AU."""
    codes = np.arange(_SLOW_ROWS) % 100
    header = struct.pack(">4s5I", b".snd", 24, len(codes), 1, 8000, 1)  # offset, size, µ-law, rate, channels
    return io.BytesIO(header + codes.astype(np.uint8).tobytes())


def _round_trip(samples: Samples, preset: str, predictor: str | None = None) -> None:
    if not np.array_equal(decompress(compress(samples, _RATE, preset, predictor=predictor))[0], samples):
        raise SparseCodecError(f"the code compiled for {preset} does not give its samples back")
