"""A recorder's chunk by its name: its tags, and the chunk after an edit of them."""

from collections.abc import Mapping, Sequence

from sparsecodec.containers.tags.metadata import CHUNK_FAMILIES, Metadata, Native
from sparsecodec.containers.tags.recorders import bext, guano, ixml

_READERS = {"bext": bext.read, "iXML": ixml.read, "guan": guano.read}
_EDITORS = {"bext": bext.edited, "iXML": ixml.edited, "guan": guano.edited}
NAMES = tuple(_READERS)


def read(name: str, body: bytes) -> Metadata:
    """Any other chunk has no tags here."""
    metadata = Metadata()
    if name in _READERS and metadata.admits(len(body)):
        metadata.merge(_READERS[name](body))
    return metadata


def with_body(native: Native, body: bytes) -> Native:
    """The same chunk with another body, and with the tags that it then has."""
    return native._replace(body=body, tags=tuple(read(native.name, body).tags))


def edited(native: Native, changes: Mapping[str, Sequence[str]]) -> Native:
    """A recorder's chunk with new values for some keys. No values remove a key. Other items stay.

    A value that a field cannot hold exactly is missing from the chunk's tags, so a writer puts it elsewhere.
    """
    if not changes or native.family not in CHUNK_FAMILIES or native.name not in _EDITORS:
        return native
    return with_body(native, _EDITORS[native.name](native.body, changes))
