"""Adds the missing golden streams of the format that is not released yet: `python -m tests.golden.make`."""

import hashlib
import io
import json
from importlib import import_module

import sparsecodec
from tests.golden.check import FOLDER, MANIFEST, content_of
from tests.golden.released import RELEASED

FORMAT = 4


def all_recipes():
    """Each module in recipes/ has `recipes()`: by a stream's name, a function that makes (source, stream).

    The source is None if the stream gives back no file.
    """
    modules = (import_module(f"tests.golden.recipes.{path.stem}") for path in FOLDER.glob("recipes/*.py"))
    named = [pair for module in modules for pair in module.recipes().items()]
    assert len(dict(named)) == len(named), "two recipes have one name"
    return dict(named)


def add_missing(recipes, format, folder=FOLDER):
    if format in RELEASED:
        raise SystemExit(f"format {format} is released, so its golden streams are closed")
    path = folder / MANIFEST.name
    manifest = json.loads(path.read_text())
    for name in (name for name in recipes if f"valid/{name}.spc" not in manifest):
        source, stream = recipes[name]()
        sparsecodec.check_file(io.BytesIO(stream))
        facts = {"source": hashlib.sha256(source).hexdigest()} if source else content_of(stream)
        with (folder / "valid" / f"{name}.spc").open("xb") as file:
            file.write(stream)
        facts |= {"format": format, "stream": hashlib.sha256(stream).hexdigest()}
        manifest[f"valid/{name}.spc"] = facts
        path.write_text(json.dumps(manifest, indent=1, sort_keys=True) + "\n")


if __name__ == "__main__":
    add_missing(all_recipes(), FORMAT)
