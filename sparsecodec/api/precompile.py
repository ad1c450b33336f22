"""Compiles every kernel ahead of use, by coding small signals that need them all."""

import io
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from bitstream.errors import SparseCodecError
from bitstream.native.code_cache import collect_used_entries
from sparsecodec.api.decode_files import decode_file
from sparsecodec.api.encode_files import encode_file
from sparsecodec.api.read_arrays import decompress
from sparsecodec.api.write_arrays import compress
from sparsecodec.codec.presets import PREDICTORS, PRESETS
from sparsecodec.codec.words import Samples

_RATE = 44100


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
            _round_trip(samples[:2000] if preset == "paper" else samples, preset)
    for predictor in PREDICTORS if all_predictors else ():
        for preset in "normal", "high":
            _round_trip(signals[0][:2000], preset, predictor)
    flac, stream = io.BytesIO(), io.BytesIO()
    decode_file(io.BytesIO(compress(signals[0], _RATE, "fast")), flac, format="flac")
    encode_file(io.BytesIO(flac.getvalue()), stream, "fast", verify=True, recovery=1)
    return collect_used_entries()


def _signals() -> list[Samples]:
    """A loop, for far taps; floats that use all their bits; and mixed channels with unused values."""
    rng = np.random.default_rng(0)
    loop = np.tile(rng.normal(0, 40, (9000, 2)).cumsum(axis=0), (4, 1))
    mixed = rng.normal(0, 20, (3000, 3)) @ rng.normal(size=(3, 12)) + rng.normal(size=(3000, 12))
    return [
        loop.astype(np.int16),
        (loop[:3000] / 1e4).astype(np.float32),
        (3.7 * mixed.round()).astype(np.int32),
    ]


def _round_trip(samples: Samples, preset: str, predictor: str | None = None) -> None:
    if not np.array_equal(decompress(compress(samples, _RATE, preset, predictor=predictor))[0], samples):
        raise SparseCodecError(f"the code compiled for {preset} does not give its samples back")
