"""The seal on each released format's golden streams. No program writes it, and it never changes."""

import hashlib
import json

from tests.golden.check import FOLDER, entries

RELEASED = {
    1: "0a126d80d8bbcc883ce2e9db1b5038e0cf244b15fb0f86afecb23fda4393726d",
    2: "7bc5d2176f32dfcb332ed8e9762f62d4f03ceb32683aacb883a18064be2c461d",
}


def seal_of(format, folder=FOLDER):
    """One hash of the names and bytes of a format's streams, and of what each must decode to."""
    found = [
        (name, hashlib.sha256((folder / name).read_bytes()).hexdigest(), facts)
        for name, facts in sorted(entries("*", folder).items())
        if facts.get("format", 1) == format
    ]
    return hashlib.sha256(json.dumps(found, sort_keys=True).encode()).hexdigest()
