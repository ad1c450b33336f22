"""A WAV, AIFF or CAF with edited tags. Every chunk that the edits do not touch stays as it is, in its place.

Some programs read only the plain texts and others only ID3, so an edit goes into both.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import filterfalse

from bitstream.errors import UnsupportedInputError
from bitstream.limits import MAX_METADATA_BYTES, check_limit
from bitstream.stream.tag_edits import TagEdits
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.container import Draft
from sparsecodec.containers.pcm.chunked_file import ChunkedFile, Part
from sparsecodec.containers.pcm.chunks import CAF, WAVE64
from sparsecodec.containers.stretches import FileParts, Held
from sparsecodec.containers.tags import id3
from sparsecodec.containers.tags.chunked import chunk_tags
from sparsecodec.containers.tags.chunked.chunk_tags import AIFF_KEYS, INFO_KEYS
from sparsecodec.containers.tags.metadata import MAX_ITEMS, Metadata, Native
from sparsecodec.containers.tags.outer_tags import ID3V2_HEADER
from sparsecodec.containers.tags.recorders import notes
from sparsecodec.containers.tags.text import decode_text, encode_text

_MOST_PADDING = 1 << 16  # Whoever removes a large picture wants the room back.
_Text = tuple[bytes, bytes]  # the name and the body of a chunk that holds one text


def edited(container: str, file: FileParts, draft: Draft, edits: TagEdits) -> tuple[FileParts, Metadata]:
    """Tags that were stuck on either end of the file would contradict the edits, so they move into chunks."""
    kind = chunk_tags.kind_of(container, draft.source.before)
    head = re.search(kind.head, draft.source.before, re.DOTALL)
    if head is None:
        raise UnsupportedInputError("its header cannot be found")
    chunks = ChunkedFile.read(file, kind.dialect, head)
    editor = _Editor(chunks, kind.family, draft.metadata, edits)
    editor.edit_notes()
    editor.edit_texts()
    rest = editor.unsaid()
    if kind.dialect not in (CAF, WAVE64):
        old_size = file.before.size + file.after.size
        rest = editor.write_id3(rest, draft, old_size)
    if chunks.stray_bytes:
        rest.natives.append(Native("", f"{chunks.stray_bytes} bytes that lie outside its chunks"))
    return chunks.around(file.audio, draft.rows or 0), rest


class _Editor:
    def __init__(self, chunks: ChunkedFile, family: str, wanted: Metadata, edits: TagEdits) -> None:
        self._chunks = chunks
        self._family = family
        self._wanted = wanted
        self._edits = edits
        self._natives = [native for native in wanted.natives if native.family == family]
        self._old_id3 = self._take(_is_id3)
        self._listed: list[tuple[str, str]] = []  # what the plain texts say, apart from the edits
        self._bytes_read = 0
        self._texts_read = 0

    def edit_notes(self) -> None:
        """A recorder's chunks get the edits. Any chunk that only a search has found joins the others."""
        for parts in self._chunks.before, self._chunks.after:
            for place, part in enumerate(parts):
                name = part.name.decode("latin-1")
                if name in notes.NAMES:
                    body = notes.edited(Native(self._family, name, self._body(part)), self._edits.tags).body
                    parts[place] = part._replace(body=Held(body))
        present = {part.name for part in self._chunks.before + self._chunks.after}
        for native in self._natives:
            if (found := native.name[:4].encode()) not in present and native.name != chunk_tags.INFO:
                self._add(found, native.body)

    def edit_texts(self) -> None:
        if self._family == "caf":
            self._take(lambda part: part.name == b"info")
            self._listed = self._unnoted_tags()
            if self._listed:
                self._add(b"info", chunk_tags.caf_info_body(Metadata(self._listed).joined()))
        elif self._family == "aiff":
            self._edit_aiff_texts()
        else:
            self._edit_info_lists()

    def _edit_aiff_texts(self) -> None:
        keys = {**AIFF_KEYS, b"COMT": "comment"}
        self._take(lambda part: keys.get(part.name) in self._edits.tags)
        for name, text in self._new_texts(AIFF_KEYS):
            self._add(name, text)

    def _edit_info_lists(self) -> None:
        """A CSET chunk names a code page, in which a new text that is not ASCII would be misread."""
        chunks = self._chunks
        has_page = any(native.name == "CSET" for native in self._natives)
        keys = {} if chunks.dialect is WAVE64 else INFO_KEYS
        new = [(name, text + b"\0") for name, text in self._new_texts(keys) if text.isascii() or not has_page]
        for parts in chunks.before, chunks.after:
            for place, part in enumerate(parts):
                if part.name == b"LIST" and part.read(4) == b"INFO":
                    parts[place] = part._replace(body=Held(self._edited_info(self._body(part), new)))
                    new = []
        if new:
            self._add(b"LIST", self._edited_info(b"INFO", new))

    def _edited_info(self, body: bytes, new: list[_Text]) -> bytes:
        dialect = self._chunks.dialect
        old = [(item.name, body[item.start : item.stop]) for item in dialect.walk(View.of(body), 4)]
        self._texts_read = check_limit("the number of its texts", self._texts_read + len(old), MAX_ITEMS)
        kept = []
        for name, text in old:
            key = chunk_tags.info_key(name)
            said = Metadata()
            said.add(key, decode_text(text))  # "3/12" gives two keys, and an empty text none.
            if self._edits.tags.keys().isdisjoint([key, *said.grouped()]):
                kept.append((name, text))
                self._listed += said.tags
        if kept == old and not new:
            return body
        return b"INFO" + b"".join(dialect.pack(*item) for item in kept + new)

    def _new_texts(self, keys: dict[bytes, str]) -> list[_Text]:
        tags = self._wanted.joined()
        edited = self._edits.tags.keys() & tags.keys()
        return [(name, encode_text(tags[key])) for name, key in keys.items() if key in edited]

    def unsaid(self) -> Metadata:
        """What no chunk says so far. The channel layout is never touched."""
        listed = set(self._listed)
        natives = [native for native in self._wanted.natives if native.family not in (self._family, "apple")]
        tags = [tag for tag in self._unnoted_tags() if tag not in listed]
        return Metadata(tags, self._wanted.pictures, natives=natives)

    def write_id3(self, unsaid: Metadata, draft: Draft, old_size: int) -> Metadata:
        """Returns what is still unsaid. ID3 repeats the plain texts, since players look no further."""
        if not (self._old_id3 or unsaid.tags or unsaid.pictures or any(map(id3.can_carry, unsaid.natives))):
            return unsaid
        old_keys = [key for part in self._old_id3[:1] for key, _ in id3.read(self._body(part)).tags]
        metadata = replace(unsaid, tags=self._unnoted_tags(also=old_keys))
        milliseconds = int(1000 * (draft.rows or 0) / max(draft.audio.sample_rate, 1))
        tag = id3.pack(metadata, milliseconds)
        tag = id3.padded(tag, len(tag) % 2)  # libsndfile cannot step over an odd chunk in RF64.
        name = self._old_id3[0].name if self._old_id3 else chunk_tags.ID3_CHUNKS.get(self._family, b"id3 ")
        self._add(name, tag)
        # As a tagger does, let padding take up what was freed, so that the file keeps its size.
        new = self._chunks.around(Held(b""), 0)
        if 0 < (freed := old_size - new.before.size - new.after.size) <= _MOST_PADDING:
            self._chunks.before[-1] = self._chunks.new_part(name, id3.padded(tag, freed + freed % 2))
        return Metadata(natives=[native for native in unsaid.natives if not id3.can_carry(native)])

    def _unnoted_tags(self, also: Iterable[str] = ()) -> list[tuple[str, str]]:
        """The tags of all keys but those that a recorder's chunk holds in full."""
        in_notes = (tag for native in self._natives if native.name in notes.NAMES for tag in native.tags)
        noted = Metadata(list(dict.fromkeys(in_notes))).grouped()
        keys = {key for key, values in self._wanted.grouped().items() if noted.get(key) != values}.union(also)
        return [tag for tag in self._wanted.tags if tag[0] in keys]

    def _body(self, part: Part) -> bytes:
        self._bytes_read += part.body.size
        check_limit("the size of its tags", self._bytes_read, MAX_METADATA_BYTES)
        return part.read(part.body.size)

    def _add(self, name: bytes, body: bytes) -> None:
        self._chunks.before.append(self._chunks.new_part(name, body))

    def _take(self, is_wanted: Callable[[Part], bool]) -> list[Part]:
        """Remove these chunks."""
        taken: list[Part] = []
        for parts in self._chunks.before, self._chunks.after:
            taken += filter(is_wanted, parts)
            parts[:] = filterfalse(is_wanted, parts)
        return taken


def _is_id3(part: Part) -> bool:
    return part.name.lower() == b"id3 " or bool(ID3V2_HEADER.match(part.read(10)))
