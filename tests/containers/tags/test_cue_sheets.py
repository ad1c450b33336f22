import pytest

from sparsecodec import Track, UnsupportedInputError
from sparsecodec.containers.tags.cue_sheets import tracks_of_text

SHEET = """REM GENRE Birds
PERFORMER "Wren"
TITLE "Morning"
FILE "disc.wav" WAVE
  TRACK 01 AUDIO
    TITLE "The "first" light"
    INDEX 00 00:00:00
    INDEX 01 00:00:32
  TRACK 02 AUDIO
    TITLE Noon
    PERFORMER "Robin"
    INDEX 00 00:59:00
    INDEX 01 101:02:74
  TRACK 03 MODE1/2352
    INDEX 01 200:00:00
"""
SECOND, ROWS = (6062 * 75 + 74) * 588, 300_000_000
DISC = {"artist": "Wren", "album": "Morning"}


@pytest.mark.parametrize(
    "text",
    [
        SHEET,
        "\ufeff" + SHEET.replace("\n", "\r\n") + "\x1a",
        SHEET.replace("\n", " \r\r"),
        SHEET.replace("INDEX ", "index\t").replace("TRACK 0", "Track  ").replace(":00:", ":0:"),
    ],
)
def test_a_sheet_gives_its_tracks_however_it_was_saved(text):
    assert tracks_of_text(text, 44100, ROWS) == [
        Track(0, 0, 32 * 588, DISC),
        Track(1, 32 * 588, SECOND, {**DISC, "title": 'The "first" light'}),
        Track(2, SECOND, ROWS, {**DISC, "title": "Noon", "artist": "Robin"}),
    ]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("  TRACK 02", 'FILE "b.wav" WAVE\nTRACK 02', "several files"),
        ("101:02:74", "01:02:75", "line 13 has '01:02:75'"),
        ("101:02:74", "01:02.5", "minutes:seconds:75ths"),
        ("101:02:74", "00:00:32", "track 2 does not start after"),
        ("101:02:74", "999:00:00", "track 2 starts at sample"),
        ("INDEX 01 101", "INDEX 02 101", "track 2 has no INDEX 01"),
        ("INDEX 00 00:59", "INDEX 01 00:59", "a second INDEX 01"),
        ("TRACK 02", "TRACK 01", "track 1 follows track 1"),
        ("TRACK 02", "TRACK two", "line 9 has 'two'"),
        ("TRACK 01 AUDIO", "", "INDEX before any TRACK"),
        (SHEET, "a rip log", "no audio track"),
    ],
)
def test_a_wrong_sheet_is_refused_with_its_cause(old, new, words):
    with pytest.raises(UnsupportedInputError, match=words):
        tracks_of_text(SHEET.replace(old, new), 44100, ROWS)
