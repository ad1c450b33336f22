"""Mutates streams, repairs their checksums, and gives them to every reader.

    NUMBA_BOUNDSCHECK=1 python -m tests.fuzz.streams --cases 100000 --seed 1 --all-predictors

Each reader must raise a SparseCodecError, or give the samples that were encoded.
"""

import dataclasses
import faulthandler
import io
import json
import os
import random
import warnings
from collections import Counter
from contextlib import suppress

import click
import numpy as np

import sparsecodec
from bitstream.stream.fields import FieldWriter
from bitstream.stream.packets import PREAMBLE_SIZE, Kind, Packet, read_packet
from bitstream.stream.records import Frame, Header
from bitstream.stream.trailer import Trailer
from sparsecodec.codec.model import describe_model
from sparsecodec.codec.presets import PREDICTORS, PRESETS
from tests.golden import check as golden
from tests.tools.streams import (
    RATE,
    TITLE,
    chunk,
    decoded,
    encoded,
    is_short,
    join_packets,
    split_packets,
    take,
    wav,
)

HANG_SECONDS = 600  # One case may have to wait for the compiler.
MOST_OUTPUT = 1 << 22
EDGES = [
    0,
    1,
    2,
    *(2**bits - less for bits in (5, 7, 10, 14, 16, 20, 24, 31, 32, 62, 63, 64) for less in (0, 1)),
]


class FullError(Exception):
    """Salvage may rightly make up a gigabyte of silence. We need not wait for it."""


class SmallFile(io.BytesIO):
    def write(self, data):
        if self.tell() + len(data) > MOST_OUTPUT:
            raise FullError
        return super().write(data)


def signals():
    """Constant stretches, unused bits, floats, copies of channels, unused values, 32 and 64 bits."""
    music = take(700)
    patchy = music.copy()
    patchy[100:400] = 5
    patchy[400:] &= -16
    floats = (music / 32768).astype("f4")
    floats[[3, 500], 0] = np.nan, 1e-40
    twins = np.stack([music[:, 0], music[:, 1], music[:, 0], -music[:, 1], music[:, 1] // 2], axis=1)
    gappy = np.rint((music >> 7) * 3.7).astype("i2")
    return [
        patchy,
        floats,
        floats.astype("f8") * 0.7,
        (music >> 6) * np.array([0.005, 0.37]) * 1.7 - 5.12,
        np.sin(music[:, [0, 0]] / 999),
        twins,
        gappy,
        take(300, 1, 32),
        music * np.array([1, 2**33]) + 10**18,
    ]


def seed_streams(predictors):
    source = wav(take(700, bits=24), 24, before=chunk(b"JUNK", bytes(300)), after=TITLE)
    streams = [encoded(source, preset, frame_seconds=0.04) for preset in PRESETS]
    streams += [encoded(source, predictor=name, frame_seconds=0.04) for name in predictors]
    streams += [
        encoded(decoded(streams[0], format="flac")),
        *(encoded(source[:20] + code + source[21:]) for code in (b"\2", b"\7")),
    ]
    streams += [encoded(each, frame_seconds=None) for each in (source, wav(take(300)))]
    for preset in PRESETS:
        streams += [sparsecodec.compress(samples, RATE, preset) for samples in signals()]
    for pattern in "valid/extended-*", "valid/amplified-*", "valid/instrument-*":
        streams += [(golden.FOLDER / name).read_bytes() for name in golden.entries(pattern)]
    loop = np.tile(np.random.default_rng(0).integers(-9999, 9999, 9000, "i2"), 3)  # for far taps
    return [*streams, sparsecodec.compress(loop, RATE, "high")]


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 1, 2, 5])):
        # Fields crowd at the start and the end; coded residuals fill the middle.
        near = int(rng.expovariate(1 / 30))
        at = rng.choice([near, near, len(data) - near, rng.randrange(len(data) + 1)]) % (len(data) + 1)
        fields = FieldWriter()
        fields.number(rng.choice(EDGES))
        old = data[at] if at < len(data) else 0
        size, new = rng.choice(
            [
                (1, [old ^ 1 << rng.randrange(8)]),
                (1, [(old + rng.choice([-1, 1])) % 256]),
                (1, rng.randbytes(1)),
                (rng.randint(1, 2), fields.data),
                (16, rng.choice([b"\0", b"\xff"]) * 16),
                (0, rng.randbytes(2)),
                (rng.choice([1, 2, 40, len(data)]), b""),
            ]
        )
        data[at : at + size] = new
    return bytes(data)


def mutated_stream(packets, rng):
    packets, place, choice = list(packets), rng.randrange(len(packets)), rng.random()
    frames = [place for place, packet in enumerate(packets) if packet.kind == Kind.FRAME]
    if choice < 0.55 and frames:
        frame = Frame.parse(packets[place := rng.choice(frames)].body)
        packets[place] = dataclasses.replace(frame, payload=mutated(frame.payload, rng)).to_packet()
    elif choice < 0.9:
        packets[place] = Packet(packets[place].kind, mutated(packets[place].body, rng))
        with suppress(sparsecodec.SparseCodecError):  # The header's copy is a checksum of sorts.
            trailer = dataclasses.replace(
                Trailer.parse(packets[-1].body), header=Header.parse(packets[0].body)
            )
            packets[-1] = trailer.to_packet()
    elif choice < 0.95:
        moved = rng.choice(packets)
        packets[place : place + rng.randint(0, 1)] = rng.choice(
            [[], [moved], [moved._replace(kind=rng.choice(list(Kind)))]]
        )
    else:
        return mutated(join_packets(packets), rng)
    return join_packets(packets)


def mutated_short_stream(stream, rng):
    """The summary is changed, and its checksum repaired."""
    summary = read_packet(io.BytesIO(stream[PREAMBLE_SIZE:]))
    changed = summary._replace(body=mutated(summary.body, rng))
    return stream[:PREAMBLE_SIZE] + changed.to_bytes() + stream[PREAMBLE_SIZE + summary.size :]


def next_case(stream, packets, rng):
    if is_short(stream) and rng.random() < 0.25:
        changed = mutated_short_stream(stream, rng)
    else:
        changed = mutated_stream(packets, rng)
    return changed + (rng.choice([bytes(5), stream]) if rng.random() < 0.05 else b"")


def uses_only(predictors, stream):
    """Every other predictor costs a compilation of its own."""
    with suppress(sparsecodec.SparseCodecError):
        for packet in split_packets(stream):
            if packet.kind == Kind.FRAME:
                used = describe_model(Frame.parse(packet.body).payload)["predictor"]
                if used not in ("none", *predictors):
                    return False
    return True


def pcm(stream):
    return sparsecodec.decompress(stream, threads=1)[0].tobytes()


def examine(stream, samples, rng):
    """Return the name of what a whole decode ends in."""

    def decode(**options):
        sparsecodec.decode_file(io.BytesIO(stream), SmallFile(), threads=1, **options)

    def read():
        assert pcm(stream) == samples, "other samples were accepted"

    def read_a_channel():
        """No checksum covers a part of a frame, so this only has to end well."""
        sparsecodec.decompress(stream, threads=1, channels=rng.choice([0, -1]))

    def describe():
        json.dumps(dataclasses.asdict(sparsecodec.info(io.BytesIO(stream))), allow_nan=False)

    def read_original():
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            file = sparsecodec.open_original(io.BytesIO(stream), apply_tags=True, threads=1)
        size = file.seek(0, io.SEEK_END)
        for offset in rng.randint(0, size), 0:
            file.seek(offset)
            assert len(file.read(5000)) == min(size - offset, 5000), "a read was cut short"

    formats = [None, None, "wav", "aiff", "caf", "flac", "raw", "wave64"]
    for reader in (
        read,
        read_a_channel,
        describe,
        lambda: decode(
            keep_going=rng.random() < 0.7, start=rng.choice([0, 0, 350]), format=rng.choice(formats)
        ),
        read_original,
    ):
        with suppress(sparsecodec.SparseCodecError, FullError):
            reader()
    try:
        sparsecodec.check_file(io.BytesIO(stream), threads=1)
    except sparsecodec.SparseCodecError as error:
        return type(error).__name__
    return "accepted"


@click.command(help=__doc__)
@click.option("--cases", default=500, show_default=True)
@click.option("--seed", default=0, show_default=True)
@click.option("--all-predictors", is_flag=True, help="Not only GRLS. Each is compiled with bounds checks.")
def fuzz(cases, seed, all_predictors):
    if os.environ.get("NUMBA_BOUNDSCHECK") != "1":
        raise click.UsageError("set NUMBA_BOUNDSCHECK=1, or a kernel that strays goes unnoticed")
    predictors = PREDICTORS if all_predictors else PREDICTORS[:1]
    seeds = [
        (
            stream,
            split_packets(stream),
            pcm(stream) if sparsecodec.info(io.BytesIO(stream)).channels else None,
        )
        for stream in seed_streams(predictors)
    ]
    outcomes = Counter()
    for case in range(cases):
        rng = random.Random(f"{seed} {case}")
        original, packets, samples = rng.choice(seeds)
        while not uses_only(predictors, stream := next_case(original, packets, rng)):
            pass
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        try:
            outcomes[examine(stream, samples, rng)] += 1
        except Exception as error:
            error.add_note(f"Case {case} of seed {seed}: {stream.hex()}")
            raise
    faulthandler.cancel_dump_traceback_later()
    click.echo(json.dumps(outcomes))


if __name__ == "__main__":
    fuzz()
