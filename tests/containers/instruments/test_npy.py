import hashlib
import io
import pickle

import numpy as np
import pytest

import sparsecodec
from tests.tools.instruments import assert_holds, npy, round_trip, walk, written
from tests.tools.streams import Pipe, decoded


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("time_axis", [0, 1])
def test_time_is_the_longer_axis_in_either_memory_order(tmp_path, order, time_axis):
    samples = walk(9000, 3)
    path = tmp_path / "a.npy"
    np.save(path, np.array(samples.T if time_axis else samples, order=order))
    spc, notice = round_trip(path)
    assert notice is None
    assert_holds(spc, np.moveaxis(np.load(path), time_axis, 0))
    about = sparsecodec.info(spc)
    assert (about.container, about.exact, about.source_size) == ("npy", True, path.stat().st_size)
    assert about.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    assert about.tags == {"shape": "3; 9000" if time_axis else "9000; 3", "time_axis": str(time_axis)}
    is_interleaved = (order == "C") == (time_axis == 0)
    assert spc.read_bytes()[4] == (2 if is_interleaved else 3)


@pytest.mark.parametrize("dtype", ["i1", "u1", ">i2", "<u2", ">i4", "<u4", "<i8", ">u8", "<f4", ">f8"])
def test_every_plain_number_is_predicted(tmp_path, dtype):
    samples = (walk(600, 2) % 100).astype(dtype)
    spc, notice = round_trip(written(tmp_path / "a.npy", npy(samples.T.copy())))
    assert notice is None
    assert_holds(spc, samples)


@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
@pytest.mark.parametrize("shape", [(600,), (1, 600), (600, 1), (1, 600, 1)])
def test_one_channel_in_every_version(tmp_path, version, shape):
    samples = walk(600, 1)
    assert_holds(round_trip(written(tmp_path / "a.npy", npy(samples.reshape(shape), version)))[0], samples)


def test_the_header_of_python_2(tmp_path):
    text = b"{'shape': (600L, 2L), 'fortran_order': False, 'descr': '<i2'}".ljust(69) + b"\n"
    samples = walk(600, 2)
    assert_holds(
        round_trip(written(tmp_path / "a.npy", b"\x93NUMPY\1\0F\0" + text + samples.tobytes()))[0], samples
    )


@pytest.mark.parametrize("time_last", [False, True])
def test_the_epochs_of_three_axes_follow_one_another(tmp_path, time_last):
    samples = walk(5 * 200, 3)
    epochs = samples.reshape(5, 200, 3)
    spc, _ = round_trip(
        written(tmp_path / "a.npy", npy(epochs.swapaxes(1, 2).copy() if time_last else epochs))
    )
    assert_holds(spc, samples)


@pytest.mark.parametrize(
    ("array", "words"),
    [
        (np.zeros(50, "f2"), "type f2"),
        (np.zeros(50, bool), "type b1"),
        (np.zeros(50, complex), "type c16"),
        (np.zeros(50, "M8[ns]"), "type M8[ns]"),
        (np.array(["wren", "robin"]), "type U5"),
        (np.zeros(50, [("shape", "i2"), ("descr", "f4")]), "structures"),
        (np.zeros((1100, 1025), "i1"), "1025 channels"),
    ],
)
def test_other_arrays_are_packed_with_the_reason(tmp_path, array, words):
    assert words in round_trip(written(tmp_path / "a.npy", npy(array)))[1]


@pytest.mark.parametrize("array", [np.array(7), np.zeros(0), np.zeros((0, 4)), np.zeros((4, 0))])
def test_arrays_of_next_to_nothing(tmp_path, array):
    assert sparsecodec.info(round_trip(written(tmp_path / "a.npy", npy(array)))[0]).frames == array.size


def test_objects_are_never_unpickled(tmp_path, monkeypatch):
    path = written(tmp_path / "a.npy", npy(np.array([{"a": 1}], object)))
    for name in "load", "loads", "Unpickler":
        monkeypatch.setattr(pickle, name, None)
    spc, notice = round_trip(path)
    assert "type O" in notice
    assert sparsecodec.info(spc).frames == 0


def test_a_second_array_after_the_first_is_kept_and_named_if_it_is_most_of_the_file(tmp_path):
    samples = walk(600, 2)
    spc, notice = round_trip(written(tmp_path / "a.npy", npy(samples.T.copy()) + b"end"))
    assert notice is None
    assert_holds(spc, samples)
    _, notice = round_trip(written(tmp_path / "b.npy", npy(samples) + npy(walk(9000, 1))))
    assert "18128 of its 20656 bytes follow" in notice


def test_a_file_that_is_cut_off_gives_the_whole_channels(tmp_path):
    samples = walk(600, 4)
    spc, notice = round_trip(written(tmp_path / "a.npy", npy(samples.T.copy())[:-1301]))
    assert "cut off" in notice
    np.testing.assert_array_equal(sparsecodec.read(spc)[0], samples[:, :2])


def test_a_header_that_its_writer_never_completed(tmp_path):
    samples = walk(600, 2)
    spc, notice = round_trip(written(tmp_path / "a.npy", npy(samples[:0]) + samples.tobytes()))
    assert "states no items" in notice
    assert_holds(spc, samples)


def test_it_is_known_by_its_content_even_in_a_pipe():
    data, stream = npy(walk(600, 2).T.copy()), io.BytesIO()
    assert sparsecodec.encode_file(Pipe(data), stream, "light").frames == 600
    assert decoded(Pipe(stream.getvalue())) == data
    np.testing.assert_array_equal(sparsecodec.read_audio(io.BytesIO(data), -9)[0], walk(600, 2)[-9:])
