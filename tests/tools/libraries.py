"""Small libraries of audio, and what comes back from their archives."""

import io
import os
import struct
from itertools import count
from pathlib import Path

import numpy as np
import soundfile
from click.testing import CliRunner
from mutagen.flac import FLAC
from spcodec.main import spcodec

_times = count(1_500_000_000, 10)


def audio_bytes(extension, seed, rows=600, **tags):
    """A WAV or a FLAC whose samples follow from `seed`."""
    samples = np.random.default_rng(seed).integers(-200, 200, (rows, 2)).cumsum(0).astype("int16")
    file = io.BytesIO()
    soundfile.write(file, samples, 8000, format=extension.strip(".").upper())
    if not tags:
        return file.getvalue()
    if extension == ".flac":
        file.seek(0)
        flac = FLAC(file)
        flac.update(tags)
        file.seek(0)
        flac.save(file, padding=lambda info: 0)
        return file.getvalue()
    names = {"title": b"INAM", "artist": b"IART", "genre": b"IGNR"}
    items = b"".join(_chunk(names[key], value.encode() + b"\0") for key, value in tags.items())
    return _chunk(b"RIFF", file.getvalue()[8:] + _chunk(b"LIST", b"INFO" + items))


def _chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def put(path, data):
    """Write a file with a time that no other has had."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
    os.utime(path, (time := next(_times), time))
    return data


def put_audio(path, seed, **how):
    return put(path, audio_bytes(Path(path).suffix.lower(), seed, **how))


def overwrite_unseen(path, change):
    """Change a file's bytes as a failing disk does, under the same time."""
    status = Path(path).stat()
    Path(path).write_bytes(change(Path(path).read_bytes()))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def flipped(place):
    def flip(data):
        changed = bytearray(data)
        changed[place] ^= 0x55
        return bytes(changed)

    return flip


def run(*arguments, status=0):
    result = CliRunner().invoke(spcodec, list(map(str, arguments)), catch_exceptions=False)
    assert status is None or result.exit_code == status, result.stderr
    return result.stderr


def snapshot(top):
    """Each file's bytes, each link's text, and None for each folder."""
    found = {}
    for folder, folders, files in os.walk(top):
        for path in (Path(folder, name) for name in folders + files):
            content = (
                os.fspath(path.readlink())
                if path.is_symlink()
                else None
                if path.is_dir()
                else path.read_bytes()
            )
            found[path.relative_to(top).as_posix()] = content
    return found


def restored(archive, status=0):
    back = next(path for path in (Path(f"back{n}") for n in count()) if not path.exists())
    run("decode", "--all-files", archive, "-o", back, status=status)
    return snapshot(back)


def set_aside_versions(archive, status=0):
    """Every (name, content) that the dated folders give back."""
    dated = sorted(Path(archive).glob(".spcodec-aside/*"))
    return {
        (name, data)
        for folder in dated
        for name, data in restored(folder, status).items()
        if data is not None
    }
