"""How the recordings of the wide set are cut out of their downloads.

A built file is known by its samples, because its bytes depend on the writer. The readers of the downloads'
formats come with the `bench` extra, and are imported only when they are needed.
"""

import hashlib
import io
import struct
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Array
from bitstream.audio_format import AudioFormat
from sparsecodec.codec.words import to_bytes
from sparsecodec.containers import write_audio

_CD_RATE = 44100
_CAPTURE_HEADER = struct.Struct("<28xH")  # before each packet; its last field is the packet's length
_RTP_HEADER_BYTES = 12
_LEVEL_TOLERANCE = 1e-6


class Recording(NamedTuple):
    audio: AudioFormat
    data: bytes


@dataclass(frozen=True)
class Recipe:
    """`cut` takes the bytes of each download. `known_by` is the SHA-256 of the samples, or their RMS level.

    The level stands in where a lossy source is decoded: decoders round a few samples in a thousand otherwise.
    """

    cut: Callable[..., Recording]
    known_by: str | float

    def build(self, downloads: list[bytes], container: str) -> bytes:
        audio, data = self.cut(*downloads)
        file = io.BytesIO()
        write_audio(file, container, audio, len(data) // audio.row_bytes, [data])
        return file.getvalue()

    def describes(self, file: bytes) -> bool:
        try:
            samples, sample_rate = _decoded(file)
        except RuntimeError:  # soundfile's error for what is not audio
            return False
        if isinstance(self.known_by, str):
            return fingerprint(samples, sample_rate) == self.known_by
        level = float(np.sqrt(np.sum(samples**2) / max(samples.size, 1)))
        return abs(level / self.known_by - 1) < _LEVEL_TOLERANCE


def fingerprint(samples: Array, sample_rate: int) -> str:
    layout = f"{sample_rate} Hz, {samples.shape[1]} channels\n".encode()
    return hashlib.sha256(layout + samples.astype("<f8").tobytes()).hexdigest()


def _decoded(file: bytes) -> tuple[Array, int]:
    """Rows × channels with full scale at ±1, and the sample rate."""
    import soundfile

    samples, sample_rate = soundfile.read(io.BytesIO(file), always_2d=True)
    return samples, sample_rate


def _integers(samples: Array, sample_rate: int, bits: int = 16) -> Recording:
    audio = AudioFormat(sample_rate, samples.shape[1], "signed", bits // 8, bits)
    return Recording(audio, to_bytes(samples, audio))


def audio_file(file: bytes, start: int = 0, seconds: int | None = None, bits: int = 16) -> Recording:
    """A stretch of an audio file, from `start` seconds on."""
    samples, rate = _decoded(file)
    stop = None if seconds is None else (start + seconds) * rate
    full_scale = 1 << (bits - 1)
    words = np.rint(samples[start * rate : stop] * full_scale).clip(-full_scale, full_scale - 1)
    return _integers(words, rate, bits)


def raw_channels(file: bytes, stored: int, kept: int, sample_rate: int) -> Recording:
    """The first `kept` of `stored` interleaved channels of 16 bits."""
    return _integers(np.frombuffer(file, "<i2").reshape(-1, stored)[:, :kept], sample_rate)


def edf_signals(file: bytes, kept: int, sample_rate: int) -> Recording:
    """The first `kept` signals of a European Data Format file whose records last one second."""
    header_bytes = int(file[184:192])
    record_count = int(file[236:244])
    records = np.frombuffer(file, "<i2", offset=header_bytes).reshape(record_count, -1)
    signals = records[:, : kept * sample_rate].reshape(record_count, kept, sample_rate)
    return _integers(signals.transpose(0, 2, 1).reshape(-1, kept), sample_rate)


def captured_call(file: bytes) -> Recording:
    """The µ-law payloads of the RTP packets that RTPproxy recorded, joined."""
    payloads = []
    stop = 0
    while stop < len(file):
        (length,) = _CAPTURE_HEADER.unpack_from(file, stop)
        start = stop + _CAPTURE_HEADER.size
        stop = start + length
        payloads.append(file[start + _RTP_HEADER_BYTES : stop])
    return Recording(AudioFormat(8000, 1, "ulaw", 1, 8), b"".join(payloads))


def seismic_counts(*files: bytes, hours: int) -> Recording:
    """The first `hours` of miniSEED files, one for each channel."""
    import pymseed

    channels = []
    for file in files:
        traces = pymseed.MS3TraceList.from_buffer(file, unpack_data=True)
        segment = traces[0][0]
        rate = round(segment.samprate)
        channels.append(segment.np_datasamples[: hours * 3600 * rate].copy())
    return _integers(np.column_stack(channels), rate, bits=24)


def float_mix(guitar: bytes, tabla: bytes) -> Recording:
    """Six seconds of each, at −3 dB and +2 dB, added in float32 as a mixer would."""
    mix = np.zeros((6 * _CD_RATE, 2), np.float32)
    for file, decibels in ((guitar, -3), (tabla, 2)):
        track = _decoded(file)[0][: len(mix)].astype(np.float32)
        mix += track * np.float32(10 ** (decibels / 20))
    audio = AudioFormat(_CD_RATE, 2, "float", 4, 32)
    return Recording(audio, to_bytes(mix, audio))


RECIPES = {
    "wide/array-eigenmike32.wav": Recipe(
        partial(audio_file, bits=24), "cefa147a4a3eb830cea0aa9178542f9ea9b68f727c78b79377f56648cf113d26"
    ),
    "wide/ecg-ptb12.wav": Recipe(
        partial(raw_channels, stored=12, kept=12, sample_rate=1000),
        "6f9ae3a2caf9578c4bffdd063c0e579b342e066297b623ea77f37cca42d5b0eb",
    ),
    "wide/eeg-scalp136.wav": Recipe(
        partial(edf_signals, kept=136, sample_rate=512),
        "f3b720fc824463b19a9deeed2e0bcb69837a3190315e03383806c8180a3632ba",
    ),
    "wide/electronic-garzul.flac": Recipe(
        audio_file, "fe4a6741d83c3ad3313be81f8c400210e520acd7c2ef372c16a01b35b4aad9c0"
    ),
    "wide/ephys-neuropixels.wav": Recipe(
        partial(raw_channels, stored=385, kept=384, sample_rate=30000),
        "3d0f7e45f327eb8ad311c5f25bc9eec13aa8c4ec4ca5734b62549b69daf5ddd8",
    ),
    "wide/field-birds.flac": Recipe(
        audio_file, "b8c9df59f6b861b57dd3414e6939918a55592ed77760aacf60968c6a42e468b7"
    ),
    "wide/float-mix.wav": Recipe(
        float_mix, "2e02d43e8c192cd3ba98c92a948388734dcb84fa49196608dcc29a70a2ddd5e0"
    ),
    "wide/lossy-orchestra.flac": Recipe(partial(audio_file, start=5, seconds=10), 0.089862765),
    "wide/lossy-vibeace.flac": Recipe(partial(audio_file, start=20, seconds=10), 0.14021229),
    "wide/phone-ulaw.wav": Recipe(
        captured_call, "a12d704ab3b51258562891c30522023374326a3f7904029ac3e49c919e4b4ee9"
    ),
    "wide/seismic-anmo.flac": Recipe(
        partial(seismic_counts, hours=4), "9a2534cf5ec0484338de9d003393117f04fdf83b733445f4478db14b81f3712f"
    ),
    "wide/solo-guitar.flac": Recipe(
        partial(audio_file, seconds=15), "51524aca99fc361d4ef730b4857ec2e6b3fa3f7c224712e6c3276f56a52e7105"
    ),
    "wide/speech16-librispeech.flac": Recipe(
        audio_file, "a705f3d5f175a3af7de64976faa1ff9229f845689ce5d72e2959b5c7c69d1e8f"
    ),
    "wide/speech48-voice.flac": Recipe(
        audio_file, "d070cc9fd78d645520783b93687275b3880019948eb47ab0d109d94f21bfb346"
    ),
}
