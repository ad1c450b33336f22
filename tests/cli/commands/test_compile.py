"""Compiling happens once. Later processes import no numba."""

import errno
import subprocess
import sys

from sparsecodec.codec.presets import PRESETS
from tests.golden.check import FOLDER, entries

_WITHOUT_NUMBA = """
import io, sys

import sparsecodec
for path in sys.argv[1:]:
    sparsecodec.decode_file(path, io.BytesIO())
assert "numba" not in sys.modules
"""


def test_a_decode_after_the_first_encode_compiles_nothing(spawn, make_wav, here):
    make_wav("a.wav")
    cache = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), str(here / "cache"))
    said = [spawn(line, cache).communicate()[1] for line in ("encode a.wav", "decode a.spc b.wav")]
    assert [b"compiling" in text for text in said] == [True, False]
    assert (here / "b.wav").read_bytes() == (here / "a.wav").read_bytes()


def test_after_compile_every_preset_decodes_without_numba(cli):
    assert "ready" in cli("compile").stderr
    names = [name for preset in (*PRESETS, "source-flac") for name in entries(f"valid/{preset}*")]
    subprocess.run([sys.executable, "-c", _WITHOUT_NUMBA, *(FOLDER / name for name in names)], check=True)


def test_a_cache_that_cannot_be_filled_is_named(cli, monkeypatch):
    def fill_disk(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device", "cache/entry")

    monkeypatch.setattr("sparsecodec.compile_kernels", fill_disk)
    assert "cache/entry: No space left on device" in cli("compile", status=1).stderr
