"""Past 4 GiB, with files that exist only as a rule."""

import io
import struct
import tracemalloc

import pytest

from bitstream.errors import UnsupportedInputError
from sparsecodec.containers import open_source, write_audio
from tests.containers.builders import CD, Pipe, aiff, caf, info_list, rf64, wav, wave64

SIZE = (1 << 32) + 4000
TRAILER = info_list(INAM=b"Night")


class Endless(io.RawIOBase):
    """`head`, then `size` bytes of samples that could start a chunk, then `tail`."""

    def __init__(self, head, size, tail=b"", seekable=True):
        self.head, self.stop, self.tail = head, len(head) + size, tail
        self.position, self.can_seek = 0, seekable

    def seekable(self):
        return self.can_seek

    def seek(self, offset, whence=0):
        self.position = offset + (0, self.position, self.stop + len(self.tail))[whence]
        return self.position

    def read(self, size):
        if self.position < len(self.head):
            data = self.head[self.position :][:size]
        elif self.position < self.stop:
            data = b"#" * min(size, self.stop - self.position)
        else:
            data = self.tail[self.position - self.stop :][:size]
        self.position += len(data)
        return data


HEADS = {
    "rf64": rf64(CD, b"", size=SIZE),
    "bw64": rf64(CD, b"", size=SIZE, magic=b"BW64"),
    "wrapped size": wav(CD, b"", size=SIZE % 2**32),
    "largest size": wav(CD, b"", size=0xFFFFFFFF, total=0xFFFFFFFF),
    "placeholder of sox": wav(CD, b"", size=0x7FFFF000, total=0x7FFFF024),
}


@pytest.mark.parametrize("name", HEADS)
def test_a_long_wav_has_all_its_frames(name):
    assert open_source(Endless(HEADS[name], SIZE, TRAILER)).frames == SIZE // 4


@pytest.mark.parametrize(
    "head",
    [wave64(CD, b"", size=SIZE), caf(CD, b"", size=-1), aiff(CD, b"", size=0)],
    ids=["w64", "caf", "aiff"],
)
def test_other_long_containers_have_all_their_frames(head):
    assert open_source(Endless(head, SIZE)).frames == SIZE // 4


def test_a_pipe_runs_past_the_placeholder_of_sox():
    size, sizes = 0x7FFFF000 + (8 << 20), [0, 0]
    source = open_source(Endless(HEADS["placeholder of sox"], size, TRAILER, seekable=False))
    for is_audio, data in source.pieces(1 << 15):
        sizes[is_audio] += len(data)
    assert sizes == [44 + len(TRAILER), size]


def test_a_pipe_is_read_in_constant_memory_and_with_no_temporary_file(monkeypatch):
    monkeypatch.delattr("tempfile.TemporaryFile")
    tracemalloc.start()
    try:
        source = open_source(Endless(HEADS["largest size"], 200 << 20, seekable=False))
        assert sum(len(data) for _, data in source.pieces(1 << 16)) == 44 + (200 << 20)
        assert tracemalloc.get_traced_memory()[1] < 16 << 20
    finally:
        tracemalloc.stop()


def test_a_long_wav_is_written_as_rf64():
    pipe = Pipe()
    write_audio(pipe, "wav", CD, SIZE // 4, [])
    head = pipe.file.getvalue()
    assert head[:4] + head[12:16] == b"RF64ds64"
    assert struct.unpack_from("<QQQ", head, 20) == (len(head) - 8 + SIZE, SIZE, SIZE // 4)
    assert open_source(Endless(head, SIZE)).frames == SIZE // 4


def test_a_long_aiff_is_refused_before_it_is_written():
    pipe = Pipe()
    with pytest.raises(UnsupportedInputError, match="4 GiB"):
        write_audio(pipe, "aiff", CD, SIZE // 4, [])
    assert not pipe.file.getvalue()
