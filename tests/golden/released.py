"""The seals on what each release wrote. No program writes them, and they never change."""

import hashlib
import json

from tests.golden.check import FOLDER, entries

RELEASED = {
    1: "0a126d80d8bbcc883ce2e9db1b5038e0cf244b15fb0f86afecb23fda4393726d",
    2: "7bc5d2176f32dfcb332ed8e9762f62d4f03ceb32683aacb883a18064be2c461d",
    3: "9e1a1a44baede841e7ad6f4dfbe17082d45657b836e307de8abf8dc80d35d284",
}
RELEASED_FILES = {
    "archives/release-2*": "695c075d1efd075d96b65372132bc25accedba496fbeda21730297ea9d770216",
    "archives/release-3*": "d2def3ef8b12fbd6bbc7244fbe7de12bed5f4e30447b779c4351367bb17aa42d",
    "music/release-1": "706c808bbf6d6e31e1036689428db0f1f95894fd4ffd26dae4f45cb6f4432828",
    "music/release-2": "240ec68b658e922c81153d8222d41e4585cc9f393cf4c3f2254890c6aa53b682",
    "music/release-3": "65075ee573bce89187c43525314958fbab8c0bb1f32c2eec65e8869e7c6409bd",
    "zarr/release-2-*": "9eada651facf058a2bccad3ea99a10ead55f977dce4724e6caa3a924af903487",
    "zarr/time-in-the-middle.chunk": "ba762f721e50989db7a880a3d2d1591df193b0c921309546004ee0a61c2fba04",
}


def seal_of(format, folder=FOLDER):
    """One hash of the names and bytes of a format's streams, and of what each must decode to."""
    found = [
        (name, hashlib.sha256((folder / name).read_bytes()).hexdigest(), facts)
        for name, facts in sorted(entries("*", folder).items())
        if facts.get("format", 1) == format
    ]
    return hashlib.sha256(json.dumps(found, sort_keys=True).encode()).hexdigest()


def seal_of_files(pattern, folder=FOLDER):
    """One hash of the names and bytes of the files that match, and of all files in the folders that do."""
    tops = sorted(folder.glob(pattern))
    paths = [path for top in tops for path in (top, *sorted(top.rglob("*"))) if path.is_file()]
    found = [
        (path.relative_to(folder).as_posix(), hashlib.sha256(path.read_bytes()).hexdigest()) for path in paths
    ]
    return hashlib.sha256(json.dumps(found).encode()).hexdigest()
