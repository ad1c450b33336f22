"""The chunks that hold tags, read and written side by side. Any other chunk is a native item.

LIST INFO        WAV: a chunk for each text; CSET may name their code page
NAME AUTH ...    AIFF: one text each; COMT holds comments with dates
info             CAF: a count, then keys and values that end in NUL
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice, takewhile
from typing import NamedTuple

from sparsecodec.containers import speakers
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.container import Draft
from sparsecodec.containers.pcm import wav
from sparsecodec.containers.pcm.chunks import CAF, IFF, RIFF, WAVE64, Chunk, Dialect
from sparsecodec.containers.tags import id3
from sparsecodec.containers.tags.chunked import marker_translation
from sparsecodec.containers.tags.metadata import Metadata, Native
from sparsecodec.containers.tags.outer_tags import APE_MARKER, tag_at
from sparsecodec.containers.tags.recorders import bext, notes
from sparsecodec.containers.tags.text import decode_text, encode_text, split_texts

INFO_KEYS = {
    b"INAM": "title",
    b"IART": "artist",
    b"IPRD": "album",
    b"ICRD": "date",
    b"IGNR": "genre",
    b"ICMT": "comment",
    b"ICOP": "copyright",
    b"ISFT": "encoder",
    b"IENG": "engineer",
    b"ITCH": "technician",
    b"ISBJ": "subject",
    b"IKEY": "keywords",
    b"ISRC": "source",
    b"ITRK": "tracknumber",
}
AIFF_KEYS = {b"NAME": "title", b"AUTH": "artist", b"(c) ": "copyright", b"ANNO": "comment"}
INFO = "LIST INFO"
_TEXT_KEYS = {"wav": INFO_KEYS, "aiff": AIFF_KEYS}
ID3_CHUNKS = {"wav": b"id3 ", "aiff": b"ID3 "}
_CAF_KEYS = {"tracknumber": "track number", "comment": "comments", "date": "recorded date"}
_CODE_PAGES = {1004: "cp1252", 1200: "utf-8", 10000: "mac_roman", 20866: "koi8_r", 28591: "latin-1"}
# These give the file its shape, fill space, or can be computed from the samples.
_STRUCTURE = (
    *(b"fmt ", b"data", b"fact", b"ds64", b"junk", b"pad ", b"fllr", b"peak", b"levl", b"id3 ", b"riff"),
    *(b"comm", b"ssnd", b"fver", b"desc", b"free", b"ovvw", b"caff"),
)
_ID3_STARTS = (b"ID3\2\0", b"ID3\3\0", b"ID3\4\0")
_MAX_FINDS = 1024


class Chunked(NamedTuple):
    """A container made of chunks. Chunks can be carried between containers of one `family`."""

    family: str
    dialect: Dialect
    head: bytes  # a regular expression for all that precedes the first chunk
    names: tuple[bytes, ...]  # that are searched for, so that a wrong size cannot hide them


_WAV_NAMES = (b"LIST", b"bext", b"fmt ", b"iXML", b"guan", b"CSET")
_WAV = Chunked("wav", RIFF, rb"(?:RIFF|RF64|BW64)....WAVE", _WAV_NAMES)
_RIFX = Chunked("rifx", IFF, rb"RIFX....WAVE", _WAV_NAMES)
_AIFF = Chunked("aiff", IFF, rb"FORM....AIF[FC]", (*AIFF_KEYS, b"COMT", b"CHAN"))
CHUNKED = {
    "wav": _WAV,
    "wave64": Chunked("wav", WAVE64, re.escape(wav.WAVE64_MAGIC) + b".{24}", _WAV_NAMES),
    "aiff": _AIFF,
    "caf": Chunked("caf", CAF, rb"caff....", (b"info", b"chan")),
}


def kind_of(container: str, before: bytes) -> Chunked:
    return _RIFX if container == "wav" and re.search(_RIFX.head, before, re.DOTALL) else CHUNKED[container]


def read(container: str, before: bytes, after: bytes) -> Metadata:
    kind = kind_of(container, before)
    found = [*_search(before, kind), *_search(after, kind)]
    head = re.search(kind.head, before, re.DOTALL)
    found += [*_walk(before, kind, head.end() if head else len(before)), *_walk(after, kind, 0)]
    pages = [int.from_bytes(body[:2], kind.dialect.byte_order) for name, body in found if name == b"CSET"]
    encoding = _CODE_PAGES.get(pages[0], f"cp{pages[0]}") if pages else None
    distinct = dict.fromkeys(found)
    chunks = [(name, bytes(body)) for name, body in distinct if name]
    metadata = Metadata()
    # ID3v2 is trusted most: it names its encoding and can repeat a key.
    metadata.merge_all(id3.read(body) for name, body in distinct if not name)
    if kind is _AIFF:
        metadata.merge(_read_aiff_texts(chunks))
    others = ((name, body) for name, body in chunks if not _is_aiff_text(kind, name))
    metadata.merge_all(_read_chunk(kind, name, body, encoding) for name, body in others)
    return metadata


def _search(data: bytes, kind: Chunked) -> Iterator[tuple[bytes, bytes | memoryview]]:
    """The names and bodies of the chunks with tags. An ID3v2 tag has an empty name, and is not copied."""
    names = [name + kind.dialect.name_suffix for name in (*kind.names, b"data", b"SSND")]
    # A search for each name is many times quicker than one regular expression for all.
    places = {name: data.find(name) for name in (*names, *_ID3_STARTS)}
    view = View.of(data)
    offset = 0
    has_cut_tag = False
    for _ in range(_MAX_FINDS):
        places = {name: data.find(name, max(place, offset)) for name, place in places.items() if place >= 0}
        start = min((place for place in places.values() if place >= 0), default=None)
        if start is None:
            return
        offset = start + 4
        if tag := tag_at(view, start):
            if tag.stop <= len(data):
                yield b"", memoryview(data)[tag.start : tag.stop]
                offset = tag.stop
            elif not has_cut_tag:  # Chunks may follow a wrong size. Only one tag gets all the rest, though.
                yield b"", memoryview(data)[tag.start :]
                has_cut_tag = True
        elif (chunk := kind.dialect.chunk_at(view, start)) and chunk.stop <= len(data):
            if chunk.name in kind.names:
                yield chunk.name, data[chunk.start : chunk.stop]
            offset = chunk.stop


def _walk(data: bytes, kind: Chunked, offset: int) -> Iterator[tuple[bytes, bytes]]:
    """The other chunks. The first may follow some padding."""

    def fits(chunk: Chunk | None) -> bool:
        return chunk is not None and chunk.stop <= len(data)

    view = View.of(data)
    # Read askew, the start of a large APE tag would pass for a chunk named TAGE.
    starts = takewhile(lambda start: not data.startswith(APE_MARKER, start), range(offset, offset + 8))
    start = next((start for start in starts if fits(kind.dialect.chunk_at(view, start))), len(data))
    for chunk in filter(fits, islice(kind.dialect.walk(view, start), _MAX_FINDS)):
        if chunk.name not in kind.names and chunk.name.lower() not in _STRUCTURE and chunk.name.isascii():
            yield chunk.name, data[chunk.start : chunk.stop]


def _read_chunk(kind: Chunked, name: bytes, body: bytes, encoding: str | None) -> Metadata:
    if name == b"fmt ":
        return Metadata(
            channel_mask=wav.channel_mask(body, kind.dialect), is_ambisonic=wav.is_ambisonic(body)
        )
    if name in (b"chan", b"CHAN"):
        return speakers.read_layout(body)
    if name == b"info" and kind.family == "caf":
        return _read_caf_info(body)
    label = f"LIST {body[:4].decode('latin-1')}" if name == b"LIST" else name.decode()
    metadata = _read_info_list(kind.dialect, body, encoding) if label == INFO else notes.read(label, body)
    is_told = label in (INFO, "CSET", "guan") or (label == "bext" and not bext.says_more(body))
    metadata.natives.append(Native(kind.family, label, body, tuple(metadata.tags), is_told))
    return metadata


def _read_info_list(dialect: Dialect, body: bytes, encoding: str | None) -> Metadata:
    metadata = Metadata()
    chunks = dialect.walk(View.of(body), 4)
    for chunk in metadata.limited(chunks, lambda chunk: min(chunk.stop, len(body)) - chunk.start):
        metadata.add(info_key(chunk.name), decode_text(body[chunk.start : chunk.stop], encoding))
    return metadata


def info_key(name: bytes) -> str:
    return "tracknumber" if name == b"IPRT" else INFO_KEYS.get(name, decode_text(name))


def _read_caf_info(body: bytes) -> Metadata:
    metadata = Metadata()
    texts = metadata.limited(split_texts(body[4:]), len)
    for key, value in zip(texts, texts, strict=False):
        metadata.add(decode_text(key), decode_text(value))
    return metadata


def _is_aiff_text(kind: Chunked, name: bytes) -> bool:
    return kind is _AIFF and (name in AIFF_KEYS or name == b"COMT")


def _read_aiff_texts(chunks: Iterable[tuple[bytes, bytes]]) -> Metadata:
    metadata = Metadata()
    for name, body in chunks:
        if _is_aiff_text(_AIFF, name):
            for text in metadata.limited(_comments(body) if name == b"COMT" else [body], len):
                metadata.add(AIFF_KEYS.get(name, "comment"), decode_text(text))
    metadata.tags = list(dict.fromkeys(metadata.tags))  # Some writers put a comment in both kinds of chunk.
    return metadata


def _comments(body: bytes) -> Iterator[bytes]:
    offset = 2
    for _ in range(min(int.from_bytes(body[:2]), len(body) // 8)):
        size = int.from_bytes(body[offset + 6 : offset + 8])
        yield body[offset + 8 : offset + 8 + size]
        offset += 8 + size + size % 2


def pack(container: str, draft: Draft) -> tuple[bytes, Metadata]:
    """The chunks that say a new file's metadata, and what of it neither they nor its header can say."""
    kind = CHUNKED[container]
    rate = max(draft.audio.sample_rate, 1)
    metadata = replace(draft.metadata, natives=_natives_for(kind.family, draft.metadata, rate))
    copied = _copied(container, metadata)
    chunks = b"".join(kind.dialect.pack(native.name[:4].encode(), native.body) for native in copied)
    # The texts of INFO name no encoding, so ID3 repeats those that are not ASCII.
    noted = [tag for native in copied if native.name != INFO for tag in native.tags]
    listed = [tag for native in copied if native.name == INFO for tag in native.tags if tag[1].isascii()]
    rest = metadata.without(Metadata(noted + listed, natives=copied))
    if kind.family != "wav":
        if layout := speakers.layout_body(metadata, draft.audio.channels):
            chunks += kind.dialect.pack(b"CHAN" if kind.family == "aiff" else b"chan", layout)
        rest.natives = [native for native in rest.natives if native.family != "apple"]
    if container == "caf":
        chunks += CAF.pack(b"info", caf_info_body(rest.joined())) if rest.tags else b""
        rest.tags = []
    elif container != "wave64":
        has_info = any(native.name == INFO for native in copied)
        keys = {} if has_info else _TEXT_KEYS[kind.family]
        chunks += _text_chunks(kind.family, keys, rest.joined())
        if _needs_id3(rest, keys):
            whole = replace(rest, tags=metadata.without(Metadata(noted)).tags)
            milliseconds = int(1000 * (draft.rows or 0) / rate)
            chunks += kind.dialect.pack(ID3_CHUNKS[kind.family], id3.pack(whole, milliseconds))
        rest = Metadata(natives=[native for native in rest.natives if not id3.can_carry(native)])
    can_be_ambisonic = kind.family == "wav" or draft.audio.channels == 4
    rest.is_ambisonic = metadata.is_ambisonic and not can_be_ambisonic
    return chunks, rest


def _natives_for(family: str, metadata: Metadata, rate: float) -> list[Native]:
    """With markers as `family` has them, and for a WAV a bext chunk if the tags came from one."""
    natives = marker_translation.translated(metadata.natives, family, rate)
    has_bext = any(native.family == "wav" and native.name == "bext" for native in natives)
    if family == "wav" and not has_bext and (body := bext.new(metadata.joined())):
        natives.append(notes.with_body(Native(family, "bext"), body))
    return natives


def _copied(container: str, metadata: Metadata) -> list[Native]:
    """The chunks that go into the new file as they are."""
    own = [native for native in metadata.natives if native.family == CHUNKED[container].family]
    present = set(metadata.tags)
    is_info_outdated = any(native.name == INFO and not present.issuperset(native.tags) for native in own)
    if container == "wave64" or is_info_outdated:
        return [native for native in own if native.name not in (INFO, "CSET")]
    return own


def _text_chunks(family: str, keys: dict[bytes, str], tags: dict[str, str]) -> bytes:
    texts = {name: encode_text(tags[key]) for name, key in keys.items() if key in tags}
    if family == "aiff":
        return b"".join(IFF.pack(name, text) for name, text in texts.items())
    body = b"".join(RIFF.pack(name, text + b"\0") for name, text in texts.items())
    return RIFF.pack(b"LIST", b"INFO" + body) if body else b""


def _needs_id3(rest: Metadata, keys: dict[bytes, str]) -> bool:
    """Text chunks hold one ASCII value for each of a few `keys`, and nothing else."""
    has_repeats = len(rest.grouped()) < len(rest.tags)
    is_plain = all(key in keys.values() and text.isascii() for key, text in rest.tags)
    return has_repeats or not is_plain or bool(rest.pictures) or any(map(id3.can_carry, rest.natives))


def caf_info_body(tags: dict[str, str]) -> bytes:
    body = b"".join(
        encode_text(_CAF_KEYS.get(key, key)) + b"\0" + encode_text(tags[key]) + b"\0" for key in tags
    )
    return len(tags).to_bytes(4, "big") + body
