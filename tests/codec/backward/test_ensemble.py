from dataclasses import replace

import pytest

import sparsecodec
from bitstream.errors import DamagedStreamError, LimitExceededError
from bitstream.stream.fields import FieldReader, FieldWriter
from corpus.signals import music
from sparsecodec.codec.model import Taps, read_model, write_model
from sparsecodec.codec.presets import PRESETS, Preset, choose_preset
from tests.tools.payloads import size_of

MAX = replace(PRESETS["max"].model, far_taps=0)


def test_the_mix_beats_every_member():
    samples = music(20000)
    alone = [size_of(samples, Preset("one", 30, member)) for member in MAX.members()]
    assert size_of(samples, Preset("all", 30, MAX)) < min(alone)
    assert size_of(samples, Preset("two", 30, replace(MAX, companions=MAX.companions[1:2]))) < alone[0]


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"companions": MAX.companions[:1] * 4}, LimitExceededError, "companions"),
        ({"learn_every": 2}, DamagedStreamError, "every sample"),
        ({"predictor": "rls"}, DamagedStreamError, "GRLS"),
        ({"pinned": 6}, DamagedStreamError, "pinned"),
        ({"companions": (replace(MAX.companions[0], alone=Taps(4, 0, 0, 5)),)}, DamagedStreamError, "active"),
    ],
)
def test_companions_out_of_bounds_are_refused(change, error, words):
    writer = FieldWriter()
    write_model(writer, replace(MAX, **change))
    with pytest.raises(error, match=words):
        read_model(FieldReader(writer.data))


def test_another_predictor_runs_alone():
    assert not choose_preset("max", predictor="rls").model.companions


@pytest.mark.parametrize(("preset", "version"), [("normal", 1), ("max", 2)])
def test_the_preamble_names_format_2_only_for_an_ensemble(preset, version):
    assert sparsecodec.compress(music(600), 44100, preset, frame_seconds=0.005)[4] == version
