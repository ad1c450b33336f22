"""The records of FLAC and Ogg FLAC. The code that reads and writes them is loaded on first use."""

from bitstream.audio_format import AudioFormat
from sparsecodec.containers.container import Container, FormatWriter, lazily


def flac_obstacle(audio: AudioFormat) -> str | None:
    """What FLAC cannot hold of `audio`."""
    if audio.kind == "float":
        return "floating-point samples"
    if audio.channels > 8:
        return f"{audio.channels} channels, only 8"
    if audio.sample_rate != int(audio.sample_rate) or not 0 < audio.sample_rate < 1 << 20:
        return f"a sample rate of {audio.sample_rate} Hz"
    return None


CONTAINERS = (
    Container(
        "flac",
        "FLAC",
        (".flac",),
        rb"fLaC",
        open=lazily("flac.source", "open_flac", rebuildable=False),
        open_rebuildable=lazily("flac.source", "open_flac", rebuildable=True),
        writer=FormatWriter(
            lazily("flac.encoder", "start"), holds_any_channel_order=False, holds_companded=False
        ),
        edit=lazily("flac.editing", "edited"),
        loose_extensions=(".fla",),
        implies_speakers=True,
    ),
    Container(
        "ogg-flac",
        "FLAC",
        (".oga", ".ogg"),
        rb"OggS.{24}\x7fFLAC",
        open=lazily("flac.source", "open_ogg_flac"),
        implies_speakers=True,
    ),
)
