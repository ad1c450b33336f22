import io
from dataclasses import replace

import pytest

import sparsecodec
from bitstream.stream.packing import Method, Packed
from bitstream.stream.records import Extra
from sparsecodec import DamagedStreamError
from sparsecodec.codec.presets import PRESETS
from tests.tools.streams import (
    Pipe,
    chunk,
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

SOURCE, OTHER = wav(take(600)), wav(take(900, seed=1))
READERS = [sparsecodec.info, sparsecodec.read, sparsecodec.check_file, decoded]


@pytest.fixture(params=[0.025, None], ids=["long", "short"])
def stream(request):
    stream = encoded(SOURCE, frame_seconds=request.param)
    assert is_short(stream) == (request.param is None)
    return stream


def salvaged(data):
    target = io.BytesIO()
    report = sparsecodec.decode_file(io.BytesIO(data), target, keep_going=True)
    return target.getvalue(), [damage.message for damage in report.damage]


@pytest.mark.parametrize("zeros", [1, 2, 3, 4, 5, 10240, 200_000])
def test_zeros_after_the_end_are_padding(stream, zeros):
    padded = stream + bytes(zeros)
    assert sparsecodec.info(io.BytesIO(padded)) == sparsecodec.info(io.BytesIO(stream))
    assert (sparsecodec.decompress(padded)[0] == take(600)).all()
    assert decoded(padded) == decoded(Pipe(padded)) == SOURCE
    assert decoded(padded, start=5) == decoded(stream, start=5)
    assert salvaged(padded) == (SOURCE, [])


def test_padding_after_a_footer_whose_lowest_byte_is_zero():
    presets = (replace(PRESETS["fast"], name="p" * size) for size in range(1, 33))
    streams = (encoded(wav(take(24)), preset, frame_seconds=1 / 8000) for preset in presets)
    stream = next(stream for stream in streams if stream[-4] == 0)
    assert sparsecodec.info(io.BytesIO(stream + bytes(7))).frames == 24


@pytest.mark.parametrize("read", READERS)
def test_zeros_hide_no_cut_and_no_other_bytes(stream, read):
    for data in stream[:-20] + bytes(5), stream + bytes(9) + b"\1", stream + b"\1" + bytes(9):
        with pytest.raises(DamagedStreamError, match=r"^damaged .*from a copy.*--keep-going"):
            read(io.BytesIO(data))


@pytest.mark.parametrize("gap", [0, 700])
@pytest.mark.parametrize("seconds", [0.025, None])
@pytest.mark.parametrize("second", [SOURCE, OTHER], ids=["same", "other"])
def test_every_reader_says_where_a_second_stream_starts(stream, gap, seconds, second):
    data = stream + bytes(gap) + encoded(second, frame_seconds=seconds)
    words = f"the second starts at byte {len(stream) + gap}"
    for read in READERS:
        with pytest.raises(DamagedStreamError, match=f"^it holds more than one stream: {words}; split"):
            read(io.BytesIO(data))
    restored, (message,) = salvaged(data)
    assert (restored, words in message, "lost" in message) == (SOURCE, True, False)


@pytest.mark.parametrize("damage", [lambda data: data[:-700], lambda data: flipped(data, 400)])
@pytest.mark.parametrize("copies", [1, 2])
def test_a_second_stream_never_fills_the_gaps_of_a_damaged_first(stream, damage, copies):
    first = damage(stream)
    restored, messages = salvaged(first + copies * encoded(OTHER, frame_seconds=0.025))
    assert (restored, messages[:-1]) == salvaged(first)
    assert f"the second starts at byte {len(first)}" in messages[-1]


def test_a_stream_inside_the_source_is_not_a_second_stream(stream):
    outer = encoded(wav(take(600), before=chunk(b"JUNK", stream)))
    packets = split_packets(outer)
    extra = Extra.parse(packets[1].body)
    packets[1] = Extra(0, Packed(Method.STORED, extra.size, extra.packed.unpack())).to_packet()
    outer = join_packets(packets)
    restored, messages = salvaged(flipped(outer, packet_starts(outer)[1] + 4))
    assert restored.endswith(take(600).tobytes())
    assert not any("second" in message for message in messages)
