import io
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import sparsecodec
from bitstream.stream.trailer import Trailer
from corpus.signals import white_noise
from sparsecodec import ArithmeticMismatchError, DamagedStreamError, NewerVersionError, UnsupportedInputError
from sparsecodec.codec.backward import chain
from tests.tools.streams import (
    TITLE,
    CountingFile,
    Pipe,
    decoded,
    encoded,
    flipped,
    join_packets,
    packet_starts,
    split_packets,
    take,
    wav,
    with_frame,
)

SAMPLES = take()
SOURCE = wav(SAMPLES, after=TITLE)


@pytest.fixture(scope="module")
def stream():
    return encoded(SOURCE)


def samples_of(data):
    return soundfile.read(io.BytesIO(data), dtype="int16", always_2d=True)[0]


@pytest.mark.parametrize("name", ["a.wav", "a.WAV", "a.bwf", "a.xyz", "a"])
def test_its_own_or_an_unknown_extension_gives_the_original(tmp_path, stream, name):
    sparsecodec.decode_file(io.BytesIO(stream), tmp_path / name)
    assert (tmp_path / name).read_bytes() == SOURCE


@pytest.mark.parametrize("kind", [io.BytesIO, Pipe])
@pytest.mark.parametrize(("name", "format"), [("a.aiff", "AIFF"), ("a.flac", "FLAC"), ("a.w64", "W64")])
def test_another_extension_converts(tmp_path, stream, kind, name, format):
    report = sparsecodec.decode_file(kind(stream), tmp_path / name)
    assert soundfile.info(tmp_path / name).format == format
    assert np.array_equal(samples_of((tmp_path / name).read_bytes()), SAMPLES)
    assert (report.frames, report.target_size) == (len(SAMPLES), (tmp_path / name).stat().st_size)


def test_raw_is_the_samples_alone(stream):
    assert decoded(stream, format="raw") == SAMPLES.astype("<i2").tobytes()


@pytest.mark.parametrize("kind", [io.BytesIO, Pipe])
def test_tags_go_into_flac_and_through_it(stream, kind):
    again = decoded(kind(encoded(decoded(stream, format="flac"))))
    assert soundfile.SoundFile(io.BytesIO(again)).title == "Dawn chorus"
    assert np.array_equal(samples_of(again), SAMPLES)


@pytest.mark.parametrize("keep_going", [False, True])
@pytest.mark.parametrize(
    ("start", "stop"),
    [(0, 0), (0, 1), (1999, 2001), (2000, 4000), (30, 30), (3, None), (8500, None), (8400, 10**9)],
)
def test_an_excerpt_is_a_valid_file_of_that_length(stream, start, stop, keep_going):
    excerpt = decoded(Pipe(stream), start=start, stop=stop, keep_going=keep_going)
    assert np.array_equal(samples_of(excerpt), SAMPLES[start:stop])


def test_an_excerpt_needs_no_other_frame(stream):
    starts = packet_starts(stream)
    damaged = flipped(flipped(stream, starts[2] + 50), starts[4] + 50)
    assert np.array_equal(samples_of(decoded(damaged, start=2000, stop=4000)), SAMPLES[2000:4000])
    with pytest.raises(DamagedStreamError, match=r"from 0:00.50 to 0:00.75"):
        decoded(damaged, start=2000, stop=4001)


def test_impossible_requests_are_refused(stream):
    with pytest.raises(UnsupportedInputError, match="it has 8500 samples"):
        decoded(stream, start=8501)
    with pytest.raises(ValueError, match="start <= stop"):
        decoded(stream, start=5, stop=4)
    with pytest.raises(ValueError, match="format must be one of"):
        decoded(stream, format="mp3")


def test_a_source_without_pcm_comes_back_whole_and_in_no_other_way():
    adpcm = SOURCE[:20] + b"\x02" + SOURCE[21:]
    stream = encoded(adpcm)
    assert decoded(stream) == decoded(stream, keep_going=True) == adpcm
    assert sparsecodec.info(io.BytesIO(stream)).pcm_md5 is None
    for request in ({"start": 1}, {"format": "flac"}):
        with pytest.raises(UnsupportedInputError, match="no PCM"):
            decoded(stream, **request)


def test_info_reads_only_the_ends_of_a_long_source_without_pcm():
    source = wav(white_noise(1_400_000), after=TITLE)
    file = CountingFile(encoded(source[:20] + b"\x02" + source[21:]))
    assert sparsecodec.info(file).tags == {"title": "Dawn chorus"}
    assert file.count < 3 << 20


def test_damage_names_the_file_and_the_time_and_leaves_no_output(tmp_path, stream):
    path = tmp_path / "bad.spc"
    path.write_bytes(flipped(stream, packet_starts(stream)[3] + 50))
    for call in (
        sparsecodec.check_file,
        sparsecodec.read,
        lambda file: sparsecodec.decode_file(file, tmp_path / "o"),
    ):
        with pytest.raises(DamagedStreamError, match=r"bad\.spc: damaged from 0:00.25 to 0:00.50"):
            call(path)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("preset", ["fast", "high"])
def test_a_machine_that_computes_differently_is_not_damage(monkeypatch, preset):
    stream, honest = encoded(wav(SAMPLES[:2000]), preset), chain.run_channel

    def miscompute(track, *others):
        track.signal[track.origin - 1] += 1000.0
        return honest(track, *others)

    monkeypatch.setattr(chain, "run_channel", miscompute)
    with pytest.raises(ArithmeticMismatchError, match=r"from 0:00.00 to 0:00.25 .* computes differently"):
        decoded(stream)


@pytest.mark.parametrize("keep_going", [False, True])
def test_an_unknown_kind_of_frame_asks_for_a_newer_version(stream, keep_going):
    with pytest.raises(NewerVersionError, match=r"from 0:00.25 .* newer version"):
        decoded(with_frame(stream, 1, payload=b"\x7f"), keep_going=keep_going)


def test_a_frame_from_another_stream_fails_the_hash(stream):
    packets = split_packets(stream)
    packets[3] = split_packets(encoded(wav(take(seed=1))))[3]
    spliced = join_packets(packets)
    for call in (sparsecodec.check_file, decoded):
        with pytest.raises(DamagedStreamError, match="hash"):
            call(io.BytesIO(spliced))
    (damage,) = sparsecodec.decode_file(io.BytesIO(spliced), io.BytesIO(), keep_going=True).damage
    assert "hash" in damage.message


def test_check_file_checks_the_md5_that_info_shows(stream):
    *packets, last = split_packets(stream)
    trailer = Trailer.parse(last.body)
    wrong = replace(trailer, digests=replace(trailer.digests, pcm_md5=bytes(16)))
    with pytest.raises(DamagedStreamError, match="hash"):
        sparsecodec.check_file(io.BytesIO(join_packets([*packets, wrong.to_packet()])))
