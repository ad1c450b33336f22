"""Appends the recovery section to a stream that is being written."""

import io
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, cast

from bitstream.stream.parity import WHOLE, ParityLayout
from sparsecodec.pipeline.safe_output import Output


def share_of(percent: float) -> int:
    """A caller's `recovery`, as a header states it."""
    if percent != 0 and not 100 / WHOLE <= percent <= 100:
        raise ValueError(f"recovery must be 0, or a percentage from {100 / WHOLE} to 100, not {percent}")
    return round(percent * WHOLE / 100)


def percent_of(share: int) -> float:
    return 100 * share / WHOLE


@contextmanager
def with_recovery(output: Output, share: int) -> Iterator[BinaryIO]:
    """Gives the file to write a stream into. When the block ends, `share` thousandths of parity follow it."""
    target = cast(BinaryIO, output)
    if not share:
        yield target
        return
    from bitstream.recovery.parity_writer import write_section

    with output.temporary.open("rb") if output.temporary else tempfile.TemporaryFile() as written:
        yield target if output.temporary else cast(BinaryIO, _Tee(target, written))
        write_section(written, ParityLayout.of(output.size, share), target)


class _Tee(io.RawIOBase):
    """What went into a pipe cannot be read back, so a copy is kept."""

    def __init__(self, target: BinaryIO, copy: BinaryIO) -> None:
        self._target = target
        self._copy = copy

    def write(self, data: Any) -> int:
        self._copy.write(data)
        return self._target.write(data)
