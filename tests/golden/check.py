"""Decodes the golden streams without pytest: `python -m tests.golden.check [PATTERN]`."""

import hashlib
import io
import json
import platform
import sys
from fnmatch import fnmatch
from pathlib import Path

import sparsecodec

FOLDER = Path(__file__).parent
MANIFEST = FOLDER / "manifest.json"


def entries(pattern, folder=FOLDER):
    manifest = json.loads((folder / MANIFEST.name).read_text())
    return {name: facts for name, facts in manifest.items() if fnmatch(name, pattern)}


def source_of(name):
    source = io.BytesIO()
    sparsecodec.decode_file(FOLDER / name, source)
    return source.getvalue()


def content_of(stream):
    """What identifies a stream that does not give back a file: its samples and its tags."""
    samples = sparsecodec.decompress(stream)[0]
    return {
        "samples": hashlib.sha256(samples.astype(samples.dtype.newbyteorder("<")).tobytes()).hexdigest(),
        "tags": sparsecodec.info(io.BytesIO(stream)).tags,
    }


def check(name):
    facts = entries(name)[name]
    if "source" in facts:
        found = {"source": hashlib.sha256(source_of(name)).hexdigest()}
    else:
        found = content_of((FOLDER / name).read_bytes())
    if not found.items() <= facts.items():
        raise AssertionError(f"{name} decodes to {found}, not {facts}")


if __name__ == "__main__":
    names = entries(f"valid/{sys.argv[1] if sys.argv[1:] else '*'}")
    if not names:
        sys.exit("no golden stream has such a name")
    for name in names:
        check(name)
        print(f"{name}: exact", flush=True)
    print(f"{len(names)} golden streams decode on {platform.machine()}")
