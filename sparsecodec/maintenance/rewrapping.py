"""Writing a stream's records again, as they are, with other tag edits or another amount of parity."""

from dataclasses import replace
from typing import BinaryIO

from bitstream.stream.sequential import StreamReader, StreamWriter
from bitstream.stream.tag_edits import TagEdits
from bitstream.stream.trailer import Trailer
from sparsecodec.pipeline.recovery_output import with_recovery
from sparsecodec.pipeline.reports import Meter
from sparsecodec.pipeline.safe_output import Output


def rewrap(file: BinaryIO, output: Output, edits: TagEdits, share: int, meter: Meter) -> Trailer:
    """Every checksum of `file` is checked on the way, so damage is never sealed under new parity."""
    stream = StreamReader(file)
    short_rows = stream.form.short_rows  # It keeps its form, unless it gets parity.
    with with_recovery(output, share) as sink:
        writer = StreamWriter(sink, replace(stream.header, recovery=share), edits, short_rows=short_rows)
        for record in stream.records():
            writer.write(record)
            meter.advance(record.size)
        return writer.finish(stream.trailer.digests)
