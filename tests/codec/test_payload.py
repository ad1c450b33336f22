import numpy as np
import pytest

from corpus.signals import HARD_SIGNALS, hard_signal, music, white_noise
from sparsecodec.codec.backward import chain
from sparsecodec.codec.model import ORDERS
from sparsecodec.codec.presets import PRESETS
from tests.tools.payloads import coloured_noise, payload_of, size_of

MUSIC = music(16000)


def arrays_in(state):
    if isinstance(state, tuple):
        return [array for part in state for array in arrays_in(part)]
    return [state] if isinstance(state, np.ndarray) else []


def test_higher_presets_are_smaller():
    samples = music(40000)
    sizes = [size_of(samples, preset) for preset in ("fast", "normal", "high", "max")]
    assert sizes == sorted(sizes, reverse=True)
    assert sizes[0] < 0.55 * samples.nbytes


@pytest.mark.parametrize("preset", ["normal", "paper"])
def test_each_order_criterion_is_used(preset):
    payloads = [payload_of(MUSIC[:2000], preset, order=order) for order in ORDERS]
    assert len({payload[40:] for payload in payloads}) == len(ORDERS)
    assert max(map(len, payloads)) < 1.08 * min(map(len, payloads))


def test_normal_keeps_fewer_taps_than_it_considers():
    for taps in PRESETS["normal"].model.alone, PRESETS["normal"].model.paired:
        assert taps.active < taps.own + taps.behind + taps.ahead


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("length", [1, 2, 3, 15, 16, 17, 100])
def test_short_frames(preset, length):
    assert size_of(MUSIC[300 : 300 + length], preset) <= 4 * length + 1


@pytest.mark.parametrize("preset", ["fast", "high"])
def test_noise_is_kept_verbatim(preset):
    noise = white_noise(8000)
    assert size_of(noise, preset) <= noise.nbytes + 1


@pytest.mark.parametrize(
    ("preset", "bits"), [("normal", 16), *((name, 32) for name in PRESETS if name != "light")]
)
@pytest.mark.parametrize("name", HARD_SIGNALS)
def test_hard_signals_leave_every_filter_finite_and_normal(name, bits, preset, monkeypatch):
    states, run_channel = [], chain.run_channel

    def watched(track, first_filter, cascade, coder, *rest):
        states.append((first_filter, cascade, getattr(coder, "model", ())))
        return run_channel(track, first_filter, cascade, coder, *rest)

    monkeypatch.setattr(chain, "run_channel", watched)
    samples = hard_signal(name, 1000 if preset == "paper" else 12000, bits=bits)
    assert size_of(samples, preset) <= samples.nbytes + 1
    floats = [array for array in arrays_in(tuple(states)) if array.dtype.kind == "f"]
    assert floats
    for array in floats:
        assert np.isfinite(array).all()
        assert np.abs(array[array != 0]).min(initial=1) >= np.finfo(array.dtype).tiny


@pytest.mark.parametrize("name", ["dc", "tone", "square", "impulses"])
def test_simple_signals_are_small(name):
    samples = hard_signal(name, 30000)
    assert (
        size_of(samples)
        < {"dc": 0.001, "tone": 0.15, "square": 0.25, "impulses": 0.01}[name] * samples.nbytes
    )


@pytest.mark.parametrize("preset", ["fast", "high"])
@pytest.mark.parametrize("poison", [np.nan, np.inf, 1e30])
def test_diverged_filters_restart(preset, poison, monkeypatch):
    healthy, run_channel = size_of(MUSIC, preset), chain.run_channel

    def poisoned(track, first_filter, *rest):
        if rest[-1] == 0:
            first_filter.cross[:] = poison
        return run_channel(track, first_filter, *rest)

    monkeypatch.setattr(chain, "run_channel", poisoned)
    assert healthy < size_of(MUSIC, preset) < 1.05 * healthy


@pytest.mark.parametrize("preset", ["fast", "high"])
@pytest.mark.parametrize("value", [0, -1234])
def test_a_held_value_inside_a_frame_is_nearly_free(preset, value):
    paused = np.insert(MUSIC, [8003], np.full((100000, 2), value), axis=0)
    assert size_of(paused, preset) < size_of(MUSIC, preset) + 400


@pytest.mark.parametrize("preset", ["fast", "high"])
def test_unused_low_bits_may_change_often(preset):
    noise = coloured_noise(16384, level=4000)
    shifts = np.repeat(np.random.default_rng(0).integers(0, 7, (32, 2), np.int16), 512, axis=0)
    assert size_of(noise >> shifts << shifts, preset) < size_of(noise, preset) - 0.95 * shifts.sum() / 8


def test_copies_and_negations_are_nearly_free():
    left = MUSIC[:, 0]
    assert size_of(np.stack([left, left, -left, left * 0], axis=1)) < size_of(left) + 40


def test_a_channel_uses_the_earlier_one_that_helps():
    noise = coloured_noise(4000, 12)
    noise[:, 11] = noise[:, 2] - noise[:, 7] // 2 + np.random.default_rng(1).integers(-2, 3, 4000)
    assert size_of(noise) < size_of(noise[:, :11]) + 0.45 * size_of(noise[:, 11])


def test_a_channel_may_lead_its_reference():
    noise = coloured_noise(8005, 1)[:, 0]
    assert size_of(np.stack([noise[:-5], noise[5:]], axis=1)) < 1.15 * size_of(noise)


def test_the_most_channels():
    samples = coloured_noise(100, 1024, level=30)
    assert size_of(samples, "fast") < 0.7 * samples.nbytes
