import pytest

from sparsecodec.containers.tags import matroska_tags


def element(name, *parts):
    body = b"".join(parts)
    return name.to_bytes((name.bit_length() + 7) // 8) + (1 << 28 | len(body)).to_bytes(4) + body


def tag(level=None, **values):
    targets = element(0x63C0, element(0x68CA, bytes([level])) if level else b"")
    pairs = ((element(0x45A3, key.encode()), element(0x4487, text.encode())) for key, text in values.items())
    return element(0x7373, targets, *(element(0x67C8, *pair) for pair in pairs))


def tags(*parts):
    return element(0x1254C367, *parts)


def titled(title):
    return element(0x1549A966, element(0x7BA9, title))


ALBUM_AND_TRACK = tags(tag(TITLE="Marsh"), tag(30, TITLE="Reeds"))
BOTH = {"album": "Marsh", "title": "Reeds"}


@pytest.mark.parametrize(
    ("elements", "expected"),
    [
        (ALBUM_AND_TRACK, BOTH),
        (titled(b"Marsh") + ALBUM_AND_TRACK, BOTH),
        (titled(b"Reeds") + ALBUM_AND_TRACK, BOTH),
        (titled(b"Reeds") + tags(tag(TITLE="Marsh")), BOTH),
        (tags(tag(50, TITLE="Marsh")), {"album": "Marsh"}),
        (tags(tag(70, TITLE="Wetlands"), tag(30, TITLE="Reeds")), {"title": "Reeds"}),
        (
            tags(tag(ARTIST="Ann", TOTAL_PARTS="9"), tag(30, ARTIST="Bob", PART_NUMBER="2")),
            {"albumartist": "Ann", "tracktotal": "9", "artist": "Bob", "tracknumber": "2"},
        ),
    ],
)
def test_a_tag_without_a_level_is_of_the_album(elements, expected):
    assert matroska_tags.read(elements).joined() == expected


def test_tags_as_ffmpeg_writes_them_are_of_the_track():
    elements = titled(b"Reeds") + tags(tag(ARTIST="Bob", PART_NUMBER="2"))
    assert matroska_tags.read(elements).joined() == {"title": "Reeds", "artist": "Bob", "tracknumber": "2"}
    assert matroska_tags.read(tags(tag(TITLE="Reeds"))).joined() == {"title": "Reeds"}
