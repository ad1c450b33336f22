import json
import os
import shutil
import zlib
from pathlib import Path

import pytest

import sparsecodec
from sparsecodec.archive.catalogue import Entry, read_catalogue, record
from tests.tools.libraries import flipped, overwrite_unseen, put, put_audio, restored, run, snapshot

ALBUM = Path("archive/album")
CATALOGUE = ALBUM / ".spcodec-catalogue"


def edit_line(number, **changes):
    """As someone would who knows the format."""
    lines = CATALOGUE.read_bytes().splitlines()
    fields = json.loads(lines[number]) | changes
    del fields["check"]
    rest = json.dumps(fields).encode()[1:]
    lines[number] = b'{"check": "%08x", ' % zlib.crc32(rest) + rest
    CATALOGUE.write_bytes(b"\n".join([*lines, b""]))


def test_it_is_json_that_states_each_source(synced):
    import hashlib

    head, *entries = map(json.loads, CATALOGUE.read_text().splitlines())
    assert (head["catalogue"], head["entries"]) == (1, 3)
    for entry in entries:
        path = Path("music/album", entry["name"])
        status = path.stat()
        stated = entry["size"], entry["mtime_ns"], entry["mode"], entry["sha256"]
        assert stated == (
            status.st_size,
            status.st_mtime_ns,
            status.st_mode & 0o777,
            hashlib.sha256(path.read_bytes()).hexdigest(),
        )
        assert (ALBUM / entry["stored"]).stat().st_size == entry["stored_size"]


def test_damage_at_any_byte_is_noticed_and_costs_at_most_two_lines(synced):
    whole = CATALOGUE.read_bytes()
    for place in range(0, len(whole), 3):
        CATALOGUE.write_bytes(flipped(place)(whole))
        catalogue = read_catalogue(ALBUM)
        assert catalogue.damage and catalogue.entries
        CATALOGUE.write_bytes(whole[: min(place, len(whole) - 2)])
        assert read_catalogue(ALBUM).damage


@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_bytes(os.urandom(99))])
def test_the_audio_never_depends_on_it_and_sync_rebuilds_it(synced, harm):
    harm(CATALOGUE)
    assert ".spcodec-catalogue" in run("test", "archive", status=1)
    assert ".spcodec-catalogue" in run("decode", "--all-files", "archive", "-o", "back")
    assert snapshot("back") == snapshot("music")
    assert "rebuilt" in run("sync", "music", "archive")
    assert "spcodec:" not in run("test", "archive")


@pytest.mark.parametrize("field", ["name", "stored"])
@pytest.mark.parametrize(
    "name", ["../../escaped", "{here}/escaped", "..", "", "a\0", "\ud800", 7, None, ["x"]]
)
def test_a_name_that_is_no_single_component_is_damage(synced, field, name):
    edit_line(3, **{field: name.format(here=Path.cwd()) if isinstance(name, str) else name})
    assert read_catalogue(ALBUM).damage == "line 4 is damaged"
    assert restored("archive") == snapshot("music")
    assert not Path("escaped").exists()


@pytest.mark.parametrize(
    "fields", [{"mtime_ns": 10**40}, {"size": -1}, {"kind": "x"}, {"mode": 1.5}, {"new": 1}]
)
def test_other_odd_values_are_damage(synced, fields):
    edit_line(3, **fields)
    assert read_catalogue(ALBUM).damage


def test_a_later_releases_catalogue_is_left_alone(synced):
    edit_line(0, catalogue=2)
    before = snapshot("archive")
    assert "upgrade" in run("sync", "music", "archive", status=1)
    assert snapshot("archive") == before
    assert restored("archive") == snapshot("music")


@pytest.mark.skipif(os.name != "posix", reason="it needs links and permissions")
def test_no_setuid_bit_is_restored_and_no_link_is_followed(synced):
    edit_line(1, mode=0o6755)
    put("secret", b"secret")
    (ALBUM / "cover.jpg").unlink()
    (ALBUM / "cover.jpg").symlink_to("../../secret")
    assert b"secret" not in restored("archive", status=1).values()
    assert Path("back0/album/1.flac").stat().st_mode & 0o7777 == 0o755
    Path("elsewhere").mkdir()
    Path("out").mkdir()
    Path("out/album").symlink_to("../elsewhere")
    assert "through" in run("decode", "--all-files", "-f", "archive", "-o", "out", status=1)
    CATALOGUE.unlink()
    CATALOGUE.symlink_to("../../secret")
    run("sync", "music", "archive")
    assert (snapshot("elsewhere"), Path("secret").read_bytes()) == ({}, b"secret")


def test_a_snapshot_by_hard_links_keeps_its_catalogue(synced):
    os.link(CATALOGUE, "snapshot")
    before = Path("snapshot").read_bytes()
    record(ALBUM, Entry("copy", "x", "x"))
    assert Path("snapshot").read_bytes() == before and "x" in read_catalogue(ALBUM).entries


def test_tag_recompress_and_repair_keep_it_true(synced):
    run("tag", "archive", "--set", "genre=Folk")
    run("recompress", "archive", "-p", "fast")
    (ALBUM / "1.spc").write_bytes((ALBUM / "1.spc").read_bytes()[:-20])
    run("repair", "archive")
    for name in ("1.spc", "2.spc"):
        entry, status = read_catalogue(ALBUM).entries[name], (ALBUM / name).stat()
        assert (entry.stored_size, entry.stored_mtime_ns, entry.preset) == (
            status.st_size,
            status.st_mtime_ns,
            "fast",
        )
    put_audio("music/3.wav", 3)
    sparsecodec.sync("music", "archive")
    assert sparsecodec.info("archive/3.spc").preset == "fast"


@pytest.mark.parametrize("quick", [[], ["--quick"]])
def test_test_names_what_is_missing_changed_or_unknown(synced, quick):
    assert "4 files passed" in run("test", *quick, "archive")
    (ALBUM / "1.spc").replace(ALBUM / "2.spc")
    overwrite_unseen(ALBUM / "cover.jpg", flipped(9))
    put("archive/stray.txt", b"")
    said = run("test", *quick, "archive", status=1)
    for words in (
        "1.spc: the catalogue lists it",
        "2.spc: it does not",
        "jpg: it does not",
        "txt: it is unknown",
    ):
        assert words in said
    assert run("decode", "--all-files", "archive", "-o", "back", status=1).count("the catalogue") == 3
    shutil.rmtree(ALBUM)
    assert "album: the catalogue lists it" in run("test", *quick, "archive", status=1)


def test_a_quick_test_sees_every_byte_of_a_stream(synced):
    stream = ALBUM / "2.spc"
    for place in range(0, stream.stat().st_size, 211):
        overwrite_unseen(stream, flipped(place))
        run("test", "--quick", "archive", status=1)
        overwrite_unseen(stream, flipped(place))


def test_the_list_gives_the_real_size_of_a_flac(synced):
    from click.testing import CliRunner
    from spcodec.main import spcodec

    size = len(put_audio("a.flac", 1, rows=20_000))
    sparsecodec.encode_file("a.flac", "a.spc", "light")
    assert f" {size / 1000:.1f} kB " in CliRunner().invoke(spcodec, ["info", "--list", "a.spc"]).stdout
