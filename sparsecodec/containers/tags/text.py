"""Text whose encoding is not stated, or is stated wrongly. No character is ever replaced by U+FFFD."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress

_MARKS = {  # UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A repeat of a group is possessive, as in `*+`: otherwise it takes memory for every character.
_JAPANESE_KANA = re.compile("[\u3041-\u30ff]")
_JAPANESE_COMMON = re.compile(rb"(?:[\0-\x7f]|[\x81-\x83\x88-\x98][\x40-\xfc])*+")
_CYRILLIC = re.compile("(?:[^А-яЁё]|(?:[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+)(?![А-яЁё]))*+")
_HANGUL = re.compile(rb"(?:[\0-\x7f]|[\xb0-\xc8][\xa1-\xfe])*+")
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])[\xa1-\xff]{3}")
_WESTERN_QUOTE = re.compile(rb"[\x91-\x97][A-Za-z]")


def decode_text(data: bytes, encoding: str | None = None) -> str:
    """The text up to the first NUL, without spaces around it."""
    return decode_any(data.partition(b"\0")[0], encoding).strip()


def decode_any(data: bytes, encoding: str | None = None) -> str:
    """`data` in `encoding`, or else as UTF-8, or else in the code page that it looks like."""
    for name in filter(None, (encoding, "utf-8")):
        with suppress(UnicodeError, LookupError):
            return data.decode(name)
    return data.decode(guess_encoding(data))


def guess_encoding(data: bytes) -> str:
    """An encoding that can decode all of `data`."""
    if _first_that_fits(data, "utf-8"):
        return "utf-8"
    if _is_japanese(data):
        return "cp932"
    return _other_script(data) or _first_that_fits(data, "cp1252") or "latin-1"


def marked_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if a file starts with their byte order mark."""
    return next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)


def split_texts(data: bytes) -> Iterator[bytes]:
    """The texts between NULs, one at a time, so that millions of them make no list."""
    start = 0
    while (stop := data.find(b"\0", start)) >= 0:
        yield data[start:stop]
        start = stop + 1
    yield data[start:]


def encode_text(text: str) -> bytes:
    """UTF-8 for a field that a NUL would end."""
    return text.replace("\0", " ").encode(errors="replace")


def _is_japanese(data: bytes) -> bool:
    """Shift-JIS starts its common characters with bytes that Western text uses only for punctuation."""
    with suppress(UnicodeError):
        text = data.decode("cp932")
        wide = len(data) - len(text)
        is_kanji = _JAPANESE_COMMON.fullmatch(data) and wide > sum(1 for _ in _WESTERN_QUOTE.finditer(data))
        return bool(_JAPANESE_KANA.search(text) or is_kanji)
    return False


def _other_script(data: bytes) -> str | None:
    """Western words have an accent here and there. A word of nothing else is in another script."""
    if not _FOREIGN_WORD.search(data):
        return None
    with suppress(UnicodeError):
        text = data.decode("cp1251")
        if _CYRILLIC.fullmatch(text) and not re.search(rb"[\xa1-\xa7\xb0-\xb7\xba\xbc-\xbf]", data):
            return "cp1251"
    is_korean = _HANGUL.fullmatch(data) and len(data) > 8  # A few Chinese characters pass for Hangul.
    return _first_that_fits(data, "euc_kr" if is_korean else "gb2312", "big5", "cp1251")


def _first_that_fits(data: bytes, *encodings: str) -> str | None:
    for name in encodings:
        with suppress(UnicodeError):
            data.decode(name)
            return name
    return None
