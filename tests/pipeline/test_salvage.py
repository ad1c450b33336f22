import io
import random

import numpy as np
import pytest
import soundfile

import sparsecodec
from tests.tools.streams import (
    FRAME,
    RATE,
    TITLE,
    Pipe,
    chunk,
    decoded,
    encoded,
    flipped,
    packet_starts,
    split_packets,
    take,
    wav,
)

SAMPLES = take()
SOURCE = wav(SAMPLES, after=TITLE)
FIRST = 2  # the packet of frame 0


@pytest.fixture(scope="module")
def stream():
    return encoded(SOURCE)


def salvage(data, **options):
    """The output, the lost ranges, and all of the findings."""
    target = io.BytesIO()
    damage = sparsecodec.decode_file(Pipe(data), target, keep_going=True, **options).damage
    return target.getvalue(), [(each.start, each.stop) for each in damage if each.start is not None], damage


def silenced(samples, lost):
    samples = samples.copy()
    for start, stop in lost:
        samples[start:stop] = 0
    return samples


def samples_of(data):
    samples, rate = soundfile.read(io.BytesIO(data), dtype="int16")
    assert rate == RATE
    return samples


def test_an_intact_stream_has_no_findings(stream):
    assert salvage(stream) == (SOURCE, [], ())


@pytest.mark.parametrize("offset", [0, 4, 12, 500])
@pytest.mark.parametrize(
    "harm",
    [
        flipped,
        lambda data, at: data[:at] + data[at + 300 :],
        lambda data, at: data[: at + 1] + bytes(77) + data[at + 1 :],
    ],
    ids=["flipped", "lost", "inserted"],
)
def test_damage_costs_one_frame(stream, harm, offset):
    output, lost, damage = salvage(harm(stream, packet_starts(stream)[FIRST + 1] + offset))
    assert (lost, len(damage)) == ([(FRAME, 2 * FRAME)], 1)
    assert "from 0:00.25 to 0:00.50" in damage[0].message
    assert output == wav(silenced(SAMPLES, lost), after=TITLE)


def test_random_damage_is_always_reported_and_costs_only_the_frames_hit(stream):
    rng, starts = random.Random(4), packet_starts(stream)
    for _ in range(60):
        at, size = max(rng.choice(starts) + rng.randint(-20, 2), 0), rng.choice([1, 30, 3000])
        removed, added = rng.choice([(size, size), (size, 0), (0, size)])
        output, lost, damage = salvage(stream[:at] + rng.randbytes(added) + stream[at + removed :])
        hit = [n for n in range(5) if starts[FIRST + n] < at + removed and at < starts[FIRST + n + 1]]
        expected = silenced(SAMPLES, [(n * FRAME, (n + 1) * FRAME) for n in hit])
        assert damage
        assert np.array_equal(samples_of(output), expected)
        assert np.array_equal(silenced(SAMPLES, lost), expected)


def test_a_cut_off_end_keeps_its_length(stream):
    output, lost, _ = salvage(stream[: packet_starts(stream)[FIRST + 2] + 99])
    assert (lost, len(output)) == ([(2 * FRAME, len(SAMPLES))], len(SOURCE))
    assert np.array_equal(samples_of(output), silenced(SAMPLES, lost))


def test_a_cut_off_stream_of_unknown_length_ends_with_its_last_frame():
    file = io.BytesIO()
    with sparsecodec.Writer(file, RATE, 2, "int16", "fast", frame_seconds=0.25) as writer:
        writer.write(SAMPLES)
    output, lost, _ = salvage(file.getvalue()[: packet_starts(file.getvalue())[3] + 99])
    assert lost == [(2 * FRAME, None)]
    assert np.array_equal(samples_of(output), SAMPLES[: 2 * FRAME])


@pytest.mark.parametrize(
    "harm",
    [
        lambda data: data[: packet_starts(data)[-2]],
        lambda data: flipped(data, -30),
        lambda data: data[:-1],
        lambda data: bytes(60) + data[60:],
        lambda data: bytes(999) + data,
        lambda data: data + encoded(wav(take(3000, seed=1))),
    ],
    ids=["lost index", "damaged index", "footer", "header", "prepended", "appended"],
)
def test_damage_around_the_audio_costs_nothing_and_is_reported(stream, harm):
    output, lost, damage = salvage(harm(stream))
    assert (output, lost, len(damage)) == (SOURCE, [], 1)


def test_a_destroyed_first_sector_costs_one_frame(stream):
    output, lost, _ = salvage(bytes(512) + stream[512:])
    assert lost == [(0, FRAME)]
    assert output == wav(silenced(SAMPLES, lost), after=TITLE)


def test_frames_alone_make_a_file(stream):
    output, lost, _ = salvage(stream[512 : packet_starts(stream)[FIRST + 3] + 9])
    assert lost == [(0, FRAME), (3 * FRAME, None)]
    assert np.array_equal(samples_of(output), silenced(SAMPLES, lost)[: 3 * FRAME])


def test_a_lost_container_header_is_made_anew_and_a_stream_inside_it_is_ignored():
    inner = sparsecodec.compress(take(3000, seed=1), RATE, "fast")
    stream = encoded(
        wav(SAMPLES, before=chunk(b"blob", random.Random(0).randbytes(600) + inner), after=TITLE)
    )
    assert inner[:100] in stream
    output, lost, damage = salvage(bytes(512) + stream[512:])
    assert (lost, "non-audio" in damage[0].message) == ([], True)
    assert np.array_equal(samples_of(output), SAMPLES)
    assert soundfile.SoundFile(io.BytesIO(output)).title == "Dawn chorus"


def test_a_lost_format_chunk_after_the_samples_is_made_anew():
    plain = wav(SAMPLES)
    stream = encoded(plain[:12] + plain[36:] + plain[12:36])
    output, lost, _ = salvage(flipped(stream, packet_starts(stream)[-3] + 15))
    assert (output, lost) == (plain, [])


@pytest.mark.parametrize(
    "source", [lambda: wav(take(bits=8)), lambda: decoded(encoded(SOURCE), format="flac")]
)
def test_silence_is_silent_in_unsigned_audio_and_in_flac(source):
    stream = encoded(original := source())
    second = [packet.kind.name for packet in split_packets(stream)].index("FRAME") + 1
    output, lost, _ = salvage(flipped(stream, packet_starts(stream)[second] + 40))
    assert (output[:4], lost) == (original[:4], [(FRAME, 2 * FRAME)])
    assert np.array_equal(samples_of(output), silenced(samples_of(original), lost))


def test_an_excerpt_lists_only_its_own_losses(stream):
    starts = packet_starts(stream)
    output, lost, _ = salvage(
        flipped(flipped(stream, starts[FIRST] + 40), starts[FIRST + 2] + 40), start=3000, stop=5000
    )
    assert lost == [(2 * FRAME, 3 * FRAME)]
    assert np.array_equal(samples_of(output), silenced(SAMPLES, lost)[3000:5000])
