"""Which format an output gets: that of the source, byte for byte, or another one."""

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from sparsecodec.containers.flac.containers import flac_obstacle
from sparsecodec.containers.formats import WRITERS, container_named, container_with_extension


def target_format(extension: str) -> str | None:
    """Find the format that `write_audio` should give a file.

    Parameters
    ----------
    extension
        Of the file's name, with its dot, in either case.

    Returns
    -------
    str or None
        None if the extension names no format that can be written.

    Examples
    --------
    >>> from sparsecodec.containers import target_format
    >>> target_format(".AIF"), target_format(".bak")
    ('aiff', None)
    """
    container = container_with_extension(extension)
    # Without a magic nothing could read the file again, so a name alone does not ask for that.
    return container.format if container and container.magic and container.format in WRITERS else None


def default_extension(audio: AudioFormat) -> str:
    """Choose what a source that was decoded on the way in, such as ALAC, is given back as.

    Parameters
    ----------
    audio
        The layout of its samples.

    Returns
    -------
    str
        ".flac", or ".wav" if FLAC cannot hold the samples.

    Examples
    --------
    >>> from sparsecodec.containers import default_extension
    >>> default_extension(sparsecodec.AudioFormat(48000, 2, "float", 4, 32))
    '.wav'
    """
    return ".wav" if flac_obstacle(audio) else ".flac"


def output_format(
    container: str, source_extension: str, target_extension: str, *, exact: bool, excerpt: bool
) -> str | None:
    """Decide whether an output gets the source's own bytes, or is converted.

    Parameters
    ----------
    container, source_extension
        What the source was, and the extension of its name.
    target_extension
        That of the output. A pipe's is empty.
    exact
        Whether the source's own bytes can be given back.
    excerpt
        Whether only some rows are wanted.

    Returns
    -------
    str or None
        The format for `write_audio`, or None for the source's own bytes.

    Examples
    --------
    >>> from sparsecodec.containers import output_format
    >>> [output_format("wav", ".wav", name, exact=True, excerpt=False) for name in (".wav", ".flac")]
    [None, 'flac']
    """
    source = container_named(container)
    wanted = target_format(target_extension)
    is_own_name = exact and target_extension.lower() == source_extension.lower()
    was_compressed = not exact or source.open is not None
    if was_compressed and not is_own_name and _is_read_only(target_extension):
        raise UnsupportedInputError(
            f"{target_extension} files cannot be written; decode to .flac, .wav, .aiff, .w64 or .caf"
        )
    if not exact:
        return wanted or target_format(source_extension) or "wav"
    if wanted in (None, source.format) or is_own_name:
        return source.format if excerpt else None
    return wanted


def _is_read_only(extension: str) -> bool:
    container = container_with_extension(extension)
    return container is not None and container.format not in WRITERS
