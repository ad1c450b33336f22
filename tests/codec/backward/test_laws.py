import io
from dataclasses import replace

import numpy as np
import pytest

import sparsecodec
from bitstream import g711
from sparsecodec.codec.backward.laws import amplitudes_of
from sparsecodec.codec.presets import PRESETS
from tests.tools.streams import decoded, encoded
from tests.tools.telephone import telephone_call, without_negative_zero


@pytest.mark.parametrize(("law", "unit"), [("ulaw", 4), ("alaw", 8)])
def test_amplitudes_are_those_of_g711(law, unit):
    codes = g711.from_ranks(np.arange(-128, 128, dtype=np.int8).tobytes(), law)
    assert np.abs(amplitudes_of(law) - np.frombuffer(g711.expand(codes, law), "<i2") / unit).max() <= 0.125
    assert (np.diff(amplitudes_of(law)) > 0).all()


@pytest.mark.parametrize("law", ["ulaw", "alaw"])
@pytest.mark.parametrize(("name", "channels"), [("fast", 1), ("high", 2)])
def test_amplitudes_predict_better_than_ranks(law, name, channels):
    source, preset = telephone_call(law, 8000, channels), PRESETS[name]
    stream = encoded(source, preset, frame_seconds=None)
    assert decoded(stream) == source
    ranks_only = replace(preset, effort=replace(preset.effort, expands_g711=False))
    assert len(stream) < 0.95 * len(encoded(source, ranks_only, frame_seconds=None))


def test_an_unused_negative_zero_is_left_out():
    both = telephone_call("ulaw", 8000)
    for source, law in (both[:-1] + b"\x7f", "ulaw"), (without_negative_zero(both), "ulaw-one-zero"):
        stream = encoded(source, frame_seconds=None)
        assert decoded(stream) == source
        assert sparsecodec.info(io.BytesIO(stream)).model["law"] == law
