import io
import re
from dataclasses import replace
from pathlib import Path

import pytest

import sparsecodec
from bitstream.stream.packets import VERSION, make_preamble
from bitstream.stream.sequential import StreamReader, StreamWriter
from sparsecodec import DamagedStreamError, NewerVersionError, UnsupportedInputError
from tests.tools.streams import (
    TITLE,
    Pipe,
    decoded,
    encoded,
    flipped,
    is_short,
    join_packets,
    packet_starts,
    split_packets,
    take,
    wav,
)


@pytest.fixture(scope="module")
def stream():
    return encoded(wav(take(250), after=TITLE), frame_seconds=0.0125)


def read_all(data):
    return list(StreamReader(io.BytesIO(data)).records())


def test_the_specifications_example_decodes():
    page = (Path(__file__).parents[3] / "docs" / "format" / "stream.md").read_text(encoding="utf-8")
    example = bytes.fromhex(re.sub(r"#.*", "", page.split("```")[-2]))
    assert decoded(example) == bytes.fromhex("01 00 fe ff 07")
    assert sparsecodec.check_file(io.BytesIO(example)).source_size == len(example)
    assert sparsecodec.decompress(example)[0].tolist() == [1, -2]


@pytest.mark.parametrize("mask", [0x01, 0x80, 0xFF])
def test_a_change_to_any_byte_is_damage_at_a_time(stream, mask):
    for position in range(len(stream)):
        with pytest.raises(DamagedStreamError, match=r"^damaged .*\d:\d\d\.\d\d"):
            read_all(flipped(stream, position, mask))


def test_any_cut_lost_byte_or_added_byte_is_damage(stream):
    for position in range(1, len(stream)):
        head, tail = stream[:position], stream[position:]
        for changed in (head, head + tail[1:], head + b"\x55" + tail):
            with pytest.raises(DamagedStreamError):
                read_all(changed)
    with pytest.raises(DamagedStreamError, match="other bytes follow"):
        read_all(stream + b"\0\0\1")


def test_the_message_has_the_damaged_frames_range(stream):
    with pytest.raises(DamagedStreamError, match=r"samples 100 to 200\)"):
        read_all(flipped(stream, packet_starts(stream)[3] + 40))


@pytest.mark.parametrize(
    "order", ["0124356", "012456", "01233456", "023456", "012346", "00123456", "0123546"]
)
def test_intact_packets_in_the_wrong_order_are_damage(stream, order):
    packets = split_packets(stream)
    assert join_packets(packets) == stream
    with pytest.raises(DamagedStreamError):
        read_all(join_packets(packets[int(place)] for place in order))


@pytest.mark.parametrize(
    ("field", "value"),
    [("extension", "./../x"), ("container", "a\x1b[2J"), ("preset", ""), ("preset", "p" * 33)],
)
def test_labels_are_plain_words(stream, field, value):
    header = replace(StreamReader(io.BytesIO(stream)).header, **{field: value})
    with pytest.raises(DamagedStreamError, match="not a plain word"):
        read_all(join_packets([header.to_packet(), *split_packets(stream)[1:]]))


@pytest.mark.parametrize("short_rows", [0, 250], ids=["long form", "short form"])
def test_format_3_is_stated_only_on_request_and_outlives_an_edit(stream, short_rows, tmp_path):
    reader, path = StreamReader(io.BytesIO(stream)), tmp_path / "take.spc"
    with path.open("wb") as file:
        writer = StreamWriter(file, replace(reader.header, version=3), short_rows=short_rows)
        for record in reader.records():
            writer.write(record)
        writer.finish(reader.trailer.digests)
    assert (stream[4], path.read_bytes()[4]) == (1, 3)
    assert is_short(path.read_bytes()) == bool(short_rows)
    sparsecodec.tag_file(path, {"title": "Dusk"})
    assert path.read_bytes()[4] == 3
    assert decoded(path.read_bytes()) == decoded(stream)


@pytest.mark.parametrize("keep_going", [False, True])
def test_a_newer_version_is_not_damage(stream, keep_going):
    with pytest.raises(NewerVersionError, match=f"version {VERSION + 1}"):
        decoded(make_preamble(VERSION + 1) + stream[7:], keep_going=keep_going)


@pytest.mark.parametrize("keep_going", [False, True])
@pytest.mark.parametrize("data", [b"", b"hello", wav(take(100))], ids=["empty", "text", "wav"])
def test_a_foreign_file_is_not_damage(data, keep_going):
    with pytest.raises(UnsupportedInputError, match=r"not a \.spc"):
        decoded(data, keep_going=keep_going)


def test_a_destroyed_start_is_not_a_foreign_file(stream):
    with pytest.raises(DamagedStreamError, match="header"):
        decoded(Pipe(bytes(200) + stream[200:]))
