"""Carrying the tag edits of a stream over to the stream that succeeds it."""

from contextlib import suppress
from dataclasses import replace

from bitstream.audio_format import AudioFormat
from bitstream.errors import SparseCodecError
from bitstream.stream.indexed import IndexedStream
from bitstream.stream.tag_edits import NO_EDITS, TagEdits
from sparsecodec.containers.tags.edits import effective
from sparsecodec.containers.tags.metadata import Metadata
from sparsecodec.pipeline.input_files import FilePath, open_input
from sparsecodec.pipeline.source_scan import scan_source
from sparsecodec.pipeline.stored_edits import edits_in
from sparsecodec.pipeline.stored_tags import kept_bytes_of


def describe_edits(edits: TagEdits) -> str:
    """Such as `title=Dawn, comment removed, the pictures`."""
    parts = [
        f"{key}={'; '.join(values)}" if values else f"{key} removed" for key, values in edits.tags.items()
    ]
    return ", ".join([*parts, "the pictures"] if edits.pictures or edits.drops_pictures else parts)


def source_metadata(stream_path: FilePath) -> Metadata:
    """The tags of a stream's source, without the edits."""
    with open_input(stream_path) as file:
        return kept_bytes_of(IndexedStream(file)).metadata()


def carry_edits(stream_path: FilePath, source: FilePath) -> tuple[TagEdits, list[str]]:
    """The edits that still hold for a source with the stream's samples, and a warning if any do not."""
    edits = edits_in(stream_path)
    return _merge(edits, stream_path, scan_source(source).metadata) if edits else (edits, [])


def carry_edits_if_same_audio(
    edits: TagEdits, stream_path: FilePath, source: FilePath | None, raw: AudioFormat | None
) -> tuple[TagEdits, list[str]]:
    """As `carry_edits`, given the stream's `edits`. A `source` of None cannot be read twice."""
    with suppress(SparseCodecError), open_input(stream_path) as file:
        old = IndexedStream(file)
        scan = None if source is None else scan_source(source, raw)
        if scan and (scan.audio, scan.digests.pcm_md5) == (old.header.audio, old.trailer.digests.pcm_md5):
            return _merge(edits, stream_path, scan.metadata)
    return NO_EDITS, [f"the tag edits of the .spc that it replaces are dropped: {describe_edits(edits)}"]


def _merge(edits: TagEdits, stream_path: FilePath, new: Metadata) -> tuple[TagEdits, list[str]]:
    """Where both an edit and the source have changed a key, the source wins."""
    old = new
    with suppress(SparseCodecError):  # If damage hides what the source said before, every edit stays.
        old = source_metadata(stream_path)
    old_tags, new_tags = old.grouped(), new.grouped()
    kept = TagEdits(
        {key: values for key, values in edits.tags.items() if old_tags.get(key) == new_tags.get(key)}
    )
    overridden = replace(edits, tags={key: edits.tags[key] for key in edits.tags if key not in kept.tags})
    if _edited_pictures(edits, old) == _edited_pictures(edits, new):
        kept = replace(edits, tags=kept.tags)
        overridden = TagEdits(overridden.tags)
    overridden = effective(overridden, new)
    warning = f"the source has changed what these tag edits changed, and wins: {describe_edits(overridden)}"
    return effective(kept, new), [warning] if overridden else []


def _edited_pictures(edits: TagEdits, metadata: Metadata) -> list[bytes]:
    """The images of a source that `edits` replace or remove."""
    roles = {picture[0] for picture in edits.pictures}
    return [each.data for each in metadata.pictures if edits.drops_pictures or each.role in roles]
