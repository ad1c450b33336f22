"""Editing the tags of a .spc in place. The source's own bytes stay as they are."""

from dataclasses import replace
from pathlib import Path

from bitstream.errors import UnsupportedInputError
from bitstream.stream.indexed import IndexedStream
from bitstream.stream.tag_edits import NO_EDITS
from sparsecodec.containers.tags.edits import Tags, edits_of, effective
from sparsecodec.containers.tags.metadata import FRONT_COVER, Picture, image_type
from sparsecodec.maintenance.in_place import opened
from sparsecodec.maintenance.rewrapping import rewrap
from sparsecodec.pipeline.discs.sheet_files import sheets_called_like
from sparsecodec.pipeline.input_files import FilePath, is_path, naming
from sparsecodec.pipeline.reports import Meter, Progress
from sparsecodec.pipeline.stored_tags import kept_bytes_of

_MAX_IMAGE_BYTES = (1 << 24) - 64  # A FLAC block must be able to hold it, with its fields.


def tag_file(
    path: FilePath,
    tags: Tags | None = None,
    *,
    cover: FilePath | bytes | None = None,
    remove_pictures: bool = False,
    reset: bool = False,
    progress: Progress | None = None,
) -> bool:
    """Edit the tags of a .spc in place, without recoding its audio. A crash leaves the old file or the new.

    `info` and conversions show the edits. The original file can still be restored byte for byte.

    Parameters
    ----------
    path : str or path
        The file.
    tags : mapping, optional
        New values by name, in any case. A list repeats the name, and None removes it. Other tags stay.
    cover : str, path or bytes, optional
        A JPEG, PNG, GIF or BMP image that becomes the front cover.
    remove_pictures : bool
        Remove every picture, before `cover` is added.
    reset : bool
        Undo all earlier edits first.
    progress : callable, optional
        As for `encode_file`.

    Returns
    -------
    bool
        Whether the file changed.

    Examples
    --------
    >>> _ = Path("named.spc").write_bytes(Path("take.spc").read_bytes())
    >>> sparsecodec.tag_file("named.spc", {"TITLE": "Dawn", "artist": ["Wren", "Robin"], "comment": None})
    True
    >>> sparsecodec.info("named.spc").tags
    {'title': 'Dawn', 'artist': 'Wren; Robin'}
    """
    pictures = () if cover is None else (front_cover(cover),)
    change = replace(edits_of(tags), pictures=pictures, drops_pictures=remove_pictures)
    with opened(path) as old:
        stream = IndexedStream(old.file)
        earlier = stream.edits()
        wanted = (NO_EDITS if reset else earlier).then(change)
        sheets = sheets_called_like(Path(path), stream.header.extension)
        edits = effective(wanted, kept_bytes_of(stream).metadata(), has_sheet_beside=bool(sheets))
        if edits == earlier:
            return False
        with old.rewriting() as output:
            meter = Meter(progress, stream.trailer.totals.size)
            rewrap(old.file, output, edits, stream.header.recovery, meter)
    return True


def front_cover(image: FilePath | bytes) -> Picture:
    """Refuses what is not an image that every conversion can hold."""
    if is_path(image):
        with naming(image), Path(image).open("rb") as file:
            return front_cover(file.read(_MAX_IMAGE_BYTES + 1))
    data = bytes(memoryview(image))  # type: ignore[arg-type]
    if image_type(data) == "image/":
        raise UnsupportedInputError("a cover must be a JPEG, PNG, GIF or BMP image")
    if len(data) > _MAX_IMAGE_BYTES:
        raise UnsupportedInputError("a cover must be smaller than 16 MiB, which is all that FLAC can hold")
    return Picture(FRONT_COVER, image_type(data), "", data)
