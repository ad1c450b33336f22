"""Writing a stream's records again, as they are, with other tag edits or another amount of parity."""

from dataclasses import replace

from bitstream.stream.sequential import StreamReader, StreamWriter
from bitstream.stream.tag_edits import TagEdits
from sparsecodec.pipeline.recovery_output import with_recovery
from sparsecodec.pipeline.reports import Meter
from sparsecodec.pipeline.safe_output import Output


def rewrap(stream: StreamReader, output: Output, edits: TagEdits, share: int, meter: Meter) -> None:
    """Every checksum of `stream` is checked on the way, so damage is never sealed under new parity."""
    with with_recovery(output, share) as sink:
        writer = StreamWriter(sink, replace(stream.header, recovery=share), edits)
        for record in stream.records():
            writer.write(record)
            meter.advance(record.size)
        writer.finish(stream.trailer.digests)
