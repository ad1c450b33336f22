import pytest

from sparsecodec import Track, UnsupportedInputError
from sparsecodec.containers.tags.discs.cue_sheets import parse_text
from sparsecodec.containers.tags.discs.tracks import Disc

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
DISC = {"artist": "Wren", "albumartist": "Wren", "album": "Morning", "genre": "Birds", "tracktotal": "2"}


def tracks(text, image=None, edited=()):
    image = {key: [value] for key, value in (image or {}).items()}
    return Disc(parse_text(text, 44100), ROWS, image, edited).tracks()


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
    assert tracks(text) == [
        Track(0, 0, 32 * 588, {**DISC, "tracknumber": "0"}),
        Track(1, 32 * 588, SECOND, {**DISC, "title": 'The "first" light', "tracknumber": "1"}),
        Track(2, SECOND, ROWS, {**DISC, "title": "Noon", "artist": "Robin", "tracknumber": "2"}),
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
        tracks(SHEET.replace(old, new))


def test_the_lines_that_rippers_add_become_tags():
    head = """REM ACCURATERIPID 0012abcd-00a1b2c3-9c0a1110
REM DISCID 9C0A1110
REM DATE 1998
REM COMPOSER ""
REM DISCNUMBER 2
REM TOTALDISCS 3
REM REPLAYGAIN_ALBUM_GAIN -7.89 dB
REM Ripped on a Sunday
CATALOG 0724384960650
"""
    own = "ISRC 000000000000\nREM COMPOSER Lark\nREM REPLAYGAIN_TRACK_GAIN -6.50 dB\nFLAGS PRE\nREM FLAC__x 1"
    _, first, second = tracks(head + SHEET.replace("TITLE Noon", own))
    of_disc = {"accurateripid": "0012abcd-00a1b2c3-9c0a1110", "discid": "9C0A1110", "date": "1998"}
    of_disc |= {"discnumber": "2", "disctotal": "3", "replaygain_album_gain": "-7.89 dB"}
    of_disc |= {"barcode": "0724384960650", **DISC}
    assert first.tags == {**of_disc, "title": 'The "first" light', "tracknumber": "1"}
    of_track = {"composer": "Lark", "replaygain_track_gain": "-6.50 dB", "pre_emphasis": "1"}
    assert second.tags == {**of_disc, **of_track, "artist": "Robin", "tracknumber": "2"}


def test_a_track_gets_no_tag_of_another_or_of_the_whole():
    image = {
        "cue_track01_lyrics": "la",
        "cue_track2_composer": "Lark",
        "log": "EAC",
        "isrc": "X",
        "title": "All",
    }
    image |= {"replaygain_track_gain": "-1 dB", "artistsort": "Wren, The", "date": "1999"}
    _, first, second = tracks(SHEET, image)
    shared = {**DISC, "replaygain_album_gain": "-1 dB", "date": "1999"}
    assert first.tags.items() - shared.items() == {
        ("title", 'The "first" light'),
        ("lyrics", "la"),
        ("artistsort", "Wren, The"),
        ("tracknumber", "1"),
    }
    assert second.tags == {
        **shared,
        "title": "Noon",
        "artist": "Robin",
        "composer": "Lark",
        "tracknumber": "2",
    }


@pytest.mark.parametrize(
    ("image", "edited", "expected"),
    [
        ({"genre": "Song", "album": "Dawn"}, (), {"genre": "Song", "album": "Dawn"}),
        ({"title": "Dawn"}, (), {"album": "Morning"}),
        ({"title": "Dawn"}, ["title"], {"album": "Dawn"}),
        ({}, ["title", "genre"], {"album": "Morning", "genre": None}),
        ({"artist": "Lark"}, ["artist"], {"artist": "Lark", "albumartist": "Lark"}),
        ({"artist": "Lark", "albumartist": "Birds"}, ["artist"], {"artist": "Lark", "albumartist": "Birds"}),
        ({}, ["artist"], {"artist": None, "albumartist": None}),
    ],
)
def test_the_images_tags_win_over_what_the_sheet_says_of_the_disc(image, edited, expected):
    repeating = SHEET.replace("    INDEX 00 00:00:00", '    PERFORMER "Wren"')
    _, first, second = tracks(repeating, image, edited)
    assert {key: first.tags.get(key) for key in expected} == expected
    assert second.tags["artist"] == "Robin"
