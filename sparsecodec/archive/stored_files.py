"""What one file of an archive really holds, and whether that is what its entry says."""

import hashlib
import os
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from bitstream.audio_format import AudioFormat
from bitstream.errors import SparseCodecError
from bitstream.stream.indexed import IndexedStream
from bitstream.stream.placement import Placement
from bitstream.stream.trailer import Digests
from sparsecodec.archive.catalogue import Entry, find_entry, record
from sparsecodec.archive.tree import Node, open_regular
from sparsecodec.containers import open_source
from sparsecodec.containers.formats import INSTRUMENTS
from sparsecodec.pipeline.file_bytes import file_digest, file_size
from sparsecodec.pipeline.input_files import FilePath, naming
from sparsecodec.pipeline.reports import Meter, Progress
from sparsecodec.pipeline.verifying import check_packets

MISSING = "the catalogue lists it, and it is missing"
NOT_AS_LISTED = "it does not hold what the catalogue says"
_BLOCK = 1 << 20


def audio_key(
    container: str, audio: AudioFormat | None, digests: Digests, placement: Placement | None
) -> str:
    """`Entry.audio`. It is empty for a file without samples.

    With an equal key, a stream can stand in for the samples of another file. So records must lie alike. And a
    stream that is coded anew when its description changes stands in only for the same bytes.
    """
    if audio is None:
        return ""
    layout = float(audio.sample_rate), audio.channels, audio.kind, audio.width, audio.bits, audio.big_endian
    digest = hashlib.sha256(" ".join(map(str, layout)).encode() + digests.pcm_md5)
    if placement:
        digest.update(repr(placement.geometry).encode())
    if container in INSTRUMENTS and INSTRUMENTS[container].described_by:
        digest.update(digests.sha256)
    return f"{container}:{digest.hexdigest()[:32]}"


def stated_audio_key(source: Path) -> str:
    """`Entry.audio` by the MD5 that a FLAC states, without decoding it. Empty if the file states none."""
    with suppress(SparseCodecError), source.open("rb") as file:
        opened = open_source(file)
        if opened.audio and opened.stated_md5:
            digests = Digests(b"", opened.stated_md5, opened.audio.bits)
            return audio_key(opened.container, opened.audio, digests, None)
    return ""


def sha256_of(file: BinaryIO, progress: Progress | None = None) -> str:
    hasher = hashlib.sha256()
    meter = Meter(progress, None)
    for block in iter(partial(file.read, _BLOCK), b""):
        hasher.update(block)
        meter.advance(len(block))
    return hasher.hexdigest()


def sha256_of_link(target: str) -> str:
    """No file is taken for a link because it holds the same text."""
    return hashlib.sha256(b"link\0" + os.fsencode(target)).hexdigest()


def describe_stream(path: Path, entry: Entry, *, with_size: bool = True) -> Entry:
    """`entry`, with what the stream's header and trailer state. An import states nothing of its source.

    The size of a FLAC costs more than all the rest, since it is the sum over its recipes.
    """
    with naming(path), open_regular(path) as file:
        stream = IndexedStream(file)
        header = stream.header
        audio = header.audio if stream.trailer.totals.rows else None
        entry = entry.with_stored(Node.of(os.fstat(file.fileno())))._replace(
            kind="stream" if header.restores_file else "import",
            audio=audio_key(header.container, audio, stream.trailer.digests, header.placement),
            preset=header.preset,
            recovery=header.recovery,
        )
        digest = file_digest(stream)
        if digest is None:
            return entry
        return entry._replace(sha256=digest, size=file_size(stream) if with_size else entry.size)


def is_as_listed(path: Path, listed: Entry) -> bool:
    """Whether a stream states that it holds what its entry says."""
    return holds_the_same(listed, describe_stream(path, listed, with_size=False))


def read_stored(path: Path, entry: Entry, progress: Progress | None = None) -> Entry:
    """Read every byte, and decode none. Returns `entry` as it should be. A damaged stream raises."""
    if entry.kind == "link":
        target = os.readlink(path)  # noqa: PTH115 (pathlib would tidy the text)
        entry = entry.with_stored(Node.of(path.lstat()))
        return entry._replace(target=target, sha256=sha256_of_link(target))
    with naming(path), open_regular(path) as file:
        if entry.is_stream:
            check_packets(file)
            return describe_stream(path, entry)
        node = Node.of(os.fstat(file.fileno()))
        digest = sha256_of(file, progress)
    if entry.kind == "header":
        return entry.with_stored(node)._replace(stored_sha256=digest)
    return entry.with_stored(node)._replace(size=node.size, sha256=digest)


def holds_the_same(listed: Entry, held: Entry) -> bool:
    return _content(listed) == _content(held)


def _content(entry: Entry) -> tuple[str, ...]:
    return entry.kind, entry.sha256, entry.audio, entry.stored_sha256


def note_rewrite(path: FilePath) -> None:
    """Keep the catalogue beside a stream true, after the stream got other tags, frames or parity."""
    final = Path(os.path.realpath(path))
    listed = find_entry(final.parent, final.name)
    if listed and listed.is_stream:
        held = describe_stream(final, listed, with_size=False)
        if held != listed and holds_the_same(listed, held):
            record(final.parent, held)
