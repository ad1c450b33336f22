import io
import os
import subprocess
import sys
import tracemalloc

import av
import mutagen
import numpy as np
import pytest
import soundfile

import sparsecodec
from bitstream.stream.packets import Kind
from sparsecodec import open_original
from sparsecodec.pipeline.original import stored_source
from tests.containers import builders
from tests.golden.check import FOLDER
from tests.tools import instruments
from tests.tools.libraries import audio_bytes
from tests.tools.originals import assert_reads_as, decoded_frames
from tests.tools.streams import (
    FRAME,
    RATE,
    TITLE,
    Pipe,
    chunk,
    decoded,
    encoded,
    flipped,
    join_packets,
    packet_starts,
    split_packets,
    take,
    wav,
)

SOURCE = wav(take(), after=TITLE)
STREAM = encoded(SOURCE, "light")
# The other golden streams differ from these only in how their frames are coded.
GOLDEN = ("source-*", "array-*", "short-*", "tag-*", "wide-*", "recovery*", "fast-empty*", "extended-ulaw*")
RELEASED = [path for name in GOLDEN for path in FOLDER.glob(f"valid/{name}")]
RELEASED += FOLDER.glob("music/*/flac.spc")


def opened(stream, **options):
    return open_original(io.BytesIO(stream), **options)


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize("path", sorted(RELEASED), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_released_streams_give_their_file_or_a_stand_in(path):
    with open_original(path, apply_tags=not sparsecodec.info(path).exact) as file:
        if file.name.endswith(".npy") and not sparsecodec.info(path).exact:
            assert np.load(file).tobytes() == sparsecodec.read(path)[0].tobytes()
        else:
            assert_reads_as(file, decoded(path, format=None if sparsecodec.info(path).exact else "wav"), 8)


def test_a_read_decodes_only_the_frames_that_it_touches():
    row = take().strides[0]
    with decoded_frames() as frames, opened(STREAM, threads=4) as file:
        assert file.read(44) == SOURCE[:44]
        file.seek(-len(TITLE), io.SEEK_END)
        assert file.read() == TITLE and frames == []
        file.seek(44 + FRAME * row)
        for _ in range(2 * FRAME // 100):
            file.read(100 * row)
        assert frames == [FRAME, 2 * FRAME]


@pytest.mark.parametrize("extension", [".wav", ".flac"])
def test_other_libraries_open_it(tmp_path, extension):
    source = audio_bytes(extension, 1, rows=9000, title="Dawn")
    samples = soundfile.read(io.BytesIO(source), dtype="int16")[0]
    (path := tmp_path / "a.spc").write_bytes(encoded(source, "light"))
    with open_original(path) as file:
        assert file.name == "a" + extension
        assert np.array_equal(soundfile.read(file, start=7000, dtype="int16")[0], samples[7000:])
    with open_original(path) as file, av.open(file) as container:
        assert sum(frame.samples for frame in container.decode(audio=0)) == len(samples)
    sparsecodec.tag_file(path, {"title": "Noon"})
    with open_original(path, apply_tags=True) as file:
        assert list(mutagen.File(file)["TIT2" if extension == ".wav" else "title"]) == ["Noon"]
    with open_original(path) as file:
        assert file.read() == source


@pytest.mark.parametrize(
    ("dtype", "bits", "rate"), [("i2", None, 0.25), ("i4", 24, 8000.5), ("i8", None, 8000), ("f4", None, 0)]
)
def test_what_wav_cannot_hold_appears_as_npy(dtype, bits, rate):
    samples = take(3000, 3).astype(dtype)
    with opened(sparsecodec.compress(samples, rate, "light", bits=bits)) as file:
        assert file.name.endswith(".npy")
        assert_reads_as(file, instruments.npy(samples))


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("a.edf", instruments.sleep_study()[0]),
        ("a.npy", instruments.npy(np.asfortranarray(instruments.walk(9000, 5)))),
        ("a.npy", instruments.npy(instruments.walk(9000, 5))),
    ],
    ids=["records", "time last", "rows"],
)
def test_the_files_of_instruments(tmp_path, name, source):
    (tmp_path / name).write_bytes(source)
    sparsecodec.encode_file(
        tmp_path / name, tmp_path / "a.spc", "light", frame_seconds=0.3 if "npy" in name else 3
    )
    sparsecodec.tag_file(tmp_path / "a.spc", {"title": "Night"})
    with pytest.warns(match="a.spc: the edited tags are left out"):
        file = open_original(tmp_path / "a.spc", apply_tags=True)
    with file, decoded_frames() as frames:
        assert file.read(100) == source[:100] and frames == []
        assert_reads_as(file, source)


@pytest.mark.parametrize("dtype", ["<i2", ">f4", "<i8"])
def test_channels_that_lie_whole_and_overflow_the_cache_are_decoded_in_groups(tmp_path, monkeypatch, dtype):
    source = instruments.npy(np.ascontiguousarray(instruments.walk(9000, 7, dtype).T))
    (tmp_path / "a.npy").write_bytes(source)
    sparsecodec.encode_file(tmp_path / "a.npy", tmp_path / "a.spc", "light", frame_seconds=0.5)
    monkeypatch.setattr("sparsecodec.api.original_files.CACHE_BYTES", len(source) * 6 // 7)
    asked, decode = [], stored_source.frame_samples
    monkeypatch.setattr(
        stored_source, "frame_samples", lambda *given: asked.append(given[1]) or decode(*given)
    )
    with open_original(tmp_path / "a.spc") as file:
        assert b"".join(iter(lambda: file.read(5000), b"")) == source
        assert asked == [range(0, 3)] * 3 + [range(3, 6)] * 3 + [range(6, 7)] * 3
        assert_reads_as(file, source)


def test_many_extras_are_found_without_unpacking_the_others(monkeypatch):
    source = wav(take(10), before=chunk(b"JUNK", bytes(range(251)) * 25_000))
    stream, unpacked = encoded(source, "light"), []
    unpack = stored_source.decode_record
    monkeypatch.setattr(
        stored_source,
        "decode_record",
        lambda record, *rest, **more: unpacked.append(record) or unpack(record, *rest, **more),
    )
    with opened(stream) as file:
        file.seek(5_500_000)
        assert file.read(10) == source[5_500_000:5_500_010] and len(unpacked) == 1
        assert_reads_as(file, source)


def test_damage_raises_with_the_name_and_the_rest_can_be_read(tmp_path):
    second_frame = packet_starts(STREAM)[3]
    (path := tmp_path / "a.spc").write_bytes(flipped(STREAM, second_frame + 50))
    with open_original(path) as file:
        for _ in range(2):
            with pytest.raises(sparsecodec.DamagedStreamError, match=r"a\.spc: damaged from 0:00\.25"):
                file.read()
        assert file.read(1000) == SOURCE[:1000]
        file.seek(20_000)
        assert file.read() == SOURCE[20_000:]


def test_extras_that_do_not_follow_one_another_are_damage():
    packets = split_packets(STREAM)
    assert packets[1].kind == packets[-2].kind == Kind.EXTRA
    packets[1], packets[-2] = packets[-2], packets[1]
    with opened(join_packets(packets)) as file:
        for offset in 0, len(SOURCE) - 1:
            file.seek(offset)
            with pytest.raises(sparsecodec.DamagedStreamError, match="do not follow"):
                file.read(1)


def test_it_behaves_as_a_file(tmp_path):
    given = io.BytesIO(b"lead" + STREAM)
    given.seek(4)
    with open_original(given) as file:
        assert (file.readable(), file.seekable(), file.writable()) == (True, True, False)
        assert (file.readinto(buffer := bytearray(4)), buffer, file.tell()) == (4, b"RIFF", 4)
        assert (file.seek(10**9), file.read(), file.tell()) == (10**9, b"", 10**9)
        with pytest.raises(OSError, match="Invalid"):
            file.seek(-len(SOURCE) - 1, io.SEEK_END)
    with pytest.raises(ValueError, match="closed"):
        file.read(1)
    assert not given.closed and open_original(Pipe(STREAM)).read() == SOURCE
    (tmp_path / "a.wav").write_bytes(SOURCE)
    with pytest.raises(sparsecodec.UnsupportedInputError, match=r"a\.wav: not a \.spc"):
        open_original(tmp_path / "a.wav")


@pytest.mark.skipif(os.name == "nt", reason="Windows replaces no file that is open")
def test_an_open_file_keeps_its_version(tmp_path):
    (path := tmp_path / "a.spc").write_bytes(STREAM)
    with open_original(path, apply_tags=True) as file:
        sparsecodec.tag_file(path, {"title": "Noon"}, cover=builders.PNG)
        assert file.read() == SOURCE


def test_memory_does_not_follow_the_length(monkeypatch):
    monkeypatch.setattr("sparsecodec.api.original_files.CACHE_BYTES", 1 << 20)
    stream = sparsecodec.compress(np.zeros(6_000_000, "i2"), RATE, "light", frame_seconds=4)
    with opened(stream) as file:
        file.read(1000)
        tracemalloc.start()
        size = sum(map(len, iter(lambda: file.read(50_000), b"")))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert size > 11_000_000 and peak < 3 << 20


def test_a_header_and_a_size_need_no_numpy(tmp_path):
    (path := tmp_path / "a.spc").write_bytes(encoded(audio_bytes(".flac", 1), "light"))
    sparsecodec.tag_file(path, {"title": "Noon"})
    program = (
        "import sys, sparsecodec; file = sparsecodec.open_original(sys.argv[1], apply_tags=True);"
        "assert file.read(4) == b'fLaC' and file.seek(0, 2) and 'numpy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program, path], check=True)
