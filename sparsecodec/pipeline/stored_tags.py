"""The tags of a stream: its source's, with the edits on top, and the tracks that they describe."""

from bitstream.errors import UnsupportedInputError
from bitstream.stream.indexed import IndexedStream
from bitstream.stream.records import Header
from bitstream.stream.tag_edits import TagEdits
from sparsecodec.containers import KeptBytes
from sparsecodec.containers.tags.cue_sheets import Track, tracks_of_block, tracks_of_text
from sparsecodec.containers.tags.edits import with_edits
from sparsecodec.containers.tags.flac_blocks import CUESHEET
from sparsecodec.containers.tags.metadata import Metadata


def kept_bytes(header: Header, before: bytes, after: bytes) -> KeptBytes:
    """A description stands in for the header that its source does not have."""
    return KeptBytes(header.container, header.description.unpack() if header.description else before, after)


def kept_bytes_of(stream: IndexedStream) -> KeptBytes:
    return kept_bytes(stream.header, *stream.metadata())


def metadata_of(stream: IndexedStream) -> Metadata:
    return with_edits(kept_bytes_of(stream).metadata(), stream.edits())


def tracks_of(stream: IndexedStream) -> list[Track]:
    """A text has titles, so it comes first. It counts in 75ths of a second, and a block in rows."""
    audio = stream.header.audio
    rows = stream.trailer.totals.rows
    if audio is None:
        return []
    if lines := metadata_of(stream).grouped().get("cuesheet"):
        return tracks_of_text("\n".join(lines), audio.sample_rate, rows)
    blocks = [block for block in kept_bytes_of(stream).flac_blocks() if block.type == CUESHEET]
    return tracks_of_block(blocks[0].body, rows) if blocks else []


def find_track(stream: IndexedStream, number: int) -> tuple[int, int, TagEdits]:
    """Where a track starts and stops, and the edits that turn the tags of the whole into its own."""
    tracks = tracks_of(stream)
    if not tracks:
        raise UnsupportedInputError("it has no cue sheet; `spcodec tag --set-file cuesheet=FILE` embeds one")
    track = next((track for track in tracks if track.number == number), None)
    if track is None:
        span = f"{tracks[0].number} to {tracks[-1].number}"
        raise UnsupportedInputError(f"it has no track {number}: its cue sheet has tracks {span}")
    whole = metadata_of(stream).joined()
    # The album's own tag may have been corrected since. A title of the whole is that of the album.
    album = whole.get("album") or track.tags.get("album") or whole.get("title")
    tags = {"title": "", **track.tags, "album": album, "tracknumber": str(number), "cuesheet": ""}
    tags["tracktotal"] = str(sum(track.number > 0 for track in tracks))
    return track.start, track.stop, TagEdits({key: (value,) if value else () for key, value in tags.items()})
