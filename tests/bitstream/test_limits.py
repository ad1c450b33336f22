"""Streams past a limit, with valid checksums."""

import binascii
import io
import subprocess
import sys
from dataclasses import replace

import pytest

from bitstream import limits
from bitstream.stream.fields import FieldWriter
from bitstream.stream.packets import SYNC, UINT32, Kind, Packet
from bitstream.stream.packing import Method, Packed
from bitstream.stream.records import Extra, Header
from bitstream.stream.survey import Survey
from sparsecodec import LimitExceededError
from sparsecodec.codec.model import Refinement, Taps, write_model
from sparsecodec.codec.presets import PRESETS
from tests.tools.streams import encoded, join_packets, split_packets, take, wav, with_frame

REFUSE = """
import io, pathlib, sys, sparsecodec
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    for call in (sparsecodec.check_file, lambda path: sparsecodec.decode_file(path, io.BytesIO())):
        try:
            call(path)
        except sparsecodec.LimitExceededError as error:
            assert str(error).startswith(str(path)) and "the limit is" in str(error), error
        else:
            sys.exit(f"{path} was accepted")
assert "numpy" not in sys.modules and "numba" not in sys.modules
"""


def crafted_streams():
    stream = encoded(wav(take(100)))
    first, extra, frame, last = split_packets(stream)
    header = Header.parse(first.body)

    def with_header(**changes):
        return join_packets([replace(header, **changes).to_packet(), extra, frame, last])

    def with_model(**changes):
        fields = FieldWriter()
        write_model(fields, replace(PRESETS["fast"].model, **changes))
        return with_frame(stream, 0, payload=bytes(fields.data) + bytes(50))

    yield with_header(audio=replace(header.audio, channels=limits.MAX_CHANNELS + 1))
    yield with_header(frame_length=limits.MAX_FRAME_SAMPLES // 2 + 1)
    yield with_frame(stream, 0, length=1 << 40)
    yield with_model(alone=Taps(limits.MAX_TAPS + 1, 0, 0, 8))
    yield with_model(refinements=(Refinement(limits.MAX_STAGE_LENGTH + 16, 0.1),))
    bomb = Extra(0, Packed(Method.DEFLATE, limits.MAX_EXTRA_BYTES + 1, b"\0"))
    yield join_packets([first, bomb.to_packet(), frame, last])

    prefix = SYNC + b"F" + UINT32.pack(limits.MAX_PACKET_BODY + 1)
    yield stream[: 7 + first.size] + prefix + binascii.crc_hqx(prefix, 0xFFFF).to_bytes(2, "little")

    fields = FieldWriter()
    fields.blob(replace(header, rows=None, size=None).to_packet().body)
    fields.number(0, 0, 0, 16)
    fields.raw(bytes(48))
    fields.number(limits.MAX_PACKETS + 1, 0)
    yield join_packets([first, Packet(Kind.TRAILER, bytes(fields.data))])


def test_each_is_refused_before_numpy_or_a_kernel_is_loaded(tmp_path):
    for number, stream in enumerate(crafted_streams()):
        (tmp_path / f"{number}.spc").write_bytes(stream)
    subprocess.run([sys.executable, "-c", REFUSE, tmp_path], check=True)


def test_salvage_makes_up_no_endless_silence():
    stream = encoded(wav(take(100)))
    first, extra, frame, _ = split_packets(stream)
    far = split_packets(with_frame(stream, 0, first=1 << 40))[2]
    with pytest.raises(LimitExceededError, match="lost bytes"):
        Survey(io.BytesIO(join_packets([first, extra, frame, far])))

    endless = replace(Header.parse(first.body), rows=1 << 40, size=1 << 43).to_packet()
    survey = Survey(io.BytesIO(join_packets([endless, extra, frame])))
    assert (survey.ends_early, sum(span.size for span in survey.spans)) == (True, 444)
