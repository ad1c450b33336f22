"""Which format an output gets: that of the source, byte for byte, or another one."""

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError

_BY_EXTENSION = {
    **dict.fromkeys((".wav", ".wave", ".bwf", ".rf64", ".bw64"), "wav"),
    **dict.fromkeys((".aiff", ".aif", ".aifc"), "aiff"),
    ".w64": "wave64",
    ".caf": "caf",
    **dict.fromkeys((".au", ".snd"), "au"),
    ".sph": "sphere",
    ".flac": "flac",
}
_BY_CONTAINER = {"rf64": "wav", "aifc": "aiff", "raw": "headerless"}
_READ_ONLY_EXTENSIONS = (".m4a", ".mp4", ".alac", ".wv", ".ape", ".oga", ".ogg", ".mka")


def format_of_container(container: str) -> str:
    return _BY_CONTAINER.get(container, container)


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
    return _BY_EXTENSION.get(extension.lower())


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


def flac_obstacle(audio: AudioFormat) -> str | None:
    """What FLAC cannot hold of `audio`."""
    if audio.kind == "float":
        return "floating-point samples"
    if audio.channels > 8:
        return f"{audio.channels} channels, only 8"
    if audio.sample_rate != int(audio.sample_rate) or not 0 < audio.sample_rate < 1 << 20:
        return f"a sample rate of {audio.sample_rate} Hz"
    return None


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
    wanted = target_format(target_extension)
    is_own_name = exact and target_extension.lower() == source_extension.lower()
    if (
        (not exact or container == "flac")
        and not is_own_name
        and target_extension.lower() in _READ_ONLY_EXTENSIONS
    ):
        raise UnsupportedInputError(
            f"{target_extension} files cannot be written; decode to .flac, .wav, .aiff, .w64 or .caf"
        )
    if not exact:
        return wanted or target_format(source_extension) or "wav"
    own = format_of_container(container)
    if wanted in (None, own) or is_own_name:
        return own if excerpt else None
    return wanted
