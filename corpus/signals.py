"""Seeded synthetic signals: something like music, and the signals that break predictors.

Each is an array of rows × channels of signed integers, `bits` wide and right-justified: int8 up to 8 bits,
int16 up to 16, int32 beyond. Sines and exponentials come from the platform's libm, so a sample may round
differently on another machine: store a signal, or its hash, when the very bytes matter.
"""

import io
import wave
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.signedinteger[Any]]
Wave = NDArray[np.float64]

SAMPLE_RATE = 44100
_NOTE_SECONDS = 0.25
_VOICES = ((110.0, 4), (220.0, 2), (440.0, 1))  # lowest note in Hz, and beats per note
_PENTATONIC_SEMITONES = (0, 3, 5, 7, 10, 12, 15, 17)


def music(
    frames: int, channels: int = 2, bits: int = 16, *, seed: int = 0, sample_rate: int = SAMPLE_RATE
) -> Samples:
    """Three plucked voices and a drum, each reaching every channel with its own gain and delay.

    A noise floor 70 dB down keeps it from being far more predictable than a recording.
    """
    rng = np.random.default_rng(seed)
    note_frames = max(1, round(_NOTE_SECONDS * sample_rate))
    longest_delay = 12
    length = frames + longest_delay
    voices = [_melody(length, note_frames * hold, base / sample_rate, rng) for base, hold in _VOICES]
    voices.append(_drum(length, 2 * note_frames, rng))
    mix = rng.normal(scale=3e-4, size=(frames, channels))
    for channel in range(channels):
        for voice in voices:
            delay = rng.integers(longest_delay)
            mix[:, channel] += rng.uniform(0.05, 0.15) * voice[delay : delay + frames]
    return _quantise(mix, bits)


def white_noise(frames: int, channels: int = 2, bits: int = 16, *, seed: int = 0) -> Samples:
    """Every bit random: nothing can compress it."""
    return _quantise(np.random.default_rng(seed).uniform(-1, 1, (frames, channels)), bits)


def hard_signal(name: str, frames: int, channels: int = 2, bits: int = 16, *, seed: int = 0) -> Samples:
    """One of `HARD_SIGNALS`. Random ones differ between channels; periodic ones differ in phase."""
    rng = np.random.default_rng(seed)
    waves = [HARD_SIGNALS[name](np.arange(frames), rng) for _ in range(channels)]
    return _quantise(np.stack(waves, axis=1), bits)


def wav_bytes(samples: Samples, sample_rate: int = SAMPLE_RATE, bits: int | None = None) -> bytes:
    """`samples` as a WAV with the plain 44-byte header. `bits` defaults to the width of their dtype."""
    bits = bits or 8 * samples.itemsize
    width = (bits + 7) // 8
    words = samples.astype("<i4") << (32 - bits)
    data = words.reshape(-1, 1).view(np.uint8)[:, 4 - width :]
    if width == 1:
        data = data ^ np.uint8(0x80)  # 8-bit WAV is unsigned
    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setnchannels(samples.shape[1] if samples.ndim == 2 else 1)
        writer.setsampwidth(width)
        writer.setframerate(sample_rate)
        writer.writeframes(data.tobytes())
    return file.getvalue()


def _quantise(signal: Wave, bits: int) -> Samples:
    """Map [−1, 1] onto the whole integer range, clipping what lies outside."""
    full_scale = 2.0 ** (bits - 1)
    dtype = np.int8 if bits <= 8 else np.int16 if bits <= 16 else np.int32
    return np.clip(np.rint(signal * full_scale), -full_scale, full_scale - 1).astype(dtype)


def _melody(frames: int, note_frames: int, base_cycles: float, rng: np.random.Generator) -> Wave:
    melody = np.zeros(frames)
    for start in range(0, frames, note_frames):
        note = melody[start : start + note_frames]
        time = np.arange(len(note))
        cycles = base_cycles * 2 ** (rng.choice(_PENTATONIC_SEMITONES) / 12)
        for harmonic in range(1, 7):
            note += np.sin(2 * np.pi * (harmonic * cycles * time + rng.random())) / harmonic
        note *= np.exp(-4 * time / note_frames) * np.minimum(time / 100, 1)
    return melody


def _drum(frames: int, period: int, rng: np.random.Generator) -> Wave:
    rumble = np.convolve(rng.normal(size=frames), 0.3 * 0.8 ** np.arange(24))[:frames]
    return np.asarray(rumble * np.exp(-12 * (np.arange(frames) % period) / period))


def _tone(time: NDArray[Any], rng: np.random.Generator) -> Wave:
    return np.asarray(np.sin(2 * np.pi * (997 / SAMPLE_RATE * time + rng.random())))


def _impulses(time: NDArray[Any], rng: np.random.Generator) -> Wave:
    signal = np.zeros(len(time))
    if len(time):
        count = 1 + len(time) // 5000
        signal[rng.integers(len(time), size=count)] = rng.choice([-1.0, 1.0], count)
    return signal


HARD_SIGNALS: dict[str, Callable[[NDArray[Any], np.random.Generator], Wave]] = {
    "silence-then-full-scale": lambda time, rng: rng.uniform(-1, 1, len(time)) * (time >= 0.8 * len(time)),
    "dc": lambda time, rng: np.full(len(time), rng.uniform(0.5, 1)),
    "tone": lambda time, rng: 0.9 * _tone(time, rng),
    "square": lambda time, rng: np.where((time + rng.integers(100)) % 100 < 50, 1.0, -1.0),
    "impulses": _impulses,
    "clipping": lambda time, rng: 3 * _tone(time, rng) + rng.normal(scale=0.05, size=len(time)),
    # 240 dB in all, so that even 32 bits run out before the end.
    "fade": lambda time, rng: (
        (0.8 * _tone(time, rng) + rng.uniform(-0.1, 0.1, len(time))) * np.logspace(0, -12, len(time))
    ),
    "extremes": lambda time, rng: rng.choice([-1.0, 1.0], len(time)),
}
"""Each gives one channel, nominally in [−1, 1], from the sample numbers and a random generator."""
