"""Every public call that takes a file object, with every kind of file object."""

import gc
import gzip
import io
import pickle

import numpy as np
import pytest

import sparsecodec
from tests.tools.file_objects import SEEKABLE, UNSEEKABLE, ClaimsToSeek, SeekReturnsNothing, zip_member
from tests.tools.streams import RATE, TITLE, decoded, encoded, flipped, take, wav

SAMPLES = take(12_000)
WAV = wav(SAMPLES, before=TITLE)
STREAM = encoded(WAV, "light", recovery=5)
KINDS = SEEKABLE | UNSEEKABLE


def through_a_reader(file):
    with sparsecodec.open(file) as reader, pickle.loads(pickle.dumps(reader)) as copy:
        reader.seek(9000)
        return reader.read(5).tolist(), reader.info, copy.read(5).tolist()


def a_part_of_the_original(file):
    with sparsecodec.open_original(file) as original:
        original.seek(20_000)
        return original.read(100)


# Each call's input, and the call with a result that can be compared.
CALLS = {
    "read": (STREAM, lambda file: sparsecodec.read(file, 1900, 4100)[0].tobytes()),
    "blocks": (STREAM, lambda file: [block.tobytes() for block in sparsecodec.blocks(file, 5000)]),
    "open": (STREAM, through_a_reader),
    "open_original": (STREAM, a_part_of_the_original),
    "info": (STREAM, sparsecodec.info),
    "pictures": (STREAM, sparsecodec.pictures),
    "tracks": (STREAM, sparsecodec.tracks),
    "check_file": (STREAM, sparsecodec.check_file),
    "decode_file": (STREAM, decoded),
    "an excerpt": (STREAM, lambda file: decoded(file, start=100, stop=2100)),
    "a conversion": (STREAM, lambda file: decoded(file, format="au")),
    "keep_going": (flipped(STREAM, 9000, 0xFF), lambda file: decoded(file, keep_going=True)),
    "read_audio of a .spc": (STREAM, lambda file: sparsecodec.read_audio(file, -50)[0].tobytes()),
    "read_audio": (WAV, lambda file: sparsecodec.read_audio(file, -50)[0].tobytes()),
    "encode_file": (WAV, lambda file: decoded(encoded(file, "light", verify=True))),
    "encode_file of a FLAC": (decoded(STREAM, format="flac"), lambda file: decoded(encoded(file, "light"))),
}


@pytest.mark.parametrize("call", CALLS)
def test_every_kind_gives_what_a_plain_file_does_and_again_if_it_can_seek(tmp_path, call):
    data, run = CALLS[call]
    (tmp_path / "clip").write_bytes(data)
    with (tmp_path / "clip").open("rb") as file:
        expected = run(file)
        assert (file.tell(), run(file)) == (0, expected)
    for kind, make in KINDS.items():
        file = make(data)
        assert run(file) == expected, kind
        if kind in SEEKABLE:
            assert run(file) == expected, f"{kind}, the second time"
        assert not getattr(file, "closed", False), kind


@pytest.mark.parametrize("kind", SEEKABLE)
def test_other_calls_work_while_a_reader_has_the_file(kind):
    file = SEEKABLE[kind](STREAM)
    start = file.tell()
    with sparsecodec.open(file) as reader, sparsecodec.open(file) as other:
        for first in 0, 5000:
            assert np.array_equal(reader.read(5000), SAMPLES[first : first + 5000])
            assert sparsecodec.info(file).frames == len(SAMPLES)
            assert np.array_equal(other.read(5000), SAMPLES[first : first + 5000])
    assert file.tell() == start


def test_a_failed_call_and_a_forgotten_reader_give_the_position_back():
    file = zip_member(flipped(STREAM, 9000, 0xFF))
    with pytest.raises(sparsecodec.DamagedStreamError):
        sparsecodec.read(file)
    assert file.tell() == 0
    sparsecodec.open(file).read(5)
    gc.collect()
    assert file.tell() == 0


def test_closing_a_reader_leaves_alone_a_file_that_its_owner_has_moved_or_closed():
    file = io.BytesIO(STREAM)
    with sparsecodec.open(file):
        file.seek(3)
    assert file.tell() == 3
    file.seek(0)
    with sparsecodec.open(file):
        file.close()


@pytest.mark.parametrize("position", [4, 5000, len(STREAM)])
@pytest.mark.parametrize("call", ["read", "info", "check_file", "decode_file"])
def test_a_wrong_position_is_named_and_is_no_damage(call, position):
    file = io.BytesIO(STREAM)
    file.seek(position)
    with pytest.raises(sparsecodec.UnsupportedInputError, match=f"position, byte {position}: seek"):
        CALLS[call][1](file)


@pytest.mark.parametrize("format", ["wav", "flac"])
def test_targets_that_seek_in_their_own_way(format):
    quiet = SeekReturnsNothing()
    claiming = ClaimsToSeek()
    packed = io.BytesIO()
    with gzip.GzipFile(fileobj=packed, mode="wb") as packing:
        for target in quiet, claiming, packing:
            sparsecodec.decode_file(UNSEEKABLE["only reads"](STREAM), target, format=format, start=1)
    for written in quiet.getvalue(), claiming.written, gzip.decompress(packed.getvalue()):
        assert np.array_equal(sparsecodec.read_audio(io.BytesIO(written))[0], SAMPLES[1:])


def test_arrays_are_written_to_a_target_that_only_claims_to_seek():
    sparsecodec.write(target := ClaimsToSeek(), SAMPLES, RATE, "light")
    assert target.written == sparsecodec.compress(SAMPLES, RATE, "light")
