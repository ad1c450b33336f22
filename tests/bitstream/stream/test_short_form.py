import io
from contextlib import suppress

import numpy as np
import pytest

import sparsecodec
from bitstream.stream.sequential import StreamReader, StreamWriter
from bitstream.stream.tag_edits import TagEdits
from sparsecodec import DamagedStreamError
from tests import plain_decoder
from tests.tools.streams import (
    RATE,
    TITLE,
    Pipe,
    chunk,
    decoded,
    encoded,
    flipped,
    is_short,
    long_form,
    take,
    wav,
)

SOURCES = {
    "plain": wav(take(300)),
    "tagged": wav(take(300), after=TITLE),
    "padded": wav(take(300, bits=24), 24, before=chunk(b"JUNK", bytes(300))),
}


def records_of(stream):
    return list(StreamReader(io.BytesIO(stream)).records())


@pytest.mark.parametrize("name", SOURCES)
def test_both_forms_hold_the_same(name):
    source = SOURCES[name]
    short = encoded(source, frame_seconds=None, verify=True)
    long = long_form(short)
    assert (is_short(short), short[4], records_of(short)) == (True, 2, records_of(long))
    assert decoded(short) == decoded(Pipe(short)) == plain_decoder.decode(short) == source
    assert decoded(short, start=7, format="aiff") == decoded(long, start=7, format="aiff")
    assert decoded(encoded(Pipe(source), frame_seconds=None)) == source
    assert sparsecodec.check_file(io.BytesIO(short)).source_size == len(short)
    about, expected = (sparsecodec.info(io.BytesIO(stream)) for stream in (short, long))
    assert (about.tags, about.sha256, about.size) == (expected.tags, expected.sha256, len(short))


def test_the_envelope_of_a_clip_takes_under_100_bytes():
    for stream in (
        sparsecodec.compress(take(RATE, 1), RATE, "fast"),
        encoded(wav(take(RATE, 1)), frame_seconds=None),
    ):
        assert len(stream) - len(records_of(stream)[-1].payload) < 100


def test_a_stream_that_would_gain_little_stays_in_format_1():
    noise = np.random.default_rng(0).integers(-(2**15), 2**15, 2 * RATE, "i2")
    assert sparsecodec.compress(noise, RATE, "fast")[4] == 1
    assert sparsecodec.compress(np.zeros(5 * RATE, "i2"), RATE, "fast")[4] == 1  # Damage would cost too much.
    assert sparsecodec.compress(take(300), RATE, "fast", frame_seconds=1)[4] == 1


def test_several_frames_and_edited_tags():
    reader, file = StreamReader(io.BytesIO(encoded(SOURCES["tagged"], frame_seconds=0.01))), io.BytesIO()
    edits = TagEdits({"title": ("Dusk",)})
    writer = StreamWriter(file, reader.header, edits, short_rows=300)
    for record in reader.records():
        writer.write(record)
    writer.finish(reader.trailer.digests)
    short = file.getvalue()
    assert (is_short(short), StreamReader(io.BytesIO(short)).edits) == (True, edits)
    assert (sparsecodec.read(io.BytesIO(short), 100, 250)[0] == take(300)[100:250]).all()
    report = sparsecodec.decode_file(
        io.BytesIO(flipped(short, len(short) - 60)), io.BytesIO(), keep_going=True
    )
    assert [(damage.start, damage.stop) for damage in report.damage] == [(240, 300)]


def test_any_change_is_damage_and_salvage_never_hides_it():
    stream = encoded(wav(take(40), after=TITLE), frame_seconds=None)
    for position in range(1, len(stream)):
        head, tail = stream[:position], stream[position:]
        for changed in flipped(stream, position), head, head + tail[1:], head + b"\x55" + tail:
            with pytest.raises(DamagedStreamError, match=r"^damaged .*\d:\d\d\.\d\d"):
                records_of(changed)
            with suppress(sparsecodec.SparseCodecError):
                assert sparsecodec.decode_file(io.BytesIO(changed), io.BytesIO(), keep_going=True).damage
