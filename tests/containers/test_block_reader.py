import pytest

from sparsecodec.containers.block_reader import BlockReader, recut


@pytest.mark.parametrize(
    ("blocks", "expected"),
    [
        ([], []),
        ([b"a", b"", b"bcdefg", b"h"], [b"abc", b"def", b"gh"]),
        ([b"abcdef", b""], [b"abc", b"def"]),
    ],
)
def test_blocks_are_cut_to_one_size(blocks, expected):
    assert list(recut(blocks, 3)) == expected


def test_no_block_is_taken_before_it_is_needed():
    blocks = iter([b"ab", b"cd", b"ef"])
    reader = BlockReader(blocks)
    assert [reader.read(size) for size in (0, 3, 1)] == [b"", b"abc", b"d"]
    assert next(blocks) == b"ef"
