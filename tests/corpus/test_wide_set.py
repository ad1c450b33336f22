import io
import struct

import numpy as np
import pytest
import soundfile

from corpus import wide_set
from sparsecodec.codec.words import to_samples


def samples_of(recording):
    return to_samples(recording.data, recording.audio)


def wav(samples, rate):
    file = io.BytesIO()
    soundfile.write(file, samples, rate, format="WAV")
    return file.getvalue()


def test_a_stretch_of_an_audio_file():
    ramp = np.arange(-20, 20, dtype=np.int16)
    assert samples_of(wide_set.audio_file(wav(ramp, 10), 1, 2))[:, 0].tolist() == ramp[10:30].tolist()


def test_edf_records_become_rows():
    header = bytearray(b" " * 300)
    header[184:187] = b"300"
    header[236:237] = b"2"
    records = np.array([[1, 2, 11, 12, 99], [3, 4, 13, 14, 99]], "<i2")
    recording = wide_set.edf_signals(bytes(header) + records.tobytes(), kept=2, sample_rate=2)
    assert samples_of(recording).tolist() == [[1, 11], [2, 12], [3, 13], [4, 14]]


def test_only_the_payloads_of_a_call_are_kept():
    packets = [struct.pack("<28xH12x", 12 + len(payload)) + payload for payload in (b"\x7f\xff", b"abc")]
    assert wide_set.captured_call(b"".join(packets)).data == b"\x7f\xffabc"


def test_each_miniseed_file_becomes_a_channel():
    pymseed = pytest.importorskip("pymseed")
    counts = np.random.default_rng(0).integers(-(10**5), 10**5, (2, 4000), np.int32)
    files = []
    for channel in counts:
        traces = pymseed.MS3TraceList()
        traces.add_data("FDSN:XX_STA__B_H_Z", channel, "i", 1.0, starttime_str="2020-01-01T00:00:00Z")
        files.append(b"".join(traces.generate()))
    assert np.array_equal(samples_of(wide_set.seismic_counts(*files, hours=1)), counts.T[:3600])


def test_the_mix_has_its_two_gains():
    guitar, tabla = (wav(np.full((7 * 44100, 2), levels), 44100) for levels in ([0.5, 0], [0, 0.5]))
    mix = samples_of(wide_set.float_mix(guitar, tabla))
    assert mix.shape == (6 * 44100, 2)
    assert 20 * np.log10(2 * mix[0]) == pytest.approx([-3, 2], abs=1e-3)
