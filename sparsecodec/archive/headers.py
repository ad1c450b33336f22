"""A retagged file's earlier version: its bytes other than the samples, which a stream still holds."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from bitstream.errors import DamagedStreamError, SparseCodecError
from bitstream.stream.records import Extra, Frame
from bitstream.stream.sequential import StreamReader
from sparsecodec.archive.catalogue import Entry
from sparsecodec.archive.stored_files import describe_stream
from sparsecodec.archive.stored_folder import StoredFolder, top_of, walk_archive
from sparsecodec.archive.tree import open_regular
from sparsecodec.containers import Piece
from sparsecodec.pipeline.file_bytes import file_bytes
from sparsecodec.pipeline.input_files import FilePath, naming, regular_status
from sparsecodec.pipeline.record_decoder import DecodingPool
from sparsecodec.pipeline.safe_output import open_output
from sparsecodec.pipeline.thread_pool import Threads

_BLOCK = 1 << 20


def write_header(stream_path: Path, entry: Entry, target: Path) -> Entry:
    """Write all of the stream's source but the samples to `target`, and return the entry for that."""
    hasher = hashlib.sha256()
    with naming(stream_path), open_regular(stream_path) as file:
        stream = StreamReader(file)
        with open_output(target, False, regular_status(file), inherit=stream_path) as output:
            for record in stream.records():
                if isinstance(record, Extra):
                    data = record.packed.unpack()
                    output.write(data)
                    hasher.update(data)
            with output.written_path().open("rb") as written:
                if hashlib.file_digest(written, "sha256").digest() != hasher.digest():
                    raise SparseCodecError("its old header failed verification: it reads back as other bytes")
    offset = stream.trailer.totals.audio_offset
    return entry._replace(kind="header", audio_offset=offset, stored_sha256=hasher.hexdigest())


def streams_by_audio(folder: Path) -> dict[str, list[Path]]:
    """Every stream of the archive that `folder` is part of, by `Entry.audio`."""
    found = defaultdict(list)
    for each in walk_archive(top_of(folder), with_set_aside=True):
        if not isinstance(each, StoredFolder):
            continue
        for entry in each.contents().values():
            if entry.kind == "stream" and each.node_of(entry):
                path = each.path / entry.stored
                with suppress(SparseCodecError, OSError):
                    found[entry.audio or describe_stream(path, entry, with_size=False).audio].append(path)
    return found


def restore_header(
    path: Path, entry: Entry, stream_path: Path, target: FilePath, *, overwrite: bool, threads: Threads
) -> None:
    """Write the earlier version, from its header at `path` and the samples of another stream."""
    hasher = hashlib.sha256()
    with (
        naming(stream_path),
        open_regular(path) as header,
        open_regular(stream_path) as file,
        DecodingPool(threads) as decoder,
        open_output(target, overwrite, regular_status(header), inherit=path) as output,
    ):
        stream = StreamReader(file)
        frames = (record for record in stream.records() if isinstance(record, Frame))
        pieces = _around(header, entry.audio_offset, decoder.decode_records(frames))
        for block in file_bytes(stream.header, pieces):
            output.write(block)
            hasher.update(block)
        if hasher.hexdigest() != entry.sha256:
            raise DamagedStreamError("with the earlier header, it does not give the earlier file")


def _around(header: BinaryIO, audio_offset: int, audio: Iterator[Piece]) -> Iterator[Piece]:
    while data := header.read(min(_BLOCK, audio_offset - header.tell())):
        yield Piece(False, data)
    yield from audio
    yield from (Piece(False, data) for data in iter(partial(header.read, _BLOCK), b""))
