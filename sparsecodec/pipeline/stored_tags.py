"""The tags of a stream: its source's, with the edits on top."""

from bitstream.stream.indexed import IndexedStream
from bitstream.stream.records import Header
from sparsecodec.containers import KeptBytes
from sparsecodec.containers.tags.edits import with_edits
from sparsecodec.containers.tags.metadata import Metadata


def kept_bytes(header: Header, before: bytes, after: bytes) -> KeptBytes:
    """A description stands in for the header that its source does not have."""
    return KeptBytes(header.container, header.description.unpack() if header.description else before, after)


def kept_bytes_of(stream: IndexedStream) -> KeptBytes:
    return kept_bytes(stream.header, *stream.metadata())


def metadata_of(stream: IndexedStream) -> Metadata:
    return with_edits(kept_bytes_of(stream).metadata(), stream.edits())
