"""Where sound goes: PortAudio, or a player that reads a WAV from its standard input."""

import os
import shlex
import shutil
import subprocess
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any, BinaryIO, cast

from sparsecodec.containers import KeptBytes
from sparsecodec.containers.container import Draft
from sparsecodec.containers.pcm import wav
from sparsecodec.containers.tags.metadata import Metadata

from ..console.messages import Failure, complain
from ..jobs.outputs import usage_error
from .playlist import Sound

Sink = Callable[[Sound, int, Iterable[bytes]], None]
"""Plays so many rows of little-endian float32, which come in blocks, and returns when they have sounded."""

_PLAYERS = (
    "ffplay -nodisp -autoexit -loglevel error -f wav -",
    "mpv --no-video --really-quiet -",
    "play -q -t wav -",
    "paplay",
    "aplay -q -",
)


def choose_sink(player: str | None, device: str | None) -> Sink:
    """The user's choice; else PortAudio, if it is installed and has a device; else a player on the PATH."""
    if player is not None:
        if device is not None:
            raise usage_error("--player and --device exclude each other")
        return partial(_to_player, _words(player))
    try:
        return _portaudio(device)
    except Failure:
        if device is not None:
            raise
    commands = [line.split() for line in _PLAYERS]
    for name, *arguments in commands:
        if path := shutil.which(name):
            return partial(_to_player, [path, *arguments])
    names = ", ".join(command[0] for command in commands)
    raise Failure(
        "play", f"nothing to play with: install sparsecodec with the `play` extra, or one of {names}"
    )


def _words(command: str) -> list[str]:
    try:
        words = shlex.split(command if os.name == "posix" else command.replace("\\", "\\\\"))
    except ValueError as error:
        raise usage_error(f"--player is not a command line: {error}") from error
    if not words:
        raise usage_error("--player is empty")
    return words


def _portaudio(name: str | None) -> Sink:
    try:
        import sounddevice
    except (ImportError, OSError) as error:  # OSError: the package is there, and PortAudio is not.
        raise Failure("--device", f"it needs the `play` extra and PortAudio ({error})") from error
    device = int(name) if name and name.isdecimal() else name
    try:
        sounddevice.query_devices(device, "output")
    except (ValueError, OverflowError, sounddevice.PortAudioError) as error:
        raise Failure("--device", f"{error}; `python -m sounddevice` lists the devices") from error
    return partial(_to_device, sounddevice, device)


def _to_device(
    sounddevice: Any, device: int | str | None, sound: Sound, rows: int, blocks: Iterable[bytes]
) -> None:
    audio = sound.audio
    if not sound.has_usual_speakers:
        complain(
            "the sound device gets the channels in order, without their speakers; --player passes those on"
        )
    try:
        with sounddevice.RawOutputStream(
            audio.sample_rate, device=device, channels=audio.channels, dtype="float32", latency="high"
        ) as stream:
            for block in blocks:
                stream.write(block)
    except sounddevice.PortAudioError as error:
        what = f"{audio.channels} channels at {audio.sample_rate} Hz"
        raise Failure("the sound device", f"it cannot play {what}: {error}; try --player") from error


def _to_player(command: Sequence[str], sound: Sound, rows: int, blocks: Iterable[bytes]) -> None:
    try:
        player = subprocess.Popen(command, stdin=subprocess.PIPE)
    except OSError as error:
        raise Failure(command[0], f"the player does not start: {error.strerror}") from error
    has_all = False
    try:
        with suppress(BrokenPipeError), cast(BinaryIO, player.stdin) as pipe:
            for data in chain([_wav_header(sound, rows)], blocks):
                pipe.write(data)
                pipe.flush()
            has_all = True
        status = player.wait()
    finally:
        player.kill()  # After Ctrl-C or an error. It does nothing to a player that has ended.
        player.wait()
    if status or not has_all:
        raise Failure(command[0], f"the player ended {'' if has_all else 'early, '}with status {status}")


def _wav_header(sound: Sound, rows: int) -> bytes:
    speakers = Metadata(channel_mask=sound.channel_mask, is_ambisonic=sound.is_ambisonic)
    return wav.header(Draft(sound.audio, rows, speakers, KeptBytes("raw", b"", b"")), rows, tags=b"")
