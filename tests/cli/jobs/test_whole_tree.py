import os
from pathlib import Path

import numpy as np
import pytest
import soundfile

MP3 = b"\xff\xfb\x90\x00" + bytes(400)


@pytest.fixture
def library(make_wav):
    for name in ("a/1.wav", "a/LOUD.WAV", "a/twice.wav.wav", "a/no extension", "b/1.wav", "b/folder.wav"):
        make_wav(f"music/{name}", 300)
    samples = np.arange(600, dtype="int16").reshape(-1, 2)
    soundfile.write("music/a/1.aiff", samples, 8000)
    soundfile.write("music/a/1.flac", samples, 8000)
    others = {
        "a/1.mp3": MP3,
        "a/lossy.m4a": MP3,
        "a/cover.jpg": b"\xff\xd8",
        "a/.hidden": b"",
        "b/bad.wav": b"?",
    }
    others |= {"b/1.spc": b"an older archive", "b/1.spc.kept": b"mine", "b/._1.wav": b"\x00\x05\x16\x07"}
    for name, data in others.items():
        Path("music", name).write_bytes(data)
    for name in ("empty/inner", "b/folder.spc"):
        Path("music", name).mkdir(parents=True)


def listing(folder):
    return {path.relative_to(folder) for path in Path(folder).rglob("*")}


def test_a_tree_comes_back_whole(cli, library, tree):
    said = cli("encode -V -p fast --all-files music -o archive").stderr
    assert said.splitlines()[-1].startswith("7 files encoded, 9 copied, 0 skipped, 0 failed")
    assert said.count("spcodec: ") == 1 and "bad.wav: it is copied as it is, because" in said
    assert {"a/1.wav.spc", "a/1.aiff.spc", "b/1.spc", "b/1.spc.kept", "a/1.mp3"} <= set(tree("archive"))
    cli("test archive")
    cli("decode --all-files archive -o back")
    assert (tree("back"), listing("back")) == (tree("music"), listing("music"))
    assert Path("back/a/cover.jpg").stat().st_mtime_ns == Path("music/a/cover.jpg").stat().st_mtime_ns


def test_a_rerun_compares_the_copies_and_leaves_its_own_output_out(cli, library, tree):
    cli("encode -p fast --all-files music -o music/archive")
    Path("music/archive/a/cover.jpg").write_bytes(b"\xff\xd9")
    said = cli("encode -p fast --all-files music -o music/archive", status=1).stderr
    assert "cover.jpg exists and does not match" in said and "15 skipped, 1 failed" in said
    assert not Path("music/archive/archive").exists()


@pytest.mark.skipif(os.name != "posix", reason="it needs links and named pipes")
def test_links_stay_links_and_a_pipe_is_named(cli, make_wav):
    make_wav("music/a/1.wav", 300)
    Path("music/best").symlink_to("a")
    Path("music/gone").symlink_to("nowhere")
    for _ in range(2):
        assert "as a link to a" in cli("encode -p fast --all-files music -o archive").stderr
    cli("decode --all-files archive -o back")
    assert [Path("back", name).readlink().name for name in ("best", "gone")] == ["a", "nowhere"]
    os.mkfifo("music/pipe")
    assert "music/pipe: it is a pipe" in cli("encode --all-files music -o archive", status=1).stderr


@pytest.mark.parametrize("quiet", ["", "-q"])
def test_without_the_flag_the_last_line_counts_what_is_left_out(cli, make_wav, quiet):
    make_wav("music/1.wav", 300), make_wav("music/2.wav", 300)
    for name in ("cover.jpg", "rip.log"):
        Path("music", name).write_text(name)
    cli("encode -p fast --all-files music -o archive")
    for line in (f"encode -p fast {quiet} music -o other", f"decode {quiet} archive -o back"):
        last = cli(line).stderr.splitlines()[-1]
        assert "2 files left out" in last and "--all-files" in last


def test_a_warning_about_every_track_is_given_once(cli, make_wav):
    for number in range(3):
        path = Path(f"music/{number}.wav")
        data = make_wav(path, 300)
        path.write_bytes(data[:20] + b"\x55" + data[21:])
    said = cli("encode music").stderr
    assert said.count("hardly shrink") == 1 and "each of 3 files" in said


def test_it_needs_another_folder_to_copy_into(cli, make_wav):
    make_wav("music/1.wav", 300)
    assert "-o" in cli("encode --all-files music", status=2).stderr
    assert "into itself" in cli("encode --all-files music -o music/.", status=2).stderr


def test_it_shares_the_catalogue_with_sync(cli, library, tree):
    cli("encode -p light --all-files music -o archive")
    assert cli("sync music archive").stderr.startswith("nothing changed; 16 unchanged")
    cli("sync -p light music synced")
    assert set(tree("synced")) == set(tree("archive"))
    assert "16 skipped" in cli("encode --all-files music -o synced").stderr


def test_a_twin_that_comes_later_leaves_the_first_its_name(cli, make_wav, tree):
    make_wav("music/take.wav", 300)
    cli("encode -p light --all-files music -o archive")
    soundfile.write("music/take.flac", np.arange(600, dtype="int16"), 8000)
    cli("encode -p light --all-files music -o archive")
    cli("decode --all-files archive -o back")
    assert set(tree("archive")) == {".spcodec-catalogue", "take.spc", "take.flac.spc"}
    assert tree("back") == tree("music")


@pytest.mark.skipif(os.name != "posix", reason="it needs links")
def test_nothing_is_written_through_the_link_of_an_earlier_run(cli, make_wav, tree):
    Path("disk2").mkdir()
    Path("music").mkdir()
    Path("music/live").symlink_to(Path("disk2").absolute())
    cli("encode --all-files music -o archive")
    Path("music/live").unlink()
    make_wav("music/live/1.wav", 300)
    assert "spcodec sync" in cli("encode -p light --all-files music -o archive", status=1).stderr
    assert "set aside" in cli("encode -p light -f --all-files music -o archive").stderr
    cli("decode --all-files archive -o back")
    assert (tree("disk2"), tree("back")) == ({}, tree("music"))


def test_force_keeps_edits_for_the_same_audio_and_names_those_that_it_drops(cli, make_wav):
    make_wav("a.wav", 300)
    cli("encode -p light a.wav")
    cli("tag a.spc --set title=Dawn")
    cli("encode -f -p fast a.wav")
    assert cli("tag a.spc").stdout == "title=Dawn\n"
    make_wav("a.wav", 300)
    assert "dropped: title=Dawn" in cli("encode -f -p fast a.wav").stderr
    assert cli("tag a.spc").stdout == ""
