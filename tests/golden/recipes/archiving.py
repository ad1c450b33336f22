"""Streams with edited tags, and with parity."""

import tempfile
from pathlib import Path

import sparsecodec
from tests.tools.streams import TITLE, encoded, take, wav

SOURCE = wav(take(300), after=TITLE)


def with_edits():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.spc")
        path.write_bytes(encoded(SOURCE, frame_seconds=0.02))
        sparsecodec.tag_file(path, {"title": None, "artist": ["Wren", "Mésange"]}, cover=b"\x89PNG cover")
        return SOURCE, path.read_bytes()


def recipes():
    return {
        "tag-edits": with_edits,
        "recovery": lambda: (SOURCE, encoded(SOURCE, frame_seconds=0.02, recovery=50)),
    }
