"""A source that does not come back byte for byte gives its whole audio or is refused."""

import hashlib
import io
import re
import shutil
import struct
import sys

import pytest

import sparsecodec
from bitstream.errors import SparseCodecError, UnsupportedInputError
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.compressed import ffmpeg as decoding
from sparsecodec.containers.compressed import wavpack_blocks
from sparsecodec.containers.tags import ebml
from tests.containers.builders import ffmpeg, flac, integers, pcm, run, silent_ape, split, wav, wavpack

AUDIO = integers(16, 1)
DATA = pcm(AUDIO, 1600)
SOURCE = wav(AUDIO, DATA)
CLUSTER = ebml.CLUSTER.to_bytes(4)
UNCHECKED = "cannot be ruled out"

IN_PACKETS = ("-af", "asetnsamples=400")
FLAC = ("-c:a", "flac", "-frame_size", "400", "-strict", "-2")
CLUSTERS = ("-cluster_size_limit", "1")
NO_CRC = ("-write_crc32", "0")
FRAGMENTS = ("-movflags", "empty_moov+default_base_moof", "-frag_size", "1")
# How FFmpeg makes each. A name that ends with "piped" states no size or length.
RECIPES = {
    "flac.mka": (*FLAC, *CLUSTERS, "-f", "matroska"),
    "flac.mka piped": (*FLAC, *CLUSTERS, *NO_CRC, "-f", "matroska"),
    "pcm.mka piped": (*IN_PACKETS, "-c:a", "pcm_s16le", *CLUSTERS, *NO_CRC, "-f", "matroska"),
    "flac.mp4": (*FLAC, "-f", "mp4"),
    "flac.mp4 piped": (*FLAC, *FRAGMENTS, "-f", "mp4"),
    "alac.m4a": ("-c:a", "alac", "-f", "ipod"),
    "pcm.mov": ("-c:a", "pcm_s16be", "-f", "mov"),
    "flac.oga piped": (*FLAC, "-page_duration", "1", "-f", "oga"),
    "flac piped": (*FLAC, "-metadata_header_padding", "0", "-f", "flac"),
    "ffmpeg.wv piped": ("-frame_size", "400", "-f", "wv"),
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, outputs = tmp_path_factory.mktemp("damage"), []
    for number, (name, options) in enumerate(RECIPES.items()):
        seekable = "0" if name.endswith("piped") else "-1"
        outputs += [*options, "-fflags", "+bitexact", "-seekable", seekable, folder / str(number)]
    ffmpeg("-f", "wav", "-i", "-", *outputs, stdin=SOURCE)
    made = {name: (folder / str(number)).read_bytes() for number, name in enumerate(RECIPES)}
    made["wv"] = wavpack(SOURCE, folder / "a.wv", "-m", "--blocksize=400")
    made["oga"] = flac(AUDIO, DATA, folder / "a.oga", "--ogg", "--no-padding", "-b400")
    made["flac"] = flac(AUDIO, DATA, folder / "a.flac", "--no-padding", "-b400")
    return made


def changed(file, place, value):
    return file[:place] + bytes([value]) + file[place + 1 :]


def structure(file):
    """Every place, but for the middle of each packet and of padding."""
    places = set(range(len(file)))
    with pytest.MonkeyPatch.context() as patch:
        add = decoding.Packets.add

        def leave_out(packets, packet, rows):
            start = file.find(bytes(packet)[40:], packet.pos)
            places.difference_update(range(start, start + packet.size - 44))
            add(packets, packet, rows)

        patch.setattr(decoding.Packets, "add", leave_out)
        split(file)
    if file.startswith((b"fLaC", b"OggS")):  # FFmpeg does not find these packets for us.
        heads = (match.start() for match in re.finditer(rb"\xff\xf8\x79|OggS|fLaC", file))
        places &= {place for head in heads for place in range(head - 4, head + 46)}
    for padding in re.finditer(rb"\0{40,}", file):
        places.difference_update(range(padding.start() + 20, padding.end() - 20))
    return sorted(places)


def assert_whole_or_refused(file, places):
    """One change at each place, of a kind that goes round: a low bit, a high bit, zero, all ones."""
    whole, refused = split(file), 0
    for place in places:
        value = (file[place] ^ 1, file[place] ^ 0x40, 0, 0xFF)[place % 4]
        try:
            parts = split(changed(file, place, value if value != file[place] else value ^ 2))
        except SparseCodecError:
            refused += 1
            continue
        if (parts.source.audio, parts.samples) != (whole.source.audio, whole.samples):
            assert UNCHECKED in parts.source.notice and UNCHECKED in whole.source.notice, place
            assert len(parts.samples) >= len(whole.samples) or parts.source.audio != whole.source.audio, place
    assert refused > len(places) / 10


@pytest.mark.parametrize("name", [*RECIPES, "wv", "oga", "flac"])
def test_damage_at_every_byte_of_the_structure(files, name, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: None)
    assert split(files[name]).samples == DATA
    assert_whole_or_refused(files[name], structure(files[name]))


def test_damage_to_the_laced_blocks_of_mkvmerge(files, tmp_path):
    (tmp_path / "a.flac").write_bytes(files["flac"])
    options = ("--disable-track-statistics-tags", "--deterministic", "1")
    run("mkvmerge", "-q", *options, "-o", tmp_path / "a.mka", tmp_path / "a.flac")
    file = (tmp_path / "a.mka").read_bytes()
    assert split(file).samples == DATA
    assert_whole_or_refused(file, structure(file))


def test_damage_to_wavpack_that_its_own_program_decodes(files, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    assert split(files["wv"]).samples == DATA
    assert_whole_or_refused(files["wv"], range(len(files["wv"])))


def test_damage_to_monkeys_audio():
    file = silent_ape(header=b"RIFF", trailer=b"LIST")
    assert UNCHECKED in split(file).source.notice
    md5 = hashlib.md5(file[80:] + file[52:80]).digest()
    file = file[:36] + md5 + file[52:]
    assert UNCHECKED not in split(file).source.notice
    assert_whole_or_refused(file, range(len(file)))


def test_the_user_is_told_of_just_those_without_a_checksum(files):
    told = {name for name, file in files.items() if UNCHECKED in split(file).source.notice}
    assert told == {"pcm.mka piped", "alac.m4a", "pcm.mov", "ffmpeg.wv piped"}


@pytest.mark.parametrize("name", [*RECIPES, "wv", "oga", "flac"])
def test_two_files_that_were_joined_are_refused(files, name):
    with pytest.raises(UnsupportedInputError):
        split(files[name] * 2)


@pytest.mark.parametrize("name", ["flac.mka", "alac.m4a", "wv"])
def test_bytes_after_a_whole_file_are_named(files, name):
    parts = split(files[name] + b"ripped by me")
    assert parts.samples == DATA and "12 bytes after its audio are left out" in parts.source.notice
    assert split(files[name] + bytes(100)).source.notice == split(files[name]).source.notice


@pytest.mark.parametrize(
    ("name", "marker", "lead"),
    [
        ("flac.mka piped", CLUSTER, 0),
        ("pcm.mka piped", CLUSTER, 0),
        ("flac.mp4 piped", b"moof", 4),
        ("ffmpeg.wv piped", b"wvpk", 0),
        ("flac.oga piped", b"OggS", 0),
        ("flac piped", b"\xff\xf8\x79", 0),
    ],
)
def test_a_stretch_that_is_missing_from_a_streamed_file_is_noticed(files, name, marker, lead):
    file = files[name]
    *_, start, stop = (match.start() - lead for match in re.finditer(re.escape(marker), file))
    with pytest.raises(UnsupportedInputError, match="missing"):
        split(file[:start] + file[stop:])


def test_an_atom_that_swallows_the_fragments_is_noticed(files):
    file = files["flac.mp4 piped"]
    start = file.index(b"moof") - 4
    with pytest.raises(UnsupportedInputError, match="hides audio"):
        split(file[:start] + b"\0\0\0\0free" + file[start + 8 :])


def test_flac_in_matroska_that_is_shorter_than_it_states_is_named(files, tmp_path):
    ffmpeg("-f", "flac", "-i", "-", "-c", "copy", "-frames:a", "2", tmp_path / "a.mka", stdin=files["flac"])
    parts = split((tmp_path / "a.mka").read_bytes())
    assert (
        parts.samples == DATA[:1600] and "800 rows of a FLAC stream that states 1600" in parts.source.notice
    )


def test_a_flac_header_that_cannot_be_read_is_named(files):
    parts = split(changed(files["flac"], 0, 0))
    assert parts.samples == DATA and "bytes before its first frame" in parts.source.notice


def test_an_ogg_without_length_or_last_page_is_refused(files):
    file = files["flac.oga piped"]
    with pytest.raises(UnsupportedInputError, match="cut short"):
        split(file[: file.rindex(b"OggS")])


@pytest.mark.parametrize("which", [0, 1, -1])
def test_a_cluster_that_became_padding_is_noticed(files, which):
    file = files["flac.mka"]
    lost = [each for each in ebml.walk(View.of(file), 0, len(file)) if each.name == ebml.CLUSTER][which]
    size = lost.stop - lost.start - 3
    with pytest.raises(UnsupportedInputError, match=("starts at", "jump", "ends at")[which]):
        split(
            file[: lost.start]
            + struct.pack(">BH", ebml.VOID, 0x4000 | size)
            + bytes(size)
            + file[lost.stop :]
        )


def test_an_error_that_ffmpeg_only_logs_is_a_refusal(files, monkeypatch):
    import av

    demux_next = decoding.Decoder._decode_next

    def complaining(packets):
        av.logging.log(av.logging.ERROR, "alac", "9 bits left")
        yield next(packets)

    monkeypatch.setattr(decoding.Decoder, "_decode_next", lambda self, p: demux_next(self, complaining(p)))
    settings = av.logging.get_level(), av.logging.get_skip_repeated()
    for _ in range(2):  # PyAV would skip a line that repeats.
        with pytest.raises(UnsupportedInputError, match="FFmpeg reports '9 bits left'"):
            split(files["alac.m4a"])
    assert (av.logging.get_level(), av.logging.get_skip_repeated()) == settings


def test_reading_an_excerpt_makes_the_same_checks(files, monkeypatch):
    monkeypatch.setattr("sparsecodec.api.read_sources._PIECE_SAMPLES", 100)
    file = files["pcm.mka piped"]
    assert sparsecodec.read_audio(io.BytesIO(file), 500, 600)[0].tobytes() == DATA[1000:1200]
    *_, start, stop = (match.start() for match in re.finditer(CLUSTER, file))
    with pytest.raises(UnsupportedInputError, match="timestamps jump"):
        sparsecodec.read_audio(io.BytesIO(file[:start] + file[stop:]), 500, 600)


def rewritten(file, old, new):
    """A WavPack file with other bytes in one block, and with that block's checksum made right."""
    start = file.rindex(b"wvpk", 0, file.index(old))
    stop = start + 8 + int.from_bytes(file[start + 4 : start + 8], "little")
    block = file[start:stop].replace(old, new)
    size = 4 if block[-6:-4] == b"\x2f\x02" else 2
    block = block[:-size] + wavpack_blocks._checksum(block[: -size - 2], size)
    return file[:start] + block + file[stop:]


@pytest.mark.parametrize("missing", ["av", "nothing"])
def test_wavpack_is_held_to_its_md5(files, missing, monkeypatch):
    monkeypatch.setitem(sys.modules, missing, None)
    with pytest.raises(UnsupportedInputError, match="its own MD5"):
        split(rewritten(files["wv"], hashlib.md5(DATA).digest(), bytes(16)))


@pytest.mark.parametrize("coding", ["u8.wav", "s8.aiff", "s24be.caf", "f32be.caf"])
def test_wavpacks_md5_is_of_the_bytes_that_it_was_given(tmp_path, coding):
    codec, format = coding.split(".")
    ffmpeg("-f", "wav", "-i", "-", "-c:a", f"pcm_{codec}", tmp_path / f"a.{format}", stdin=SOURCE)
    assert (
        split(wavpack((tmp_path / f"a.{format}").read_bytes(), tmp_path / "a.wv", "-m")).source.frames == 1600
    )


def test_wavpack_data_that_ffmpeg_would_skip_goes_to_wvunpack(files, monkeypatch):
    md5 = hashlib.md5(DATA).digest()
    file = rewritten(files["wv"], b"\x26\x08" + md5, b"\x3e\x08" + md5)
    monkeypatch.setattr(decoding.Decoder, "decode", None)
    assert split(file).samples == DATA
    monkeypatch.setattr(shutil, "which", lambda name: None)
    with pytest.raises(UnsupportedInputError, match=r"FFmpeg would drop: install `wvunpack` 5\.7"):
        split(file)


def test_low_bits_that_wvunpack_does_not_know_are_not_dropped(tmp_path):
    audio = integers(32, 1)
    file = wavpack(wav(audio, bytes(range(251)) * 4), tmp_path / "a.wv")
    low_bits = next(start for name, start, _ in wavpack_blocks._sub_blocks(file, 0) if name == 0x0C)
    old = file[low_bits : low_bits + 8]
    with pytest.raises(UnsupportedInputError, match="this `wvunpack` would drop"):
        split(rewritten(file, old, bytes([old[0] & 0xC0 | 0x3E]) + old[1:]))
