"""Generated G.711 files."""

import io

import soundfile

from corpus.signals import music


def telephone_call(law, rows, channels=1):
    """A WAV of `law`, "ulaw" or "alaw", with a pause in it."""
    samples, file = music(rows)[:, :channels].copy(), io.BytesIO()
    samples[rows // 2 :][:100] = 0
    soundfile.write(file, samples, 8000, law.upper(), format="WAV")
    return file.getvalue()


def without_negative_zero(call):
    start = call.index(b"data") + 8
    return call[:start] + call[start:].replace(b"\x7f", b"\xff")
