"""Byte-aligned fields, written and read side by side.

number   7 bits a byte, lowest first; the top bit says that more follow. Under 2**64.
signed   the number 2v for v >= 0, else -2v - 1
real     IEEE binary64, little-endian
blob     a number, then that many bytes
"""

import struct

from bitstream.errors import DamagedStreamError
from bitstream.limits import check_limit

_REAL = struct.Struct("<d")
_PAST_THE_END = "a field runs past the end of its packet"


class FieldWriter:
    def __init__(self) -> None:
        self.data = bytearray()

    def number(self, *values: int) -> None:
        for value in map(int, values):
            while value > 0x7F:
                self.data.append(value & 0x7F | 0x80)
                value >>= 7
            self.data.append(value)

    def signed(self, *values: int) -> None:
        self.number(*(2 * value if value >= 0 else -2 * value - 1 for value in map(int, values)))

    def real(self, value: float) -> None:
        self.data += _REAL.pack(value)

    def raw(self, data: bytes | bytearray | memoryview) -> None:
        self.data += data

    def blob(self, data: bytes | bytearray | memoryview) -> None:
        self.number(len(data))
        self.raw(data)


class FieldReader:
    """Reads fields that may be hostile. `what` names a field in the error that refuses it."""

    def __init__(self, data: bytes | bytearray | memoryview) -> None:
        self._data = memoryview(data)
        self.position = 0

    @property
    def remaining(self) -> int:
        return len(self._data) - self.position

    def number(self) -> int:
        data = self._data
        position = self.position
        try:
            value = data[position]
            shift = 7
            while value >> shift:  # The last byte's top bit is set.
                position += 1
                value += (data[position] - 1) << shift  # The 1 takes that bit away.
                shift += 7
                if shift == 70 and value >> 64:
                    raise DamagedStreamError("a number is longer than 64 bits")
        except IndexError:
            raise DamagedStreamError(_PAST_THE_END) from None
        self.position = position + 1
        return value

    def limited(self, what: str, limit: int) -> int:
        """A number with a documented limit."""
        value = self.number()
        return value if value <= limit else check_limit(what, value, limit)

    def within(self, what: str, lowest: int, highest: int) -> int:
        """A number that makes no sense outside a range."""
        value = self.number()
        return value if lowest <= value <= highest else check_range(what, value, lowest, highest)

    def signed(self) -> int:
        value = self.number()
        return -(value >> 1) - 1 if value & 1 else value >> 1

    def real(self) -> float:
        return float(_REAL.unpack(self.raw(_REAL.size))[0])

    def raw(self, size: int) -> memoryview:
        data = self._data[self.position : self.position + size]
        if len(data) < size:
            raise DamagedStreamError(_PAST_THE_END)
        self.position += size
        return data

    def blob(self) -> memoryview:
        return self.raw(self.number())

    def finish(self) -> None:
        if self.remaining:
            raise DamagedStreamError(f"{self.remaining} bytes follow the last field")


def check_range(what: str, value: int, lowest: int, highest: int) -> int:
    if not lowest <= value <= highest:
        raise DamagedStreamError(f"{what} is {value}, outside {lowest} to {highest}")
    return value
