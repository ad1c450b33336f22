"""A header of ten times the usual size costs at most ten times as much, and a huge one has a bound."""

import io
import struct
from dataclasses import replace

import pytest

from sparsecodec.containers import open_source, read_tags
from sparsecodec.containers.pcm import chunks
from tests.containers import builders
from tests.containers.builders import CD, Pipe, caf_chunk, chunk, split, w64_chunk
from tests.containers.tags.test_costs import assert_linear, cost

BIG = replace(CD, big_endian=True)
SAMPLES = bytes(range(240))
CHUNKED = {
    "wav": (lambda **parts: builders.wav(CD, SAMPLES, **parts), chunk),
    "rf64": (lambda **parts: builders.rf64(CD, SAMPLES, **parts), chunk),
    "wave64": (lambda **parts: builders.wave64(CD, SAMPLES, **parts), w64_chunk),
    "aiff": (lambda **parts: builders.aiff(BIG, SAMPLES, **parts), lambda name, body: chunk(name, body, ">")),
    "caf": (lambda **parts: builders.caf(BIG, SAMPLES, **parts), caf_chunk),
}


def reading(data, opener=io.BytesIO):
    def job():
        parts = split(data, opener)
        assert parts.samples == SAMPLES
        read_tags(parts.source.container, parts.before, parts.after)

    return job


def sphere_with(fields):
    size = 1024 + len(fields)
    header = builders.sphere(CD, SAMPLES)[16:1024].replace(b"end_head", fields + b"end_head")
    return b"NIST_1A\n%7d\n" % size + header + SAMPLES


@pytest.mark.parametrize("opener", [io.BytesIO, Pipe])
@pytest.mark.parametrize("place", ["before", "after", "after a size of zero"])
@pytest.mark.parametrize("container", CHUNKED)
def test_many_chunks(container, place, opener):
    build, pack = CHUNKED[container]

    def make_job(count):
        many = b"".join(pack(b"JUNK", b"%03d" % number) for number in range(count))
        parts = {place: many} if place in ("before", "after") else {"after": many, "size": 0}
        return reading(build(**parts), opener)

    assert_linear(make_job, count=5)


@pytest.mark.parametrize("container", CHUNKED)
def test_the_walk_over_chunks_has_a_limit(container, monkeypatch):
    build, pack = CHUNKED[container]
    monkeypatch.setattr(chunks, "MAX_CHUNKS", 50)
    few, many = (build(before=pack(b"JUNK", b"") * count) for count in (100, 1000))
    assert split(many).samples == SAMPLES
    assert cost(lambda: split(many))[0] < 1.5 * cost(lambda: split(few))[0]


def test_samples_that_look_like_the_start_of_chunks():
    def calls(count):
        decoys = b"".join(b"JUNK" + struct.pack("<I", 1 << 30) for _ in range(count))
        return cost(lambda: split(builders.wav(CD, decoys, size=0), frame_length=1 << 20))[0]

    assert calls(3000) < 1.5 * calls(300)


def test_many_lines_in_an_au_header():
    def make_job(count):
        return reading(builders.au(BIG, SAMPLES, b"".join(b"key%d=text\n" % each for each in range(count))))

    assert_linear(make_job)


def test_many_fields_in_a_sphere_header():
    def make_job(count):
        return reading(sphere_with(b"".join(b"key%d -s4 text\n" % each for each in range(count))))

    assert_linear(make_job)


def test_a_huge_sphere_header_takes_less_memory_than_its_size():
    data = sphere_with(b"ab -i 12\n" * 1_000_000)
    assert split(data).samples == SAMPLES
    _, peak = cost(lambda: open_source(io.BytesIO(data)))
    assert peak < len(data) / 2
