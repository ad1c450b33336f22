"""The work of each walk and tag parser grows no faster than its input."""

import struct

import pytest

from bitstream.errors import SparseCodecError
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.compressed.wavpack_blocks import survey_blocks
from sparsecodec.containers.tags import matroska_tags, metadata, mp4_tags
from tests.containers.builders import CD, ape_tag, pcm, silent_ape, split, transcoded, wav, wavpack
from tests.containers.tags.test_costs import assert_linear, cost
from tests.containers.tags.test_matroska_tags import element, tag, tags

SOURCE = wav(CD, pcm(CD, 500))


def atom(name, *parts):
    return struct.pack(">I", 8 + sum(map(len, parts))) + name + b"".join(parts)


def table(name, *numbers):
    return atom(name, struct.pack(f">{len(numbers) + 1}I", 0, *numbers))


def track(handler, count, size):
    """Its samples all lie at the start of the file."""
    tables = table(b"stts", 1, count, 1), table(b"stsz", size, count), table(b"stsc", 1, 1, count, 1)
    media = atom(b"minf", atom(b"stbl", *tables, table(b"stco", 1, 0)))
    return atom(b"trak", atom(b"mdia", atom(b"hdlr", bytes(8), handler, bytes(13)), media))


def mp4_list(*items):
    return atom(b"moov", atom(b"udta", atom(b"meta", bytes(4), atom(b"ilst", *items))))


VALUE = atom(b"data", b"\0\0\0\1", bytes(4), b"v")
CHAPTER = element(0xB6, element(0x91, b"\1"), element(0x80, element(0x85, b"a")))
MP4_TAGS = {
    "tags": lambda count: (mp4_list(atom(b"\xa9ART", VALUE) * count), []),
    "values": lambda count: (mp4_list(atom(b"\xa9ART", VALUE * count)), []),
    "chapters": lambda count: (atom(b"moov", track(b"text", count, 3)), [b"\0\1a" * count]),
    "chapter list": lambda count: (atom(b"moov", atom(b"udta", atom(b"chpl", bytes(5 + 9 * count)))), []),
}
MATROSKA_TAGS = {
    "tags": lambda count: tags(tag(ARTIST="a") * count),
    "values": lambda count: tags(tag(**{f"KEY{number}": "v" for number in range(count)})),
    "chapters": lambda count: element(0x1043A770, element(0x45B9, CHAPTER * count)),
    "attachments": lambda count: element(0x1941A469, element(0x61A7, element(0x466E, b"a")) * count),
}


@pytest.mark.parametrize("name", MP4_TAGS)
def test_mp4_tags(name, monkeypatch):
    assert_linear(lambda count: lambda: mp4_tags.read(*MP4_TAGS[name](count)))
    monkeypatch.setattr(metadata, "MAX_ITEMS", 10)
    assert metadata.PAST_THE_LIMITS in mp4_tags.read(*MP4_TAGS[name](30)).natives


@pytest.mark.parametrize("name", MATROSKA_TAGS)
def test_matroska_tags(name, monkeypatch):
    assert_linear(lambda count: lambda: matroska_tags.read(MATROSKA_TAGS[name](count)))
    for module, limit in (metadata, "MAX_ITEMS"), (matroska_tags, "_MAX_ELEMENTS"):
        with monkeypatch.context() as patch:
            patch.setattr(module, limit, 10)
            assert metadata.PAST_THE_LIMITS in matroska_tags.read(MATROSKA_TAGS[name](30)).natives


def test_samples_that_a_kept_track_only_states_cost_nothing():
    def reading(count):
        return cost(lambda: mp4_tags.read(atom(b"moov", track(b"text", count, 3)), [b"\0\1a"]))[0]

    assert reading(60000) < 2 * reading(6)


@pytest.mark.parametrize(
    "options",
    [
        ("-cluster_size_limit", "1", "-f", "matroska"),
        ("-f", "mp4"),
        ("-movflags", "empty_moov", "-frag_size", "1", "-f", "mp4"),
        ("-page_duration", "1", "-f", "oga"),
    ],
    ids=["clusters", "packets", "fragments", "pages"],
)
def test_the_walk_over_the_audio(tmp_path, options):
    def job(count):
        coding = ("-c:a", "flac", "-frame_size", "100", "-strict", "-2")
        file = transcoded(wav(CD, pcm(CD, 100 * count)), tmp_path / "a", *coding, *options)
        return lambda: split(file)

    assert_linear(job)


def test_wavpack_blocks(tmp_path):
    def job(count):
        file = wavpack(wav(CD, pcm(CD, 128 * count)), tmp_path / "a.wv", "--blocksize=128")
        return lambda: survey_blocks(View.of(file), 0, len(file))

    assert_linear(job)


@pytest.mark.parametrize(
    "tracks",
    [track(b"meta", 1, 10) * 100, track(b"meta", 1000, 30000) * 2, track(b"meta", 1 << 30, 1)],
    ids=["many tracks", "the same bytes many times", "many samples"],
)
def test_mp4_tracks_that_state_more_than_the_file_holds_are_refused(tmp_path, tracks):
    file = transcoded(SOURCE, tmp_path / "a.m4a", "-c:a", "alac")
    split(file)
    start = file.rindex(b"moov") - 4

    def refuse():
        with pytest.raises(SparseCodecError, match=r"limit is|more bytes than it has"):
            split(file[:start] + atom(b"moov", file[start + 8 :], tracks))

    assert cost(refuse)[1] < 1 << 20


def test_a_frame_of_endless_silence_is_refused():
    file = silent_ape()
    with pytest.raises(SparseCodecError, match="rows in one of its frames"):
        split(file[:60] + struct.pack("<I", 1 << 27) + file[64:])


@pytest.mark.parametrize("name", ["a.mka", "a.m4a", "a.ape"])
def test_ffmpeg_is_not_shown_the_tags_whose_cost_it_would_square(tmp_path, name):
    if name == "a.ape":
        file = silent_ape() + ape_tag({b"Artist": b"Ann"})
    else:
        file = transcoded(SOURCE, tmp_path / name, "-c:a", "alac", "-metadata", "artist=Ann")
    parts = split(file)
    assert ("artist", "Ann") in parts.kept.metadata().tags
    assert "Ann" not in parts.source._decoder._container.metadata.values()
