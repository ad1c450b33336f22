"""The table of containers."""

import subprocess
import sys
from pathlib import Path

from sparsecodec.containers import formats, target_format

TOY_MODULE = '''
"""TOY!, a title of 12 bytes, then big-endian mono of 16 bits at 8000 Hz."""

from functools import partial

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from sparsecodec.containers.container import Container, FormatWriter
from sparsecodec.containers.pcm.encoder import header_texts, pcm_start, signed_big_endian
from sparsecodec.containers.pcm.layout import PcmLayout
from sparsecodec.containers.tags.metadata import Metadata

AUDIO = AudioFormat(8000, 1, "signed", 2, 16, big_endian=True)


def parse(view, origin):
    return PcmLayout(AUDIO, origin + 16, stated_size=0)


def read_tags(before, after):
    return Metadata([("title", before[4:].decode().strip())])


def header(draft, rows, tags):
    if draft.audio.channels != 1:
        raise UnsupportedInputError("TOY holds only mono")
    return b"TOY!" + dict(tags).get("title", "").encode().ljust(12)


start = pcm_start(signed_big_endian, partial(header_texts, lambda key, value: key == "title"), header)
CONTAINERS = (
    Container("toy", "TOY", (".toy",), rb"TOY!", parse, read_tags=read_tags, writer=FormatWriter(start)),
)
'''
# The two files in `added` stand in for a changed source tree.
SESSION = """
import pathlib, sys
import sparsecodec.containers, sparsecodec.containers.pcm
sparsecodec.containers.__path__.insert(0, "added")
sparsecodec.containers.pcm.__path__.append("added")
import numpy, pytest, sparsecodec
from spcodec.main import main

def spcodec(line):
    sys.argv = ["spcodec", *line.split()]
    try:
        return main() or 0
    except SystemExit as stop:
        return stop.code or 0

Path, samples = pathlib.Path, numpy.arange(-300, 300, dtype=">i2")
original = b"TOY!Rain        " + samples.tobytes()
Path("in").mkdir()
Path("in/a.toy").write_bytes(original)
assert spcodec("encode -p light in -o out") == 0
assert sparsecodec.info("out/a.spc").tags == {"title": "Rain"}
assert sparsecodec.read("out/a.spc")[0].tolist() == samples.tolist()
assert spcodec("decode out/a.spc") == 0
assert Path("out/a.toy").read_bytes() == original
assert spcodec("decode --skip 100 out/a.spc part.toy") == 0
assert Path("part.toy").read_bytes() == original[:16] + original[216:]

assert spcodec("decode out/a.spc b.wav") == spcodec("encode -p light b.wav") == 0
assert spcodec("decode --format toy b.spc") == spcodec("decode b.spc c.toy") == 0
assert Path("b.toy").read_bytes() == Path("c.toy").read_bytes() == original

Path("in/damaged.toy").write_bytes(bytes(range(256)))
assert spcodec("encode -p light in -o out") == 1
with pytest.warns(UserWarning, match="programs that read .toy files"):
    sparsecodec.write("stereo.toy", numpy.zeros((9, 2), "int16"), 8000, "light")
with pytest.raises(sparsecodec.UnsupportedInputError, match="only mono"):
    sparsecodec.decode_file("stereo.toy", "refused.toy")
"""


def test_a_new_container_is_one_module_and_one_line(tmp_path):
    table = Path(formats.__file__).read_text(encoding="utf-8")
    added = tmp_path / "added"
    added.mkdir()
    (added / "toy.py").write_text(TOY_MODULE)
    (added / "formats.py").write_text(
        table.replace("_MODULES = (\n", '_MODULES = (\n    "pcm.toy",\n'), "utf-8"
    )
    result = subprocess.run([sys.executable, "-c", SESSION], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "damaged.toy: it is not an audio file of a known format: TOY, WAV" in result.stderr


def test_the_table_loads_no_decoder_and_no_large_tag_module():
    code = "import sys, sparsecodec.containers.formats; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    last_names = {name.rpartition(".")[2] for name in loaded.split()}
    assert "formats" in last_names
    assert not last_names & {"numpy", "av", "chunk_tags", "id3", "flac_blocks", "mp4_tags", "conversion"}


def test_the_records_agree_with_each_other():
    for container in formats.CONTAINERS.values():
        if container.magic:
            assert bool(container.parse) != bool(container.open), container.name
        if container.written_as:
            assert container.written_as in formats.WRITERS, container.name
    for name, extension in formats.FORMATS.items():
        assert target_format(extension) == (None if name == "raw" else name)
