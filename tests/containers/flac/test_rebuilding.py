import hashlib
import io
import struct
from dataclasses import replace

import numpy as np
import pytest

import sparsecodec
from bitstream.stream.packets import Kind
from corpus.signals import HARD_SIGNALS, hard_signal
from sparsecodec.containers import Piece, open_source, sections
from sparsecodec.containers.flac import recipes
from tests.containers.builders import (
    CD,
    Pipe,
    ape_tag,
    decoded,
    encoded,
    flac,
    id3v1,
    id3v2,
    integers,
    pcm,
    transcoded,
    wav,
    words,
)
from tests.tools.streams import split_packets

DATA = pcm(CD, 13000)
SAMPLES = np.frombuffer(DATA, "<i2").reshape(-1, 2)


def rebuilt(file):
    """The file again, and how many bytes that needs besides the samples."""
    source = open_source(io.BytesIO(file), rebuildable=True)
    pieces = list(source.pieces(5000))
    kept = sum(len(piece.data) for piece in pieces if not piece.is_audio)
    return b"".join(recipes.rebuild(pieces, source.audio)), kept


def crc(data, polynomial):
    value = int.from_bytes(data) << polynomial.bit_length() - 1
    while value.bit_length() >= polynomial.bit_length():
        value ^= polynomial << value.bit_length() - polynomial.bit_length()
    return value.to_bytes(polynomial.bit_length() // 8)


def frame(number, bits, length=4, sync=b"\xff\xf8", rate_code=4):
    """Of 8-bit mono at 8 kHz, with the subframe and padding in `bits`."""
    head = sync + bytes([0x60 | rate_code, 2]) + number + bytes([length - 1])
    bits = bits.replace(" ", "")
    body = head + crc(head, 0x107) + int(bits, 2).to_bytes(len(bits) // 8)
    return body + crc(body, 0x18005)


HEADER = b"fLaC\x80\0\0\x22" + struct.pack(">HH6xQ16x", 16, 16, 8000 << 44 | 7 << 36)
FIVES = "00000000 00000101"


@pytest.fixture(scope="module")
def album_track(tmp_path_factory):
    file = flac(CD, DATA, tmp_path_factory.mktemp("flac") / "a.flac", "-8", "-T", "TITLE=Rain")
    return id3v2(30, TPE1="Ann") + file + ape_tag({b"Genre": b"Folk"}) + id3v1(b"other")


@pytest.mark.parametrize(
    "options", [*(f"-{level}" for level in range(9)), "-b16 -l4", "-b65535 -l32 -r15", "-q5"]
)
def test_every_setting_of_the_reference_encoder(tmp_path, options):
    file = flac(CD, DATA, tmp_path / "a.flac", "--no-padding", *options.split())
    again, kept = rebuilt(file)
    assert again == file and kept < len(file) / (5 if "-b16" in options else 25)


@pytest.mark.parametrize("level", [0, 5, 12])
def test_ffmpegs_encoder(tmp_path, level):
    file = transcoded(wav(CD, DATA), tmp_path / "a.flac", "-compression_level", level)
    assert rebuilt(file)[0] == file


@pytest.mark.parametrize(("bits", "channels"), [(4, 1), (8, 2), (12, 3), (15, 2), (20, 8), (24, 2), (32, 2)])
def test_hard_signals_of_every_depth(tmp_path, bits, channels):
    audio = integers(bits, channels, rate=35467)
    values = np.concatenate([hard_signal(name, 1152, channels, bits) for name in HARD_SIGNALS]).astype(
        np.int64
    )
    data = words(np.concatenate([values, values >> 2 << 2]), audio)
    file = flac(audio, data, tmp_path / "a.flac", "-8", "-b1152", "--no-padding")
    again, kept = rebuilt(file)
    assert again == file and kept < 2000


@pytest.mark.parametrize(
    ("frames", "samples"),
    [
        ([frame(b"\0", "00010000 00 0000 0000 1 01 001 0001 1010")], [0, -1, 1, -2]),
        ([frame(b"\0", "00010000 01 0001 11111 00000 11111 00010 01 10 00")], [0, 0, 1, -2]),
        ([frame(b"\0", FIVES, 2, b"\xff\xf9"), frame(b"\2", FIVES, 1, b"\xff\xf9")], [5] * 3),
        ([frame(b"\xfe" + b"\xbf" * 6, FIVES, 1), frame(b"\7", FIVES, 1)], [5] * 2),
        ([frame(b"\0", FIVES, 1), frame(b"\xc0\x81", FIVES, 1), frame(b"\2", FIVES, 1)], [5] * 3),
        ([], []),
    ],
    ids=["set padding", "escapes", "variable blocks", "odd numbers", "a number too long to rebuild", "empty"],
)
def test_frames_that_no_encoder_at_hand_writes(frames, samples):
    file = HEADER + b"".join(frames) + id3v1(b"a")
    stream = encoded(file, verify=True)
    assert decoded(stream) == (file, None) and sparsecodec.decompress(stream)[0].tolist() == samples


def test_a_format_that_changes_is_kept_as_bytes():
    file = HEADER + frame(b"\0", FIVES) + frame(b"\1", FIVES, rate_code=5)
    assert decoded(encoded(file))[0] == file
    with pytest.raises(sparsecodec.UnsupportedInputError, match="change on the way"):
        encoded(file, audio_only=True)


def test_a_broadcast_that_was_joined_inside_a_frame():
    file = b"".join(frame(bytes([number]), FIVES) for number in range(4))[3:]
    stream = encoded(file)
    assert decoded(stream)[0] == file and sparsecodec.decompress(stream)[0].tolist() == [5] * 12


def test_info_calls_it_exact_and_reads_all_of_its_tags(album_track):
    about = sparsecodec.info(io.BytesIO(encoded(album_track)))
    assert (about.exact, about.sha256) == (True, hashlib.sha256(album_track).hexdigest())
    assert about.tags == {"title": "Rain", "artist": "Ann", "genre": "Folk"}


def test_pipes_at_every_end(album_track):
    stream, again = Pipe(), Pipe()
    assert sparsecodec.encode_file(Pipe(album_track), stream, "fast", verify=True).notice is None
    sparsecodec.decode_file(Pipe(stream.file.getvalue()), again)
    assert again.file.getvalue() == album_track


def test_the_audio_only_form_is_smaller_and_not_exact(album_track):
    small = encoded(album_track, audio_only=True)
    assert len(small) < len(encoded(album_track)) and not sparsecodec.info(io.BytesIO(small)).exact
    assert np.array_equal(sparsecodec.read_audio(io.BytesIO(decoded(small)[0]))[0], SAMPLES)


def test_samples_and_excerpts_rebuild_nothing(album_track, monkeypatch):
    stream = encoded(album_track)
    monkeypatch.setattr(recipes, "_follow", None)
    assert np.array_equal(sparsecodec.decompress(stream)[0], SAMPLES)
    assert np.array_equal(sparsecodec.read_audio(io.BytesIO(decoded(stream, start=9)[0]))[0], SAMPLES[9:])


@pytest.mark.parametrize("verify", [False, True])
def test_existing_outputs_are_compared_by_their_bytes(album_track, tmp_path, verify):
    same, other, stream = tmp_path / "a.flac", tmp_path / "b.flac", tmp_path / "a.spc"
    same.write_bytes(album_track)
    other.write_bytes(album_track[:-2] + b"xx")
    sparsecodec.encode_file(same, stream, "fast", verify=verify)
    assert [sparsecodec.is_encoded(file, stream, verify=verify) for file in (same, other)] == [True, False]
    assert [sparsecodec.is_decoded(stream, file) for file in (same, other)] == [True, False]


@pytest.mark.parametrize("lost", [None, Kind.EXTRA, Kind.FRAME])
def test_salvage_gives_the_bytes_or_else_the_audio_and_tags(album_track, lost):
    stream, file = bytearray(encoded(album_track, frame_seconds=0.1)), io.BytesIO()
    if lost:
        body = [packet.body for packet in split_packets(bytes(stream)) if packet.kind == lost][-1]
        stream[stream.index(body) + len(body) // 2] ^= 1
    report = sparsecodec.decode_file(io.BytesIO(stream), file, keep_going=True)
    assert (file.getvalue() == album_track, len(report.damage)) == (not lost, bool(lost))
    samples = sparsecodec.read_audio(io.BytesIO(file.getvalue()))[0]
    assert samples.shape == SAMPLES.shape and np.array_equal(samples[:8000], SAMPLES[:8000])
    assert b"TITLE=Rain" in file.getvalue()


def test_frames_that_are_rebuilt_wrongly_miss_the_hash(album_track):
    source = open_source(io.BytesIO(album_track), rebuildable=True)
    first, *rest = source.pieces(5000)
    changed = Piece(False, first.data.replace(b"TITLE=Rain", b"TITLE=Snow"))
    assert sections.flac_digest(changed.data) == hashlib.sha256(album_track).digest()
    with pytest.raises(sparsecodec.DamagedStreamError, match="does not rebuild"):
        list(recipes.rebuild([changed, *rest], source.audio))


def test_frames_cross_the_edges_of_what_is_read_at_once(album_track, monkeypatch):
    monkeypatch.setattr("sparsecodec.containers.flac.runs._WINDOW", 1000)
    assert rebuilt(album_track)[0] == album_track


@pytest.mark.parametrize("rate", [44100, 39000, 35467, 655350])
def test_our_frames_state_their_rate(rate):
    audio = replace(CD, sample_rate=rate)
    file = decoded(encoded(wav(audio, DATA)), "flac")[0]
    assert open_source(io.BytesIO(file[file.index(b"\xff\xf8", 100) :])).audio == audio
