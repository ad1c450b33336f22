import io
from pathlib import Path

import pytest
import soundfile

import sparsecodec
from sparsecodec import recompress_file
from sparsecodec.codec.presets import PRESETS, choose_preset
from sparsecodec.pipeline import record_encoder
from tests.tools.streams import RATE, TITLE, chunk, decoded, encoded, flipped, take, wav

SOURCE = wav(take(), before=chunk(b"JUNK", bytes(300)), after=TITLE)
GOLDEN = Path(__file__).parents[1] / "golden/valid"


@pytest.mark.parametrize("source", [SOURCE, wav(take(100)), wav(take(0))], ids=["long", "short", "empty"])
def test_the_result_is_what_encoding_the_source_gives(stored, source):
    old = encoded(source, frame_seconds=None if len(source) < 1000 else 0.1)
    report = recompress_file(path := stored(old), "normal")
    assert path.read_bytes() == encoded(source, "normal", frame_seconds=None)
    assert (report.source_size, report.target_size) == (len(old), path.stat().st_size)
    assert recompress_file(path, "normal") is None
    assert recompress_file(path, "normal", force=True)


@pytest.mark.parametrize("preset", [name for name in PRESETS if name != "paper"])
def test_every_preset_is_reached_and_left_as_encoding_would_have_it(stored, preset):
    source = wav(take(33_000, channels=1))  # too long for the short form
    recompress_file(path := stored(encoded(source)), preset, force=True)
    assert path.read_bytes() == encoded(source, preset, frame_seconds=None)
    recompress_file(path, "fast", force=True)
    assert path.read_bytes() == encoded(source, frame_seconds=None)


def test_longer_frames_are_cut_into_shorter_ones(stored):
    preset = choose_preset("fast", frame_seconds=0.07)
    recompress_file(path := stored(encoded(SOURCE)), preset)
    assert path.read_bytes() == encoded(SOURCE, frame_seconds=0.07)


@pytest.mark.parametrize("name", ["source-flac", "source-pipe", "source-wav-20-bits", "array-float32"])
def test_released_streams_keep_all_that_they_hold(stored, name):
    old = (GOLDEN / f"{name}.spc").read_bytes()
    recompress_file(path := stored(old), "fast", force=True)
    assert decoded(path) == decoded(old)


def test_edits_and_parity_stay(stored):
    sparsecodec.tag_file(path := stored(encoded(SOURCE, recovery=5)), {"title": "Noon"}, cover=b"\x89PNG")
    recompress_file(path, "normal")
    about = sparsecodec.info(path)
    assert (about.preset, about.tags, about.recovery) == ("normal", {"title": "Noon"}, 5)
    stream = path.read_bytes()
    sparsecodec.repair_file(stored(bytes(100) + stream[100:]))
    assert (path.read_bytes(), len(sparsecodec.pictures(path)), decoded(path)) == (stream, 1, SOURCE)


@pytest.mark.parametrize("rows", [100, 40_000])
def test_a_flac_stays_exact_through_every_kind_of_maintenance(stored, rows):
    soundfile.write(file := io.BytesIO(), take(rows), RATE, format="FLAC")
    path = stored(encoded(file.getvalue(), frame_seconds=None))
    sparsecodec.tag_file(path, {"title": "Noon"})
    assert decoded(path) == file.getvalue()
    for options in ({"preset": "normal"}, {"recovery": 3}):
        recompress_file(path, **options)
        sparsecodec.repair_file(stored(flipped(path.read_bytes(), 200)))
        assert (decoded(path), sparsecodec.info(path).exact) == (file.getvalue(), True)
    assert soundfile.SoundFile(io.BytesIO(decoded(path, apply_tags=True))).title == "Noon"


def test_parity_is_added_and_removed_without_recoding(stored):
    recompress_file(path := stored(encoded(SOURCE)), "fast", recovery=3)
    assert path.read_bytes() == encoded(SOURCE, recovery=3)
    assert recompress_file(path, recovery=3) is None
    recompress_file(path, recovery=0)
    assert (sparsecodec.info(path).recovery, decoded(path)) == (0, SOURCE)


@pytest.mark.parametrize("preset", ["fast", "normal"])
def test_a_damaged_file_is_refused_even_if_it_is_done(stored, preset):
    data = flipped(encoded(SOURCE), 9000)
    with pytest.raises(sparsecodec.DamagedStreamError, match="spcodec repair"):
        recompress_file(path := stored(data), preset)
    assert path.read_bytes() == data


def test_a_wrong_result_replaces_nothing(stored, monkeypatch):
    path, encode = stored(stream := encoded(SOURCE)), record_encoder._encode_frame
    monkeypatch.setattr(record_encoder, "_encode_frame", lambda data, *rest: encode(data[::-1], *rest))
    with pytest.raises(sparsecodec.SparseCodecError, match="failed verification"):
        recompress_file(path, "normal")
    assert path.read_bytes() == stream
