from pathlib import Path

import pytest

import sparsecodec
from sparsecodec import AudioFormat, is_decoded, is_encoded
from tests.tools.streams import TITLE, decoded, encoded, flipped, take, wav, with_frame

SOURCE = wav(take(4500), after=TITLE)


@pytest.fixture(autouse=True)
def stream(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.wav").write_bytes(SOURCE)
    Path("a.spc").write_bytes(stream := encoded(SOURCE))
    return stream


@pytest.mark.parametrize("verify", [False, True])
def test_only_the_very_source_matches(verify):
    assert is_encoded("a.wav", "a.spc", verify=verify)
    assert is_decoded("a.spc", "a.wav")
    for other in (*(flipped(SOURCE, at) for at in (5, 9000, -2)), SOURCE[:-1], SOURCE + b"\0", b""):
        Path("a.wav").write_bytes(other)
        assert not is_encoded("a.wav", "a.spc", verify=verify)
        assert not is_decoded("a.spc", "a.wav")


@pytest.mark.parametrize("position", [3, 70, 4000, -20, -1])
def test_a_damaged_stream_never_counts_as_done(stream, position):
    Path("a.spc").write_bytes(flipped(stream, position))
    with pytest.raises(sparsecodec.DamagedStreamError, match=r"^a\.spc: "):
        is_encoded("a.wav", "a.spc")


def test_verify_also_decodes(stream):
    Path("a.spc").write_bytes(with_frame(stream, 0, payload=bytes(8001)))
    with pytest.raises(sparsecodec.ArithmeticMismatchError):
        is_encoded("a.wav", "a.spc", verify=True)


def test_raw_options_must_match():
    raw = AudioFormat(8000, 2, "signed", 2, 16)
    assert not is_encoded("a.wav", "a.spc", raw=raw)
    sparsecodec.encode_file("a.wav", "raw.spc", "fast", raw=raw)
    assert is_encoded("a.wav", "raw.spc", raw=raw)
    assert not is_encoded("a.wav", "raw.spc")
    assert not is_encoded("a.wav", "raw.spc", raw=AudioFormat(16000, 2, "signed", 2, 16))


def test_a_flac_matches_by_its_samples_and_tags(stream):
    Path("a.flac").write_bytes(flac := decoded(stream, format="flac"))
    assert sparsecodec.encode_file("a.flac", "flac.spc", "fast", verify=True).source_size == len(flac)
    assert is_encoded("a.flac", "flac.spc")
    assert not is_encoded("a.wav", "flac.spc")
    other_audio = decoded(encoded(wav(take(4500, seed=1), after=TITLE)), format="flac")
    for other in (flac.replace(b"Dawn", b"Dusk"), other_audio, flac[:-100]):
        Path("a.flac").write_bytes(other)
        assert not is_encoded("a.flac", "flac.spc")


@pytest.mark.parametrize(
    ("name", "options"),
    [("b.flac", {}), ("b.aiff", {}), ("b.wav", {"start": 7, "stop": 2500}), ("b", {"format": "raw"})],
)
def test_a_converted_or_cut_output_matches_only_its_own_request(name, options):
    sparsecodec.decode_file("a.spc", name, **options)
    assert is_decoded("a.spc", name, **options)
    assert not is_decoded("a.spc", name, **{**options, "start": 8})
    Path(name).write_bytes(flipped(Path(name).read_bytes(), -100))
    assert not is_decoded("a.spc", name, **options)
