"""How a compressed source's bytes other than its audio lie before its samples, in a stream of format 2.

KEPT      then sections
section   a name of 4 letters, a size of 8 bytes, big-endian, and that many bytes
"""

from collections.abc import Iterable, Iterator
from itertools import islice

from sparsecodec.containers.byte_view import View

MAGIC = b"KEPT"
HEADER_BYTES = 12
_MAX_SECTIONS = 1024

OUTER_TAG = b"tag "  # a whole ID3 or APE tag
FLAC_BLOCKS = b"flac"  # fLaC and metadata blocks that say what no other section does
MP4_ATOMS = b"mp4 "  # every top-level atom but mdat
MP4_SAMPLES = b"trak"  # the samples of one track that is not audio
MATROSKA_ELEMENTS = b"ebml"
STORED_HEADER, STORED_TRAILER = b"head", b"tail"  # of the file that WavPack or Monkey's Audio was given
FLAC_DIGEST = b"hash"  # the SHA-256 of a FLAC file
FLAC_LEAD = b"lead"  # all of a FLAC file before its first frame
FLAC_TAIL = b"last"  # all of it after its last frame
FLAC_RECIPE = b"make"  # how to write some of its frames again

Section = tuple[bytes, bytes]


def header(name: bytes, size: int) -> bytes:
    return name + size.to_bytes(HEADER_BYTES - len(name))


def pack(sections: Iterable[Section]) -> bytes:
    return MAGIC + b"".join(header(name, len(body)) + body for name, body in sections)


def walk(view: View) -> Iterator[tuple[bytes, int, int]]:
    """Each section's name, and the start and end of its body."""
    offset = len(MAGIC) if view.read(0, len(MAGIC)) == MAGIC else view.horizon
    while (start := offset + HEADER_BYTES) <= view.horizon:
        head = view.read(offset, HEADER_BYTES)
        offset = start + int.from_bytes(head[4:])
        yield head[:4], start, offset


def unpack(data: bytes) -> dict[bytes, list[bytes]]:
    """The bodies by their names, up to the first recipe. The last one may be cut short."""
    found: dict[bytes, list[bytes]] = {}
    for name, start, stop in islice(walk(View.of(data)), _MAX_SECTIONS):
        if name == FLAC_RECIPE:
            break
        found.setdefault(name, []).append(data[start:stop])
    return found


def has_all_but_recipes(before: memoryview) -> bool:
    """Whether these first bytes of a FLAC that can be rebuilt hold all its tags. Its tail is their end."""
    stop = len(MAGIC)
    for _ in FLAC_DIGEST, FLAC_BLOCKS, FLAC_LEAD, FLAC_TAIL:  # `walk` would copy the bytes at every call.
        head = bytes(before[stop : stop + HEADER_BYTES])
        stop += HEADER_BYTES + int.from_bytes(head[4:])
        if head[:4] == FLAC_TAIL:
            return stop <= len(before)
    return False


def flac_digest(before: bytes) -> bytes:
    """The SHA-256 of a FLAC file that can be rebuilt. It is the first section."""
    return b"".join(unpack(before[: len(MAGIC) + HEADER_BYTES + 32]).get(FLAC_DIGEST, []))
