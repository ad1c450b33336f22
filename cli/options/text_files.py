"""The encoding of a text file that the user names."""

import codecs

WINDOWS_ENCODING = "cp1252"
_MARKS = {  # UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decoded(data: bytes, errors: str = "strict") -> tuple[str, str]:
    """The text and its encoding: the one that its mark names, or UTF-8, or else the code page of Windows."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, errors), encoding
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode("utf-8"), "utf-8"
    except UnicodeDecodeError:
        return data.decode(WINDOWS_ENCODING, errors), WINDOWS_ENCODING
