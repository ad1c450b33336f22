import io
import sys
from dataclasses import replace

import numpy as np
import pytest

from bitstream.audio_format import AudioFormat
from bitstream.errors import SparseCodecError, UnsupportedInputError
from sparsecodec.containers import open_source, read_tags
from tests.containers.builders import (
    APE_FRAMES,
    CD,
    PNG,
    Pipe,
    ape_tag,
    ffmpeg,
    flac,
    id3v1,
    id3v2,
    integers,
    mutated,
    pcm,
    silent_ape,
    split,
    transcoded,
    wav,
    wavpack,
)

DATA = pcm(CD, 9000)
MD5, LENGTH = slice(26, 42), slice(22, 26)  # in a FLAC


def patched(file, place, value):
    return file[: place.start] + value + file[place.stop :]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The same audio, with a title and a cover, in each format."""
    folder, source = tmp_path_factory.mktemp("compressed"), wav(CD, DATA)
    cover = folder / "cover.png"
    cover.write_bytes(PNG)
    attach = ("-i", cover, "-c:v", "copy", "-disposition:v", "attached_pic", "-movflags", "+faststart")
    tags = ("-T", "TITLE=Été", f"--picture={cover}", "--no-padding")
    binary_tag = ("--write-binary-tag", f"Cover Art (Front)=@{cover}")
    return {
        "flac": flac(CD, DATA, folder / "a.flac", *tags),
        "ogg-flac": flac(CD, DATA, folder / "a.oga", "--ogg", *tags),
        "alac": transcoded(source, folder / "a.m4a", *attach, "-c:a", "alac", "-metadata", "title=Été"),
        "wavpack": wavpack(source, folder / "a.wv", "--no-utf8-convert", "-w", "Title=Été", *binary_tag),
    }


@pytest.mark.parametrize("opener", [io.BytesIO, Pipe])
@pytest.mark.parametrize("name", ["flac", "ogg-flac", "alac", "wavpack"])
def test_samples_tags_and_pictures_are_taken(files, name, opener):
    parts = split(files[name], opener)
    source = parts.source
    assert (source.container, source.extension, source.audio, parts.samples) == (name, ".flac", CD, DATA)
    assert not source.exact and "identical audio" in source.notice and "not the same bytes" in source.notice
    assert read_tags(*parts.kept)["title"] == "Été"
    assert [(p.role, p.mime_type, p.data) for p in parts.kept.metadata().pictures] == [(3, "image/png", PNG)]


@pytest.mark.parametrize(("bits", "channels"), [(8, 1), (12, 2), (16, 8), (20, 8), (24, 3), (32, 2)])
def test_flac_of_every_depth(tmp_path, bits, channels):
    audio = integers(bits, channels)
    parts = split(flac(audio, pcm(audio, 5000), tmp_path / "a.flac"))
    assert (parts.source.audio, parts.samples) == (audio, pcm(audio, 5000))


@pytest.mark.parametrize(
    "audio", [integers(8, 1), integers(24, 16), integers(32), AudioFormat(48000, 2, "float", 4, 32)]
)
def test_wavpack_of_every_kind(tmp_path, audio):
    stored = replace(audio, kind="unsigned") if audio.width == 1 else audio
    parts = split(wavpack(wav(stored, pcm(stored)), tmp_path / "a.wv"))
    assert (parts.source.audio, parts.samples) == (audio, pcm(audio))
    assert parts.source.extension == (".wav" if audio.kind == "float" or audio.channels > 8 else ".flac")


def test_surround_alac_keeps_its_channel_order_and_speakers(tmp_path):
    audio = integers(24, 6)
    parts = split(
        transcoded(wav(audio, pcm(audio), extensible=True, mask=0x3F), tmp_path / "a.m4a", "-c:a", "alac")
    )
    assert (parts.source.audio, parts.samples, parts.kept.metadata().channel_mask) == (
        audio,
        pcm(audio),
        0x3F,
    )


def test_monkeys_audio_is_read_and_its_checksums_count():
    parts = split(silent_ape() + ape_tag({b"Artist": b"A\0B", b"Year": b"1999"}))
    assert (parts.source.container, parts.source.audio, parts.samples) == ("ape", CD, bytes(4 * APE_FRAMES))
    assert read_tags(*parts.kept) == {"artist": "A; B", "date": "1999"}
    with pytest.raises(UnsupportedInputError, match="damaged"):
        split(silent_ape(checksum_error=1))


def test_tags_stuck_on_a_flac_add_to_its_own(files):
    parts = split(id3v2(TIT2="other", TPE1="Ann") + files["flac"] + id3v1(b"third"))
    assert parts.samples == DATA
    assert read_tags(*parts.kept) == {"title": "Été", "artist": "Ann"}


def test_flac_without_length_or_md5(files):
    parts = split(patched(patched(files["flac"], LENGTH, bytes(4)), MD5, bytes(16)))
    assert (parts.source.frames, parts.samples) == (None, DATA)


@pytest.mark.parametrize(
    "junk", [bytes(5000), id3v2(TIT2="a"), b"ripped by me"], ids=["zeros", "id3", "text"]
)
def test_junk_after_a_whole_flac_is_no_damage(files, junk):
    assert split(files["flac"] + junk).samples == DATA


@pytest.mark.parametrize("length", ["stated", "unknown"])
@pytest.mark.parametrize("bits", [12, 16])
def test_damage_to_a_flac_without_md5_is_noticed(tmp_path, bits, length):
    file = flac(
        integers(bits), pcm(integers(bits), 20000), tmp_path / "a.flac", "--no-padding", "--no-md5-sum"
    )
    file = patched(file, LENGTH, bytes(4)) if length == "unknown" else file
    for place in range(300, len(file), len(file) // 12):
        for damaged in (patched(file, slice(place, place + 1), bytes([file[place] ^ 4])), file[:place]):
            with pytest.raises(UnsupportedInputError, match="damaged"):
                split(damaged)


def test_a_wrong_md5_is_refused(files):
    with pytest.raises(UnsupportedInputError, match="its own MD5"):
        split(patched(files["flac"], MD5, b"x" * 16))


@pytest.mark.parametrize("name", ["flac", "ogg-flac", "alac", "wavpack"])
def test_a_file_cut_short_is_refused(files, name):
    with pytest.raises(UnsupportedInputError, match="damaged"):
        split(files[name][:-3000])


@pytest.mark.parametrize("name", ["flac", "ogg-flac", "alac", "wavpack"])
def test_a_read_error_is_not_taken_for_damage(files, name):
    class Failing(io.BytesIO):
        def read(self, size):
            if self.tell() <= 8000 < self.tell() + size:
                raise OSError("bad sector")
            return super().read(size)

    with pytest.raises(OSError, match="bad sector"):
        split(files[name], Failing)


@pytest.mark.parametrize("name", ["flac", "ogg-flac", "alac", "wavpack"])
def test_mutations_give_the_same_audio_or_a_refusal(files, name):
    rng, refused = np.random.default_rng(2), 0
    for _ in range(80):
        try:
            parts = split(mutated(files[name], rng))
        except SparseCodecError:
            refused += 1
            continue
        read_tags(*parts.kept)
        assert parts.samples == DATA or name == "alac"  # which has no checksum
    assert refused > 20


def test_without_pyav_it_is_named_and_flac_and_wavpack_are_read(files, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    assert {split(files[name]).samples for name in ("flac", "ogg-flac", "wavpack")} == {DATA}
    for file in (files["alac"], silent_ape()):
        with pytest.raises(UnsupportedInputError, match=r"pip install 'av>=14\.1'"):
            open_source(io.BytesIO(file))


def test_lossy_sources_are_refused_with_the_reason(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    names = {"a.mp3": "MP3", "a.m4a": "AAC", "a.aac": "AAC", "a.ogg": "Vorbis", "a.opus": "Opus"}
    ffmpeg("-f", "wav", "-i", "-", *(tmp_path / name for name in names), stdin=wav(CD, DATA))
    wavpack(wav(CD, DATA), tmp_path / "a.wv", "-b3")
    for name, codec in {**names, "a.wv": "hybrid WavPack"}.items():
        with pytest.raises(UnsupportedInputError, match=f"{codec}.*lossy"):
            split((tmp_path / name).read_bytes())


def test_a_second_track_is_not_dropped(tmp_path):
    with pytest.raises(UnsupportedInputError, match="several audio tracks"):
        split(transcoded(wav(CD, DATA), tmp_path / "a.m4a", "-map", "0", "-map", "0", "-c:a", "alac"))
