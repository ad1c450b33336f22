"""Text whose encoding is not stated, or is stated wrongly. No character is ever replaced by U+FFFD."""

import re
from collections.abc import Iterator
from contextlib import suppress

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
    return _as_japanese(data) or _as_other_script(data) or _as_western(data)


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


def _as_japanese(data: bytes) -> str | None:
    """Shift-JIS starts its common characters with bytes that Western text uses only for punctuation."""
    with suppress(UnicodeError):
        text = data.decode("cp932")
        wide = len(data) - len(text)
        is_kanji = _JAPANESE_COMMON.fullmatch(data) and wide > sum(1 for _ in _WESTERN_QUOTE.finditer(data))
        if _JAPANESE_KANA.search(text) or is_kanji:
            return text
    return None


def _as_other_script(data: bytes) -> str | None:
    """Western words have an accent here and there. A word of nothing else is in another script."""
    if not _FOREIGN_WORD.search(data):
        return None
    with suppress(UnicodeError):
        text = data.decode("cp1251")
        if _CYRILLIC.fullmatch(text) and not re.search(rb"[\xa1-\xa7\xb0-\xb7\xba\xbc-\xbf]", data):
            return text
    is_korean = _HANGUL.fullmatch(data) and len(data) > 8  # A few Chinese characters pass for Hangul.
    for name in ("euc_kr" if is_korean else "gb2312", "big5", "cp1251"):
        with suppress(UnicodeError):
            return data.decode(name)
    return None


def _as_western(data: bytes) -> str:
    try:
        return data.decode("cp1252")
    except UnicodeError:
        return data.decode("latin-1")
