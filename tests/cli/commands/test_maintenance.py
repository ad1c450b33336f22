"""`tag`, `recompress`, `repair` and `info --list`, as a user types them."""

from pathlib import Path

import pytest

from tests.tools.streams import flipped


@pytest.fixture
def archive(cli, make_wav):
    sources = [make_wav(f"music/{name}.wav", 4000) for name in "ab"]
    cli("encode -p fast music -o archive")
    return sources


def test_tags_and_covers_go_in_and_out(cli, archive):
    Path("front.png").write_bytes(b"\x89PNG image")
    edit = "tag archive --set artist=Wren --set ARTIST=Robin --set note=a=b --cover front.png"
    assert "2 files tagged" in cli(edit).stderr and "2 skipped" in cli(edit).stderr
    cli("tag archive/a.spc --remove note --set", "title=\x1b[2J")
    assert cli("tag archive/a.spc").stdout == "artist=Wren; Robin\ntitle=\\x1b[2J\n"
    cli("tag archive --export-cover covers")
    assert Path("covers/b.png").read_bytes() == cli("tag archive/a.spc --export-cover -").stdout_bytes
    assert Path("covers/b.png").read_bytes() == b"\x89PNG image"
    said = cli("decode archive -o back").stderr
    assert said.count("--apply-tags") == 1 and Path("back/a.wav").read_bytes() == archive[0]
    cli("decode --apply-tags archive -o tagged")
    assert "2 skipped" in cli("decode --apply-tags archive -o tagged").stderr
    assert b"Robin" in Path("tagged/b.wav").read_bytes()


def test_wrong_edits_are_refused_before_any_file_changes(cli, archive, tree):
    before = tree()
    assert "KEY=VALUE" in cli("tag archive --set title", status=2).stderr
    assert "a.wav: a cover must be" in cli("tag archive --cover music/a.wav", status=1).stderr
    assert "a.wav: it is not text" in cli("tag archive --set-file log=music/a.wav", status=1).stderr
    assert "no picture" in cli("tag archive/a.spc --export-cover a.jpg", status=1).stderr
    assert "in place" in cli("tag - --set a=b", status=1).stderr
    assert tree() == before


def test_recompress_resumes_and_encode_names_it(cli, archive):
    assert cli("encode --recovery 3 music -o archive").stderr.count("has no parity") == 1
    cli("recompress -p normal --recovery 3 archive/a.spc")
    assert "1 file recompressed, 1 skipped" in cli("recompress -p normal --recovery 3% archive").stderr
    titles, *files, totals = (line.split() for line in cli("info --list archive").stdout.splitlines())
    assert [line[:4] + line[-3:-1] for line in files] == [["0:00.50", "8000", "16", "2", "normal", "3%"]] * 2
    assert (titles[0], totals[0], totals[1], totals[-2:]) == ("length", "0:01.00", "32.1", ["2", "files"])
    for names in ("archive/a.spc", "archive/a.spc new.spc", "archive"):
        assert "spcodec recompress" in cli(f"encode {names}", status=1).stderr
    cli("recompress archive", status=2), cli("recompress --recovery 101 archive", status=2)


def test_test_says_what_repair_then_does(cli, archive, tree):
    before = tree("archive")
    Path("archive/a.spc").write_bytes(flipped(before["a.spc"], 2000))
    Path("archive/b.spc").write_bytes(flipped(before["b.spc"], 2000, 0xFF))
    first, second = sorted(cli("test archive", status=1).stderr.splitlines()[:2])
    assert "it can be mended" in first and "it cannot be mended" in second
    said = cli("repair archive", status=1).stderr
    assert "1 flipped bit" in said and "1 file mended, 0 skipped, 1 failed" in said
    assert tree("archive") == {"a.spc": before["a.spc"], "b.spc": flipped(before["b.spc"], 2000, 0xFF)}
