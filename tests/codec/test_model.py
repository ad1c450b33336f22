import json
from dataclasses import replace

import pytest

from bitstream import limits
from bitstream.audio_format import AudioFormat
from bitstream.errors import DamagedStreamError, LimitExceededError, NewerVersionError
from bitstream.stream.fields import FieldReader, FieldWriter
from sparsecodec.codec.model import Refinement, Taps, describe_model, read_model, write_model
from sparsecodec.codec.presets import PRESETS, choose_preset

HIGH = PRESETS["high"].model


def written(model):
    writer = FieldWriter()
    write_model(writer, model)
    return bytes(writer.data)


@pytest.mark.parametrize(
    "preset", [each for each in PRESETS.values() if not each.is_forward], ids=lambda each: each.name
)
def test_a_model_comes_back_exactly(preset):
    assert read_model(FieldReader(written(preset.model))) == preset.model
    assert json.loads(json.dumps(describe_model(written(preset.model))))["order"] == preset.model.order


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"alone": Taps(limits.MAX_TAPS + 1, 0, 0, 8)}, LimitExceededError, "taps"),
        ({"paired": Taps(8, 8, 2**40, 8)}, LimitExceededError, "taps"),
        ({"references": limits.MAX_REFERENCES + 1}, LimitExceededError, "reference"),
        ({"refinements": (Refinement(limits.MAX_STAGE_LENGTH + 16, 0.1),)}, LimitExceededError, "length"),
        ({"refinements": (Refinement(16, 0.1),) * (limits.MAX_STAGES + 1)}, LimitExceededError, "stages"),
        ({"far_taps": limits.MAX_FAR_TAPS + 1}, LimitExceededError, "far taps"),
        ({"alone": Taps(8, 0, 0, 9)}, DamagedStreamError, "active"),
        ({"paired": Taps(0, 4, 4, 8)}, DamagedStreamError, "own past"),
        ({"pinned": 100}, DamagedStreamError, "pinned"),
        ({"forgetting": 1.0}, DamagedStreamError, "forgetting"),
        ({"reorder_every": 0}, DamagedStreamError, "reordering"),
        ({"refinements": (Refinement(0, 0.1),)}, DamagedStreamError, "length"),
    ],
)
def test_a_model_out_of_bounds_is_refused(change, error, words):
    with pytest.raises(error, match=words):
        read_model(FieldReader(written(replace(HIGH, **change))))


def test_an_unknown_predictor_asks_for_a_newer_version():
    with pytest.raises(NewerVersionError, match="predictor number 99"):
        read_model(FieldReader(b"\1\x63" + written(HIGH)[2:]))


@pytest.mark.parametrize("option", ["preset", "order", "predictor", "frame_seconds"])
def test_a_wrong_option_is_named(option):
    with pytest.raises(ValueError, match=option):
        choose_preset(**{option: 0})


@pytest.mark.parametrize("rate", [0, 0.5, 44100, 1e9])
@pytest.mark.parametrize("channels", [1, 2, 1024])
@pytest.mark.parametrize("seconds", [None, 1e-9, 1e300])
def test_frames_stay_within_the_limit(rate, channels, seconds):
    length = choose_preset("max", frame_seconds=seconds).frame_length(
        AudioFormat(rate, channels, "signed", 2, 16)
    )
    assert 1 <= length * channels <= limits.MAX_FRAME_SAMPLES
