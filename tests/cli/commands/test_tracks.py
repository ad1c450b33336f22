"""Disc images as rippers leave them: `decode --track`, and the tracks in `info`."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from mutagen.flac import FLAC

import sparsecodec
from sparsecodec.pipeline.discs import sheet_files

SHEET = """REM GENRE "Field Recording"\r
REM COMMENT "ExactAudioCopy v1.6"\r
PERFORMER "Wrne"\r
TITLE "Forêt"\r
FILE "disc.wav" WAVE\r
  TRACK 01 AUDIO\r
    TITLE "One"\r
    PERFORMER "Wrne"\r
    INDEX 01 00:00:00\r
  TRACK 02 AUDIO\r
    TITLE "Two"\r
    PERFORMER "Robin"\r
    FLAGS DCP PRE\r
    INDEX 00 00:00:02\r
    INDEX 01 00:00:03\r
  TRACK 03 AUDIO\r
    INDEX 01 00:00:06\r
"""
SAMPLES = np.arange(2 * 588 * 9, dtype="int16").reshape(-1, 2)
needs_flac = pytest.mark.skipif(not shutil.which("flac"), reason="it needs flac")


@pytest.fixture
def image(cli, here):
    """disc.flac and disc.spc, with no sheet yet."""
    soundfile.write("disc.flac", SAMPLES, 44100)
    cli("encode -p fast disc.flac")


def titles(path="disc.spc"):
    return [track.tags.get("title") for track in sparsecodec.tracks(path)]


def test_all_tracks_of_an_archive_join_into_the_image_and_have_their_tags(cli, here):
    Path("music/album").mkdir(parents=True)
    soundfile.write("music/album/disc.flac", SAMPLES, 44100)
    Path("music/album/disc.cue").write_text(SHEET.replace("01 00:00:00", "01 00:00:01"), "utf-8-sig")
    cli("sync -p fast music archive")
    cli("decode --track all archive -o out")
    outputs = sorted(Path("out/album").iterdir())
    assert [path.name for path in outputs] == [f"disc-0{number}.flac" for number in range(4)]
    assert np.array_equal(
        np.concatenate([soundfile.read(path, dtype="int16")[0] for path in outputs]), SAMPLES
    )
    assert dict(FLAC(outputs[2])) == {
        "album": ["Forêt"],
        "albumartist": ["Wrne"],
        "artist": ["Robin"],
        "comment": ["ExactAudioCopy v1.6"],
        "genre": ["Field Recording"],
        "pre_emphasis": ["1"],
        "title": ["Two"],
        "tracknumber": ["2"],
        "tracktotal": ["3"],
    }
    outputs[1].unlink()
    assert "1 file decoded, 3 skipped" in cli("decode --track all archive -o out").stderr


@pytest.mark.parametrize("is_embedded", [True, False])
def test_edits_win_over_the_sheet_also_where_only_it_has_the_key(cli, image, is_embedded):
    Path("disc.cue").write_text(SHEET, "utf-8")
    if is_embedded:
        cli("tag disc.spc --set-file cuesheet=disc.cue")
        Path("disc.cue").write_text("no longer read")
    cli("tag disc.spc --set artist=Wren --remove comment --set cue_track03_title=Three")
    cli("decode --track all disc.spc out")
    first, second, third = (FLAC(f"out/disc-0{number}.flac") for number in (1, 2, 3))
    assert (first["artist"], second["artist"], second["albumartist"]) == (["Wren"], ["Robin"], ["Wren"])
    assert third["title"] == ["Three"]
    assert not {"comment", "cuesheet", "cue_track03_title", "pre_emphasis"} & {*first.keys(), *third.keys()}


@pytest.mark.parametrize(
    ("title", "encoding"),
    [("Forêt", "utf-16"), ("Forêt", "cp1252"), ("Утро в лесу", "cp1251"), ("東京の夏", "cp932")],
)
def test_a_sheet_is_read_alike_beside_the_image_and_from_set_file(cli, image, title, encoding):
    Path("disc.cue").write_bytes(SHEET.replace("Forêt", "Disc").replace("Two", title).encode(encoding))
    assert titles() == ["One", title, None]
    said = cli("tag disc.spc --set-file cuesheet=disc.cue").stderr
    Path("disc.cue").unlink()
    assert titles() == ["One", title, None] and (encoding in said) == (encoding != "utf-16")


@pytest.mark.parametrize(
    ("name", "named", "stream"),
    [
        ("disc.cue", '"CDImage.ape" WAVE', "disc.spc"),
        ("disc.flac.cue", "other.flac WAVE", "disc.spc"),
        ("disc.cue", '"disc.wav" WAVE', "disc.flac.spc"),
        ("Wren - Forêt.CUE", r'"D:\Rips\DISC.WAV" WAVE', "disc.spc"),
        ("album.cue", '"Fore\u0302t Vol. 2.wav" WAVE', "Forêt Vol. 2.spc"),
    ],
)
def test_a_sheet_is_found_by_its_name_or_by_the_file_that_it_names(image, name, named, stream):
    Path("disc.spc").rename(stream)
    Path("another.cue").write_text(SHEET.replace("disc.wav", "another.wav").replace("One", "Wrong"), "utf-8")
    Path("._album.cue").write_bytes(bytes(9) + b"x")
    assert titles(stream) == []
    Path(name).write_text(SHEET.replace('"disc.wav" WAVE', named), "utf-8")
    assert titles(stream) == ["One", "Two", None]


def test_each_side_of_a_record_gets_its_own_tracks(cli, image):
    shutil.copy("disc.spc", "side b.spc")
    Path("album.cue").write_text(SHEET.replace("  TRACK 02", 'FILE "side b.flac" WAVE\n  TRACK 02'), "utf-8")
    spans = [(track.number, track.start, track.stop) for track in sparsecodec.tracks("side b.spc")]
    assert spans == [(2, 0, 6 * 588), (3, 6 * 588, 9 * 588)] and titles() == ["One"]
    cli("tag disc.spc --set title=Its-own")
    assert sparsecodec.tracks("disc.spc")[0].tags.items() >= {("title", "Its-own"), ("album", "Forêt")}
    assert "tracks 2 to 3" in cli("decode --track 1", "side b.spc", status=1).stderr


def test_info_lists_the_tracks_and_only_warns_of_a_wrong_sheet(cli, image):
    Path("disc.cue").write_text(SHEET, "utf-8")
    assert "02 0:00.04 0:00.04 Robin - Two (pre-emphasis)" in " ".join(cli("info disc.spc").stdout.split())
    second = json.loads(cli("info --json disc.spc").stdout)["tracks"][1]
    assert (second["start"], second["stop"], second["tags"]["title"]) == (3 * 588, 6 * 588, "Two")
    Path("disc.cue").write_text(SHEET.replace("00:00:06", "09:00:00"), "utf-8")
    shown = cli("info disc.spc")
    assert "PCM MD5" in shown.stdout and "disc.cue: its cue sheet cannot be used: track 3" in shown.stderr
    assert "disc.cue" in cli("decode --track 1 disc.spc", status=1).stderr


def test_info_reads_the_sheets_of_a_folder_once(cli, image, monkeypatch):
    for number in range(20):
        shutil.copy("disc.spc", f"{number}.spc")
        Path(f"album {number}.cue").write_text(SHEET.replace("disc.wav", f"{number}.wav"), "utf-8")
    read = []
    files_named = sheet_files.files_named
    monkeypatch.setattr(sheet_files, "files_named", lambda text: read.append(text) or files_named(text))
    assert cli("info .").stdout.count("Robin - Two") == len(read) == 20


def test_what_cannot_be_cut_is_refused(cli, image):
    for track in ("1", "all"):
        assert "no cue sheet" in cli(f"decode --track {track} disc.spc", status=1).stderr
    for wrong in ("one disc.spc", "1 --skip 5 disc.spc", "all disc.spc a.flac", "all disc.spc -", "all -"):
        cli(f"decode --track {wrong}", status=2)


@needs_flac
def test_tracks_of_a_cuesheet_block_are_those_that_flac_cuts(cli, here):
    soundfile.write("disc.wav", SAMPLES, 44100)
    Path("sheet.txt").write_text(SHEET.replace("DCP ", ""), "utf-8")
    subprocess.run(["flac", "-s", "--cuesheet=sheet.txt", "disc.wav"], check=True)
    cli("encode -p fast disc.flac")
    assert "spcodec: disc.spc: left out" in cli("decode --track all disc.spc").stderr
    for number, span in enumerate(["1.1-2.1", "2.1-3.1", "3.1-"], 1):
        subprocess.run(["flac", "-sdf", f"--cue={span}", "disc.flac", "-o", "t.wav"], check=True)
        assert np.array_equal(soundfile.read(f"disc-0{number}.flac")[0], soundfile.read("t.wav")[0])
    assert FLAC("disc-02.flac")["pre_emphasis"] == ["1"] and titles() == [None] * 3
    Path("sheet.txt").rename("disc.cue")
    assert titles() == ["One", "Two", None]
