"""A file of records from its source, after docs/format/records.md."""

import hashlib

from .fields import Fields


def place(source, fields, is_described, shape):
    """`fields` stand where the description would start. `shape` is the rows, the channels and the layout."""
    if is_described:
        fields.blob()
    rows, channels, layout = shape
    start, run, count = fields.numbers(3)
    gap_sizes = dict(fields.numbers(2) for _ in range(count))
    width, records = (layout >> 3) + 1, rows // run
    source = Fields(source)
    file, gaps = source.raw(start), Fields(source.raw(records * sum(gap_sizes.values())))
    for _ in range(records):
        samples = [source.raw(width) for _ in range(run * channels)]
        for channel in range(channels):
            file += gaps.raw(gap_sizes.get(channel, 0)) + b"".join(samples[channel::channels])
        file += gaps.raw(gap_sizes.get(channels, 0))
    file += source.rest()
    assert hashlib.sha256(file).digest() == fields.raw(32)
    return file
