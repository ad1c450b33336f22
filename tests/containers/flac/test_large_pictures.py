import io
import struct

import mutagen
import pytest

import sparsecodec
from tests.containers.builders import CD, ape_tag, decoded, encoded, flac, pcm, split
from tests.containers.tags.test_costs import flac_block, id3_frame, id3_tag

DATA = pcm(CD, 500)
LIMIT = 2 << 20
USERS = (
    "bitstream.stream.indexed",
    "sparsecodec.containers.flac.source",
    "sparsecodec.containers.tags.flac_blocks",
    "sparsecodec.containers.tags.kept_bytes",
)


@pytest.fixture(autouse=True)
def small_limit(monkeypatch):
    for module in USERS:
        monkeypatch.setattr(f"{module}.MAX_METADATA_BYTES", LIMIT)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return flac(CD, DATA, tmp_path_factory.mktemp("flac") / "a.flac", "-T", "TITLE=Rain", "--no-padding")


def scan(number):
    return bytes([number]) * 800_000


def with_blocks(file):
    head = struct.pack(">II10s20xI", 5, 10, b"image/jpeg", 800_000)
    return file[:42] + b"".join(flac_block(6, head + scan(number)) for number in range(4)) + file[42:]


def with_id3(file):
    frames = (id3_frame(b"APIC", b"\0image/jpeg\0\5\0" + scan(number)) for number in range(4))
    return id3_tag(b"".join(frames)) + file


@pytest.mark.parametrize("add_scans", [with_blocks, with_id3])
def test_the_file_comes_back_and_the_tags_behind_its_pictures_are_found(plain, add_scans):
    file = add_scans(plain) + ape_tag({b"Genre": b"Folk"})
    stream = encoded(file, verify=True)
    assert decoded(stream) == (file, None)
    assert sparsecodec.info(io.BytesIO(stream)).tags == {"title": "Rain", "genre": "Folk"}
    wav, notice = decoded(stream, "wav")
    pictures = mutagen.File(io.BytesIO(wav)).tags.getall("APIC")
    assert [picture.data for picture in pictures] == [scan(0), scan(1)]
    assert "tags and pictures past the limits" in notice


@pytest.mark.parametrize("add_scans", [with_blocks, with_id3])
def test_audio_only_names_the_pictures_that_it_leaves_out(plain, add_scans):
    parts = split(add_scans(plain))
    metadata = parts.kept.metadata()
    assert parts.samples == DATA and metadata.tags == [("title", "Rain")] and len(metadata.pictures) == 2
    assert "left out: the" in parts.source.notice
