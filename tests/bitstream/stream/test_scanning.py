import io

from bitstream.stream.packets import PREFIX_SIZE, Kind, Packet
from bitstream.stream.scanning import Scanner
from tests.tools.streams import CountingFile, flipped

PACKET = Packet(Kind.EXTRA, b"content")


def test_a_packet_is_found_on_either_side_of_a_windows_edge():
    for position in range(65536 - 12, 65536 + 2):
        assert list(Scanner(io.BytesIO(bytes(position) + PACKET.to_bytes()))) == [(position, PACKET)]


def test_a_packet_inside_a_broken_one_is_only_content():
    outer = Packet(Kind.EXTRA, b"ab" + Packet(Kind.FRAME, b"inner").to_bytes()).to_bytes()
    found = list(Scanner(io.BytesIO(flipped(outer, PREFIX_SIZE) + PACKET.to_bytes())))
    assert found == [(len(outer), PACKET)]


def test_overlapping_prefixes_cost_linear_work():
    prefix = Packet(Kind.FRAME, bytes(50_000)).to_bytes()[:PREFIX_SIZE]
    data = prefix * 20_000 + PACKET.to_bytes()
    file = CountingFile(data)
    assert [packet for _, packet in Scanner(file)] == [PACKET]
    assert file.count < 6 * len(data)
