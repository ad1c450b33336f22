"""The tracks of a stream, by the first that it has of a `cuesheet` tag, a FLAC block and a .cue beside it."""

from contextlib import suppress
from pathlib import Path

from bitstream.errors import UnsupportedInputError
from bitstream.stream.indexed import IndexedStream
from bitstream.stream.tag_edits import TagEdits
from sparsecodec.containers.tags.discs.cue_sheets import Sheet, TagLists, parse_block, parse_text
from sparsecodec.containers.tags.discs.tracks import Disc, Track
from sparsecodec.containers.tags.flac_blocks import CUESHEET
from sparsecodec.pipeline.discs.sheet_files import SheetFinder, recording_of
from sparsecodec.pipeline.input_files import File, is_path, name_of
from sparsecodec.pipeline.stored_tags import kept_bytes_of, metadata_of
from sparsecodec.pipeline.text_files import read_text
from sparsecodec.pipeline.user_text import FILE_ERRORS, cause_of

NO_SHEET = (
    "it has no cue sheet: put a .cue beside it, or embed one with `spcodec tag --set-file cuesheet=FILE`"
)


def tracks_of(stream: IndexedStream, file: File, finder: SheetFinder | None = None) -> list[Track]:
    """`file` is where the stream was opened. Only beside a path is a sheet looked for."""
    disc = _disc_of(stream, file, finder or SheetFinder())
    return disc.tracks() if disc else []


def find_track(stream: IndexedStream, file: File, number: int) -> tuple[int, int, TagEdits]:
    """Where a track starts and stops, and the edits that turn the tags of the whole into its own."""
    disc = _disc_of(stream, file, SheetFinder())
    if disc is None:
        raise UnsupportedInputError(NO_SHEET)
    if number not in disc.spans:
        span = f"{min(disc.spans)} to {max(disc.spans)}"
        raise UnsupportedInputError(f"it has no track {number}: its cue sheet has tracks {span}")
    whole = metadata_of(stream).grouped()
    tags: TagLists = {key: [] for key in whole} | disc.tags(number)
    edits = TagEdits({key: tuple(values) for key, values in tags.items() if values != whole.get(key)})
    return *disc.spans[number], edits


def _disc_of(stream: IndexedStream, file: File, finder: SheetFinder) -> Disc | None:
    if stream.header.audio is None:
        return None
    rate = stream.header.audio.sample_rate
    image = metadata_of(stream).grouped()
    path = Path(name_of(file) or "") if is_path(file) else None

    def disc(sheet: Sheet) -> Disc:
        return Disc(sheet, stream.trailer.totals.rows, image, stream.edits().tags, is_this_file)

    def is_this_file(name: str) -> bool:
        return path is not None and recording_of(name) == recording_of(path.name)

    if lines := image.get("cuesheet"):
        return disc(parse_text("\n".join(lines), rate))
    beside = finder.sheet_beside(path, stream.header.extension) if path else None
    if block := _block_of(stream):
        if beside:
            with suppress(*FILE_ERRORS):
                _add_tags(block, parse_text(read_text(beside).text, rate))
        return disc(block)
    if beside is None:
        return None
    try:
        return disc(parse_text(read_text(beside).text, rate))
    except UnsupportedInputError as error:
        raise UnsupportedInputError(f"{beside.name}: {cause_of(error, beside)}") from error


def _block_of(stream: IndexedStream) -> Sheet | None:
    bodies = [block.body for block in kept_bytes_of(stream).flac_blocks() if block.type == CUESHEET]
    return parse_block(bodies[0]) if bodies else None


def _add_tags(block: Sheet, text: Sheet) -> None:
    """A block counts in rows and has no titles, so the text that it was made from adds those."""
    if [entry.number for entry in block.entries] == [entry.number for entry in text.entries]:
        block.tags |= text.tags
        for entry, told in zip(block.entries, text.entries, strict=True):
            entry.tags |= told.tags
