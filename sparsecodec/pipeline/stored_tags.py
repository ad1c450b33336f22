"""The tags of a stream: its source's, with the edits on top."""

from bitstream.stream.indexed import IndexedStream
from bitstream.stream.records import Header
from sparsecodec.containers import KeptBytes
from sparsecodec.containers.sections import has_all_but_recipes
from sparsecodec.containers.tags.edits import with_edits
from sparsecodec.containers.tags.metadata import Metadata


def kept_bytes(header: Header, before: bytes, after: bytes) -> KeptBytes:
    """A description stands in for the header that its source does not have."""
    return KeptBytes(header.container, header.description.unpack() if header.description else before, after)


def kept_bytes_of(stream: IndexedStream) -> KeptBytes:
    is_enough = has_all_but_recipes if stream.header.is_rebuildable else None
    return kept_bytes(stream.header, *stream.metadata(is_enough))


def metadata_of(stream: IndexedStream) -> Metadata:
    return with_edits(kept_bytes_of(stream).metadata(), stream.edits())
