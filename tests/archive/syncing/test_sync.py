import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import sparsecodec
from sparsecodec.archive import catalogue
from sparsecodec.pipeline import record_encoder
from tests.tools.libraries import (
    audio_bytes,
    flipped,
    overwrite_unseen,
    put,
    put_audio,
    restored,
    run,
    set_aside_versions,
    snapshot,
)

posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs links and permissions")
ONE = "music/album/1.flac"


def sync(**options):
    """What was done, by the path in the source."""
    changes = sparsecodec.sync("music", "archive", **options).changes
    return {Path(change.path).as_posix().removeprefix("music/"): change.action for change in changes}


@pytest.fixture
def no_coding(synced, monkeypatch):
    monkeypatch.setattr(record_encoder, "_encode_frame", lambda *_: pytest.fail("a frame was coded"))


def test_everything_comes_back_with_its_time_and_mode(synced):
    Path("music/empty").mkdir()
    put("music/run.sh", b"#!/bin/sh\n")
    for name, mode in (("music/run.sh", 0o4755), ("music/album", 0o700), (ONE, 0o400)):
        Path(name).chmod(mode)
    os.utime("music/album", (1.3e9, 1.3e9))
    assert sync() == {"run.sh": "added", "album/1.flac": "updated"}
    assert restored("archive") == snapshot("music")
    for name in snapshot("music"):
        source, back = Path("music", name).stat(), Path("back0", name).stat()
        assert (back.st_mtime_ns, back.st_mode) == (source.st_mtime_ns, source.st_mode & ~0o7000)
    assert Path("archive/album").stat().st_mode == Path("music/album").stat().st_mode


def test_a_run_with_nothing_to_do_opens_only_catalogues_and_writes_nothing(synced):
    before, opened, is_watching = snapshot("archive"), [], True
    sys.addaudithook(lambda event, args: is_watching and event == "open" and opened.append(str(args[0])))
    report = sparsecodec.sync("music", "archive")
    is_watching = False
    ours = [name for name in opened if "music" in name or "archive" in name]
    assert ours and all(Path(name).name.startswith(".spcodec-") for name in ours)
    assert (report.changes, report.unchanged, snapshot("archive")) == ((), 4, before)
    assert report.source_size == sum(len(data) for data in snapshot("music").values() if data)


def test_new_and_missing_files_get_the_archives_settings_unless_others_are_given(synced):
    put_audio("music/3.wav", 3)
    Path("archive/album/1.spc").unlink()
    assert sync() == {"3.wav": "added", "album/1.flac": "added again"}
    put_audio("music/4.wav", 4)
    sync(preset="fast", recovery=0)
    settings = [
        (each.preset, each.recovery) for each in map(sparsecodec.info, Path("archive").rglob("[134].spc"))
    ]
    assert sorted(settings) == [("fast", 0), ("light", 5), ("light", 5)]


@pytest.mark.parametrize("name", ["1.flac", "2.wav"])
def test_a_retag_keeps_frames_settings_and_edits_and_the_old_file_comes_back(no_coding, name):
    source, stream = Path("music/album", name), Path("archive/album", name).with_suffix(".spc")
    old = source.read_bytes()
    sparsecodec.tag_file(stream, {"title": "By hand", "genre": "Folk"})
    put_audio(source, int(source.stem), title="From the tagger", artist="Robin")
    [change] = sparsecodec.sync("music", "archive", "fast", recovery=0).changes
    assert change.action == "retagged" and "title=By hand" in change.warnings[0]
    about = sparsecodec.info(stream)
    assert (about.preset, about.recovery) == ("light", 5)
    assert [about.tags[key] for key in ("title", "artist", "genre")] == ["From the tagger", "Robin", "Folk"]
    assert restored("archive") == snapshot("music")
    assert set_aside_versions("archive") == {(f"album/{name}", old)}
    assert not list(Path("archive/.spcodec-aside").rglob("*.spc"))


def test_a_retag_codes_anew_if_the_stream_has_rotted_unseen(synced):
    sparsecodec.tag_file("archive/album/2.spc", {"genre": "Folk"})
    overwrite_unseen("archive/album/2.spc", flipped(600))
    put_audio("music/album/2.wav", 2, title="Deux")
    assert sync() == {"album/2.wav": "retagged"}
    assert restored("archive") == snapshot("music")
    assert sparsecodec.info("archive/album/2.spc").tags["genre"] == "Folk"


def test_a_moved_folder_keeps_its_streams_and_edits(no_coding):
    Path("music/album/empty").mkdir()
    sync()
    sparsecodec.tag_file("archive/album/1.spc", {"genre": "Folk"})
    old = Path(ONE).read_bytes()
    Path("music/album").rename("music/Dawn")
    Path("music/Dawn/2.wav").rename("music/Dawn/2.WAV")
    put_audio("music/Dawn/1.flac", 1, title="Uno")
    assert sync() == dict.fromkeys(["Dawn/1.flac", "Dawn/2.WAV", "Dawn/cover.jpg"], "moved")
    assert sparsecodec.info("archive/Dawn/1.spc").tags["genre"] == "Folk"
    assert restored("archive") == snapshot("music")
    assert set_aside_versions("archive") == {("album/1.flac", old)}


def test_tracks_that_swap_their_names_keep_their_edits(synced, request):
    put_audio("music/album/3.flac", 3)
    sync()
    request.getfixturevalue("no_coding")
    sparsecodec.tag_file("archive/album/1.spc", {"genre": "Folk"})
    for old, new in (("1", "x"), ("3", "1"), ("x", "3")):
        Path(f"music/album/{old}.flac").rename(f"music/album/{new}.flac")
    assert set(sync().values()) == {"replaced"}
    assert sparsecodec.info("archive/album/3.spc").tags["genre"] == "Folk"
    assert restored("archive") == snapshot("music")


def test_a_second_copy_does_not_take_a_deleted_originals_place(no_coding):
    kept = snapshot("music")
    shutil.rmtree("music/album")
    put("music/other/cover.jpg", kept["album/cover.jpg"])
    assert sync() == {"other/cover.jpg": "added"}
    put_audio("music/best of/7.flac", 1, title="Seven")
    assert sync() == {"best of/7.flac": "added"}
    assert restored("archive") == kept | snapshot("music")


def test_other_content_sets_the_old_version_aside_and_names_its_edits(synced):
    sparsecodec.tag_file("archive/album/1.spc", {"genre": "Folk"})
    old = snapshot("music")
    put_audio(ONE, 9)
    put("music/notes.txt", b"row 4\n")
    changes = sparsecodec.sync("music", "archive").changes
    assert [change.action for change in changes] == ["replaced"] * 2
    assert any("genre=Folk" in warning for change in changes for warning in change.warnings)
    assert restored("archive") == snapshot("music")
    assert set_aside_versions("archive") == {(name, old[name]) for name in ("album/1.flac", "notes.txt")}
    run("decode", "archive", "-o", "plain")
    assert set(snapshot("plain")) == {"album", "album/1.flac", "album/2.wav"}


@pytest.mark.parametrize("name", ["1.flac", "2.wav", "cover.jpg"])
@pytest.mark.parametrize(
    "harm", [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: data[:30]]
)
def test_a_source_that_is_empty_or_cut_off_replaces_nothing(synced, name, harm):
    before, source = snapshot("music"), Path("music/album", name)
    put(source, harm(source.read_bytes()))
    put("music/new.txt", b"new")
    assert sync() == {f"album/{name}": "failed", "new.txt": "added"}
    assert restored("archive") == before | {"new.txt": b"new"}


@pytest.mark.parametrize("dry_run", [True, False])
def test_a_flac_that_was_damaged_and_states_its_old_md5_replaces_nothing(synced, dry_run):
    before = snapshot("archive")
    put(ONE, flipped(-100)(audio_bytes(".flac", 1, title="Another")))
    (failure,) = sparsecodec.sync("music", "archive", dry_run=dry_run).failures
    assert "damaged" in failure.detail and "version is kept" in failure.detail
    assert snapshot("archive") == before


def test_what_is_gone_is_kept_until_it_is_pruned_and_most_needs_force(synced):
    before = snapshot("music")
    shutil.rmtree("music/album")
    for _ in range(2):
        assert sparsecodec.sync("music", "archive").gone == 3
    assert sync(prune=True) == {"music": "failed"}
    assert restored("archive") == before
    assert set(sync(prune=True, force=True).values()) == {"set aside"}
    assert restored("archive") == snapshot("music")
    assert set_aside_versions("archive") == {(name, data) for name, data in before.items() if "/" in name}


@pytest.mark.parametrize(
    ("name", "place"), [("1.flac", -50), ("2.wav", 500), ("2.wav", 25), ("cover.jpg", 9)]
)
def test_checksum_finds_rot_in_the_source_and_changes_nothing(synced, name, place):
    before = snapshot("archive")
    overwrite_unseen(f"music/album/{name}", flipped(place))
    assert sync() == {}
    assert sync(checksum=True) == {f"album/{name}": "failed"}
    assert snapshot("archive") == before


def test_checksum_takes_a_retag_that_kept_size_and_time(no_coding):
    stream = Path("archive/album/1.spc")
    before = stream.stat()
    overwrite_unseen(ONE, lambda data: data.replace(b"Wren", b"Kite"))
    assert sync(checksum=True) == {"album/1.flac": "retagged"}
    assert restored("archive") == snapshot("music")
    assert (stream.stat().st_size, stream.stat().st_mtime) != (before.st_size, before.st_mtime)


def test_checksum_adds_again_what_has_rotted_in_the_archive(synced):
    sparsecodec.tag_file("archive/album/1.spc", {"genre": "Folk"})
    overwrite_unseen("archive/album/1.spc", flipped(900))
    overwrite_unseen("archive/album/cover.jpg", flipped(9))
    assert sync(checksum=True) == dict.fromkeys(["album/1.flac", "album/cover.jpg"], "added again")
    assert sparsecodec.info("archive/album/1.spc").tags["genre"] == "Folk"
    assert restored("archive") == snapshot("music")


def test_a_dry_run_writes_nothing_and_foretells_the_real_one(synced):
    put_audio(ONE, 1, title="Uno")
    put_audio("music/new/3.wav", 3)
    Path("music/notes.txt").rename("music/new/notes.txt")
    before = snapshot("archive")
    foretold = sync(dry_run=True)
    assert snapshot("archive") == before
    assert foretold == sync() == {"album/1.flac": "retagged", "new/3.wav": "added", "new/notes.txt": "moved"}
    sparsecodec.sync("music", "elsewhere", dry_run=True)
    assert not Path("elsewhere").exists()


def test_what_would_not_come_back_exactly_is_copied():
    put("music/a.oga", b"OggS" + bytes(24) + b"\x7fFLAC")
    put("music/broken.flac", audio_bytes(".flac", 1)[:300])
    sync(preset="light")
    assert {"a.oga", "broken.flac"} < set(snapshot("archive"))
    assert restored("archive") == snapshot("music")


@posix_only
def test_odd_names_come_back_and_stay_put():
    long = "n" * 250
    names = ["a.wav", "a.flac", "a.wav.flac", f"{long}.wav", f"{long}.flac", "new\nline \u2028.wav", "-.wav"]
    for seed, name in enumerate([*names, os.fsdecode(b"caf\xe9.flac"), "x.spc/in.wav", "x.wav"]):
        put_audio(f"music/{name}", seed)
    for name in (
        ".spcodec-catalogue",
        ".spcodec-catalogue.kept",
        ".spcodec-aside/a",
        f"{long}x.spc",
        "a.spc",
    ):
        put(f"music/{name}", name.encode())
    assert set(sync(preset="light").values()) == {"added"}
    assert restored("archive") == snapshot("music")
    Path("archive/.spcodec-catalogue").unlink()
    assert set(sync().values()) == {"warning", "adopted"}
    assert restored("archive") == snapshot("music")


@posix_only
def test_links_and_folders_take_each_others_names_and_nothing_is_written_through_one(synced):
    put_audio("disk2/live/1.wav", 5)
    Path("music/live").symlink_to(Path("disk2/live").absolute())
    sync()
    outside = snapshot("disk2")
    Path("music/live").unlink()
    shutil.copytree("disk2/live", "music/live")
    Path("music/album").rename("music/live/album")
    Path("music/album").symlink_to("live/album")
    assert "failed" not in sync().values()
    assert (snapshot("disk2"), restored("archive")) == (outside, snapshot("music"))
    assert set_aside_versions("archive") == {("live", str(Path("disk2/live").absolute()))}


@posix_only
def test_a_link_in_a_listed_folders_place_is_not_entered(synced):
    Path("archive/album").rename("outside")
    Path("archive/album").symlink_to("../outside")
    outside = snapshot("outside")
    put_audio("music/album/3.wav", 3)
    sync()
    assert (snapshot("outside"), restored("archive")) == (outside, snapshot("music"))


@posix_only
def test_a_linked_file_on_an_absent_disk_is_not_replaced_and_a_pipe_fails_alone(synced):
    data = put_audio("disk2/a.wav", 5)
    Path("music/a.wav").symlink_to("../disk2/a.wav")
    sync()
    shutil.rmtree("disk2")
    os.mkfifo("music/pipe")
    assert sync() == {"a.wav": "failed", "pipe": "failed"}
    assert restored("archive")["a.wav"] == data


def test_an_archive_without_catalogues_is_adopted_and_what_is_gone_is_listed(no_coding):
    for path in Path("archive").rglob(".spcodec-catalogue"):
        path.unlink()
    shutil.copy("archive/album/1.spc", "archive/album/1.flac.spc")
    before = snapshot("music")
    Path("music/album/2.wav").unlink()
    done = sync()
    assert done.pop("album/2.wav") == "not compared"
    assert done.pop("archive/album/1.spc") == "set aside"
    assert sorted(done.values()) == ["adopted"] * 3 + ["warning"]
    assert (sync(), restored("archive")) == ({}, before)


def test_adopting_puts_no_rotted_source_over_its_good_stream(synced):
    Path("archive/album/.spcodec-catalogue").unlink()
    good = snapshot("music")
    overwrite_unseen("music/album/2.wav", flipped(500))
    assert sync()["album/2.wav"] == "failed"
    assert restored("archive") == good


def test_a_stream_of_only_the_audio_gives_its_frames_to_an_exact_one(synced, request):
    put_audio("music/x.flac", 7)
    run("encode", "-p", "light", "--audio-only", "--all-files", "music", "-o", "archive")
    request.getfixturevalue("no_coding")
    assert sync() == {"x.flac": "replaced"}
    assert restored("archive") == snapshot("music")


def test_an_album_can_be_moved_by_hand(no_coding):
    for top in ("music", "archive"):
        Path(top, "Wren").mkdir()
        Path(top, "album").rename(f"{top}/Wren/album")
    assert "moved by hand" in run("test", "archive")
    assert restored("archive") == snapshot("music")
    assert sync() == {}
    assert "spcodec:" not in run("test", "archive")


def test_a_file_that_both_sides_lost_is_named_until_it_is_pruned(synced):
    Path(ONE).unlink()
    Path("archive/album/1.spc").unlink()
    assert sync() == sync() == sync(prune=True) == {"album/1.flac": "warning"}
    assert sync() == {}


@pytest.mark.parametrize(
    ("source", "archive", "cause"),
    [
        ("archive", "music", "is an archive itself"),
        ("archive", "new", "is an archive itself"),
        ("old", "music", "is an archive itself"),
        ("music", "papers", "holds other things"),
        ("music", "music", "the archive too"),
        ("archive/album", "archive", "inside the archive"),
        ("nowhere", "archive", "No such file"),
        (ONE, "archive", "no folder"),
    ],
)
def test_wrong_folders_are_refused(synced, source, archive, cause):
    shutil.copytree("archive", "old", ignore=shutil.ignore_patterns(".spcodec-*"))
    put("papers/thesis.tex", b"x")
    before = snapshot(".")
    said = run("sync", source, archive, status=1)
    assert cause in said
    assert not said.startswith((f"spcodec: {source}: {archive}:", f"spcodec: {archive}: {source}:"))
    assert snapshot(".") == before


def test_the_archive_may_lie_inside_its_source(synced):
    assert len(sparsecodec.sync("music", "music/archive", "light").changes) == 4
    assert sparsecodec.sync("music", "music/archive").changes == ()


def test_two_runs_at_once_do_the_work_once(synced):
    for seed in range(4):
        put_audio(f"music/new/{seed}.wav", 10 + seed)
    with ThreadPoolExecutor(2) as pool:
        assert sorted(map(len, pool.map(lambda _: sync(), range(2)))) == [0, 4]
    assert restored("archive") == snapshot("music")


def test_an_edit_during_the_run_is_not_lost(synced):
    put_audio(ONE, 1, title="Uno")
    staged = []

    def edit_while_verifying(done, total):
        if not staged and list(Path("archive/album").glob("*.part")):
            staged.append(True)
            sparsecodec.tag_file("archive/album/1.spc", {"genre": "Folk"})

    assert sync(progress=edit_while_verifying) == {"album/1.flac": "failed"}
    assert sync() == {"album/1.flac": "retagged"}
    assert sparsecodec.info("archive/album/1.spc").tags["genre"] == "Folk"


def test_the_last_line_counts_changes_and_the_saving_against_real_bytes(synced):
    put_audio("music/3.flac", 3, rows=20_000)
    last = run("sync", "music", "archive").splitlines()[-1]
    size = sum(len(data) for data in snapshot("music").values() if data)
    assert last.startswith(f"1 added; 4 unchanged, 0 failed; the archive holds {size / 1000:.1f} kB in")
    assert run("sync", "-q", "music", "archive") == ""


@pytest.mark.parametrize("name", ["{}.txt", "{}/a.txt"])
def test_a_catalogue_is_not_read_again_for_each_entry(monkeypatch, name):
    opened = []
    real = catalogue.open_regular
    monkeypatch.setattr(catalogue, "open_regular", lambda path: opened.append(path) or real(path))
    monkeypatch.setattr(catalogue, "_can_append", Path.exists)
    readings = []
    for count in (4, 40):
        for number in range(count):
            put(f"music {count}/{name.format(number)}", b"x")
        sparsecodec.sync(f"music {count}", f"archive {count}")
        readings.append(opened.count(Path(f"archive {count}/.spcodec-catalogue")))
    assert 0 < readings[0] == readings[1]
