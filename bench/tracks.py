"""The audio of a folder, each file rewritten as the plain WAV that every codec is given."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

from bitstream.audio_format import AudioFormat
from corpus.signals import wav_bytes
from sparsecodec import UnsupportedInputError
from sparsecodec.codec.words import to_samples
from sparsecodec.containers import open_source
from sparsecodec.pipeline.user_text import FILE_ERRORS, cause_of, say

_READ_FRAMES = 1 << 14


@dataclass(frozen=True)
class Track:
    """A plain WAV in a scratch folder. `pcm_md5` is the MD5 that FLAC would store for it."""

    name: str
    wav: Path
    frames: int
    channels: int
    sample_rate: int
    width: int
    pcm_md5: str
    wav_size: int

    @property
    def seconds(self) -> float:
        return self.frames / self.sample_rate

    @property
    def samples(self) -> int:
        return self.frames * self.channels


def read_audio(path: Path) -> tuple[NDArray[Any], AudioFormat]:
    """The samples of any file that the codec takes: rows × channels, signed or float."""
    with path.open("rb") as file:
        source = open_source(file)
        if source.audio is None:
            raise UnsupportedInputError("it holds no PCM audio")
        data = b"".join(piece.data for piece in source.pieces(_READ_FRAMES) if piece.is_audio)
    audio = source.audio
    samples = to_samples(data, audio)
    if audio.kind == "unsigned":
        samples = (samples.astype(np.int64) - (1 << 8 * audio.width - 1)).astype(f"i{samples.itemsize}")
    return samples, audio


def pcm_md5(samples: NDArray[Any], width: int) -> str:
    """The MD5 of the samples as little-endian words of `width` bytes."""
    words = np.ascontiguousarray(samples, samples.dtype.newbyteorder("<")).reshape(-1, 1).view(np.uint8)
    return hashlib.md5(words[:, :width].tobytes(), usedforsecurity=False).hexdigest()


def make_track(name: str, samples: NDArray[Any], sample_rate: int, width: int, wav: Path) -> Track:
    """Write rows × channels of `width` bytes each to `wav`."""
    if samples.dtype.kind == "f":
        soundfile.write(wav, samples, sample_rate, "FLOAT" if width == 4 else "DOUBLE")
    else:
        wav.write_bytes(wav_bytes(samples, sample_rate, 8 * width))
    frames, channels = samples.shape
    return Track(name, wav, frames, channels, sample_rate, width, pcm_md5(samples, width), wav.stat().st_size)


def load_tracks(
    folder: Path, scratch: Path, *, left_only: bool = False, note: Callable[[str], None] = say
) -> list[Track]:
    """Every file under `folder` that holds audio, in order of name. Any other gets a `note`."""
    tracks: list[Track] = []
    for path in sorted(path for path in folder.rglob("*") if path.is_file()):
        name = path.relative_to(folder).as_posix()
        try:
            samples, audio = read_audio(path)
        except FILE_ERRORS as error:
            note(f"{name}: left out: {cause_of(error, path)}")
            continue
        sample_rate = round(audio.sample_rate)
        if not len(samples) or not sample_rate:
            note(f"{name}: left out: it has no duration")
            continue
        samples = samples[:, :1] if left_only else samples
        track = make_track(name, samples, sample_rate, audio.linear.width, scratch / f"{len(tracks)}.wav")
        if audio.is_companded and track.channels == audio.channels:  # As 16 bits it would be another signal.
            track = replace(track, wav_size=track.wav.write_bytes(path.read_bytes()))
        tracks.append(track)
    return tracks
