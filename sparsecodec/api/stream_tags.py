"""The pictures and the tracks of a .spc. Nothing here loads numpy or numba."""

from bitstream.stream.indexed import IndexedStream
from sparsecodec.containers.tags.discs.tracks import Track
from sparsecodec.containers.tags.metadata import Picture
from sparsecodec.pipeline.discs.stored_tracks import tracks_of
from sparsecodec.pipeline.input_files import File, made_seekable, naming
from sparsecodec.pipeline.stored_tags import metadata_of


def pictures(file: File) -> list[Picture]:
    """The pictures in a .spc, as edited.

    Parameters
    ----------
    file : str, path or binary file object

    Returns
    -------
    list of Picture
        Each has a `role` (3 is the front cover), a `mime_type`, a `description` and the image as `data`.

    Examples
    --------
    >>> sparsecodec.pictures("take.spc")
    []
    """
    with naming(file), made_seekable(file) as seekable:
        return metadata_of(IndexedStream(seekable)).pictures


def tracks(file: File) -> list[Track]:
    """The tracks of a disc image, by its `cuesheet` tag, FLAC's CUESHEET block, or a .cue beside its path.

    Parameters
    ----------
    file : str, path or binary file object

    Returns
    -------
    list of Track
        Each has a `number`, the rows `start` and `stop`, and the `tags` that `decode_file` gives it.
        The list is empty without a cue sheet.

    Examples
    --------
    >>> sheet = "TRACK 01 AUDIO\\nINDEX 01 00:00:00\\nTRACK 02 AUDIO\\nINDEX 01 00:00:30"
    >>> sparsecodec.write("disc.spc", np.zeros(8000, "int16"), 8000, tags={"cuesheet": sheet})
    >>> [(track.number, track.start, track.stop) for track in sparsecodec.tracks("disc.spc")]
    [(1, 0, 3200), (2, 3200, 8000)]
    """
    with naming(file), made_seekable(file) as seekable:
        return tracks_of(IndexedStream(seekable), file)
