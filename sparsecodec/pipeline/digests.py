"""The hashes of a whole source."""

import hashlib
from dataclasses import replace

from bitstream import g711
from bitstream.audio_format import AudioFormat
from bitstream.stream.trailer import Digests
from sparsecodec.containers import Piece
from sparsecodec.containers.sample_layouts import convert

_STEP = 1 << 18  # samples converted at a time, so that a long frame is not copied whole


class Hasher:
    """SHA-256 of the source, and MD5 of its samples as FLAC takes them: signed, little-endian, and shifted
    down to the bits in use. Whether a claim of unused bits holds is known only at the end, so until it
    fails both readings are hashed.
    """

    def __init__(self, audio: AudioFormat | None) -> None:
        self._audio = audio
        self._sha256 = hashlib.sha256()
        self._whole = hashlib.md5(usedforsecurity=False)
        narrow = audio is not None and audio.kind != "float" and audio.bits < 8 * audio.width
        self._narrow = hashlib.md5(usedforsecurity=False) if narrow else None

    def update(self, piece: Piece) -> None:
        self._sha256.update(piece.data)
        audio = self._audio
        if not piece.is_audio or audio is None:
            return
        if audio.is_companded:
            self._whole.update(g711.expand(piece.data, audio.kind))
            return
        plain = replace(audio, kind="float" if audio.kind == "float" else "signed", big_endian=False)
        if plain == audio and self._narrow is None:
            self._whole.update(piece.data)
            return
        step = _STEP * audio.width
        for start in range(0, len(piece.data), step):
            data = convert(piece.data[start : start + step], audio, plain)
            self._whole.update(data)
            if self._narrow is not None:
                if (shifted := _shifted_down(data, plain)) is None:
                    self._narrow = None
                else:
                    self._narrow.update(shifted)

    def digests(self) -> Digests:
        bits = 0
        if self._audio:
            bits = self._audio.bits if self._narrow else 8 * self._audio.width
        return Digests(self._sha256.digest(), (self._narrow or self._whole).digest(), bits)


def _shifted_down(data: bytes, audio: AudioFormat) -> bytes | None:
    """None if that would drop a bit that is set."""
    from sparsecodec.codec.words import to_bytes, to_samples

    audio = replace(audio, channels=1)
    unused = 8 * audio.width - audio.bits
    samples = to_samples(data, audio)
    unused_mask = (1 << unused) - 1
    if (samples & unused_mask).any():
        return None
    return to_bytes(samples >> unused, replace(audio, width=(audio.bits + 7) // 8))
