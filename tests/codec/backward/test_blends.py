from dataclasses import replace

import numpy as np
import pytest

from bitstream.errors import DamagedStreamError
from bitstream.stream.fields import FieldReader, FieldWriter
from sparsecodec.codec.backward.blends import Blend, blended, read_blend, write_blend
from sparsecodec.codec.backward.chain import Reference
from sparsecodec.codec.model import BACKWARD
from sparsecodec.codec.payload_decoder import decode_channels
from sparsecodec.codec.presets import PRESETS
from tests.tools.payloads import audio_of, coloured_noise, payload_of, size_of
from tests.tools.sensors import spread_channels

HIGH = PRESETS["high"]
SPREAD = spread_channels(5000)


def test_a_blend_sums_delayed_channels_and_reads_zeros_outside():
    channels = {4: Reference(np.array([1, 2, 3, 4], np.int32), None)}
    assert blended(Blend(1, {4: {-1: 2, 2: -1, 5: 9}}), channels, 4).values.tolist() == [2, 3, 3.5, -1]


def test_a_blend_comes_back_from_its_fields():
    writer, blend = FieldWriter(), Blend(7, {3: {-3: -8192, 5: 1}, 0: {0: 77}})
    write_blend(writer, blend)
    assert read_blend(FieldReader(writer.data)) == blend


@pytest.mark.parametrize(
    ("numbers", "words"),
    [
        ((0, 0), "number of channels"),
        ((1, 13), "precision"),
        ((1, 0, 0, 512), "lags"),
        ((1, 0, 0, 1, 20000), "gain"),
        ((2, 0, 0, 1, 2, 0, 1, 2), "twice"),
    ],
)
def test_a_blend_out_of_bounds_is_refused(numbers, words):
    writer = FieldWriter()
    writer.number(*numbers)
    with pytest.raises(DamagedStreamError, match=words):
        read_blend(FieldReader(writer.data))


def test_a_mix_of_more_channels_than_there_are_references_is_predicted():
    without = replace(HIGH, effort=replace(HIGH.effort, finds_blends=False))
    assert size_of(SPREAD, HIGH) < size_of(SPREAD, without) - 4 * len(SPREAD) / 8


def test_a_blended_channel_can_be_decoded_alone():
    numbers, samples = decode_channels(payload_of(SPREAD, HIGH), audio_of(SPREAD), len(SPREAD), [11])
    assert np.array_equal(samples, SPREAD[:, numbers])


def test_unrelated_channels_get_no_blend():
    assert payload_of(coloured_noise(5000, 12), HIGH)[0] == BACKWARD
