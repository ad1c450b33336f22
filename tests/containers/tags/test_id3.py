import io
import re

import mutagen.id3
import pytest

from sparsecodec.containers.tags import id3
from sparsecodec.containers.tags.genres import genre_name
from sparsecodec.containers.tags.metadata import Metadata
from tests.containers.builders import id3v2


@pytest.mark.parametrize(
    ("text", "genres"),
    [
        ("17", ["Rock"]),
        ("(17)", ["Rock"]),
        ("(17)Rock", ["Rock"]),
        ("(17) rock", ["rock"]),
        ("(4)Eurodisco", ["Disco", "Eurodisco"]),
        ("(51)(39)", ["Techno-Industrial", "Noise"]),
        ("(17)(RX)(CR)", ["Rock", "Remix", "Cover"]),
        ("17\0RX\0Rock", ["Rock", "Remix"]),
        ("(55)((I think)", ["Dream", "(I think)"]),
        ("((17)", ["(17)"]),
        ("(255)Birds", ["Birds"]),
        ("(live) Jazz", ["(live) Jazz"]),
        ("1975", ["1975"]),
        ("80s", ["80s"]),
    ],
)
def test_genres(text, genres):
    assert id3.read(id3v2(TCON=text)).grouped() == {"genre": genres}


def test_genres_have_the_numbers_that_mutagen_knows():
    def start(name):
        return re.sub(r"\W", "", name).lower()[:3]

    theirs = mutagen.id3.TCON.GENRES
    assert [start(genre_name(number)) for number in range(len(theirs))] == list(map(start, theirs))
    assert id3.read(b"TAG" + bytes(124) + bytes([183])).tags == [("genre", "Audiobook")]


@pytest.mark.parametrize(
    ("key", "value", "frame"),
    [
        ("date", "1975", "TDRC"),
        ("date", "1975-03-09 21:15", "TDRC"),
        ("date", "c. 1975", "TXXX:DATE"),
        ("date", "1975-1979", "TXXX:DATE"),
        ("date", "09/03/1975", "TXXX:DATE"),
        ("date", "19750309", "TXXX:DATE"),
        ("date", "1975-03-09T21:15:00+01:00", "TXXX:DATE"),
        ("originaldate", "spring 1975", "TXXX:ORIGINALDATE"),
        ("releasedate", "unknown", "TXXX:RELEASEDATE"),
        ("genre", "Rock", "TCON"),
        ("genre", "(80) hits", "TXXX:GENRE"),
    ],
)
def test_a_value_goes_where_readers_take_it_as_it_is(key, value, frame):
    tag = id3.pack(Metadata([(key, value)]))
    found = mutagen.id3.ID3(io.BytesIO(tag))
    assert {name: str(found[name]) for name in found} == {frame: value}
    assert id3.read(tag).tags == [(key, value)]


@pytest.mark.parametrize(
    ("year", "day", "date"),
    [("1975", "0903", "1975-03-09"), ("1975", "0000", "1975"), ("197?", "0903", "197?")],
)
def test_a_day_joins_its_year_only_if_they_make_a_date(year, day, date):
    metadata = id3.read(id3v2(TYER=year, TDAT=day))
    assert metadata.tags == [("date", date)]
    assert [native.name for native in metadata.natives] == (["TDAT"] if date == year else [])
