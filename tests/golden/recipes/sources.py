"""Sources that need format 2: G.711, a FLAC that is rebuilt, and a file that is kept as sections."""

import tempfile
from pathlib import Path

from bitstream.audio_format import AudioFormat
from bitstream.g711 import from_ranks
from tests.containers.builders import (
    CD,
    ape_tag,
    au,
    bext,
    encoded,
    flac,
    id3v1,
    id3v2,
    integers,
    pcm,
    wav,
    wavpack,
)


def g711(law):
    source = au(
        AudioFormat(8000, 1, law, 1, 8), from_ranks(pcm(integers(8, 1), 600), law) + bytes(range(256))
    )
    return source, encoded(source)


def rebuilt_flac():
    audio = integers(20, rate=35467)
    with tempfile.TemporaryDirectory() as folder:
        file = flac(
            audio, pcm(audio, 600) + bytes(1800), Path(folder, "a.flac"), "-8", "-b192", "--padding=9"
        )
    source = id3v2(TIT2="Rain") + file + id3v1(b"Rain")
    return source, encoded(source, frame_seconds=0.01)


def sections():
    with tempfile.TemporaryDirectory() as folder:
        file = wavpack(wav(CD, pcm(CD, 300), bext(99)), Path(folder, "a.wv"))
    return None, encoded(file + ape_tag({b"Artist": b"Ann\0Bob"}))


def recipes():
    return {
        "source-ulaw": lambda: g711("ulaw"),
        "source-alaw": lambda: g711("alaw"),
        "source-flac-rebuilt": rebuilt_flac,
        "source-sections": sections,
    }
