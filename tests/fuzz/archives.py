"""Mutates tag edits, parity and cue sheets, and damages files for `repair`.

    python -m tests.fuzz.archives --cases 100000 --seed 1

Each reader must raise a SparseCodecError or give a valid result. A repair must give back the source, or leave
the file as it was.
"""

import io
import json
import random
import struct
import tempfile
from collections import Counter
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import click

import sparsecodec
from bitstream.stream.packets import Kind
from bitstream.stream.scanning import Scanner
from sparsecodec.containers.tags.discs.cue_sheets import parse_block, parse_text
from sparsecodec.containers.tags.discs.tracks import Disc
from tests.fuzz.streams import mutated
from tests.tools.streams import RATE, TITLE, decoded, encoded, take, wav

ROWS = 700
SOURCE = wav(take(ROWS), after=TITLE)
SHEET = 'TITLE "Día"\nFILE a\nTRACK 01 AUDIO\nINDEX 01 00:00:01\nTRACK 02 AUDIO\nTITLE b\nINDEX 01 00:00:04\n'
BLOCK = (
    bytes(395)
    + b"\3"
    + b"".join(
        struct.pack(">QB12sB13xBQB3x", offset, number, b"", 0, 1, 0, 1)
        for offset, number in ((0, 1), (90, 2))
    )
)


def seed_stream(path):
    path.write_bytes(encoded(SOURCE, frame_seconds=0.04, recovery=40))
    sparsecodec.tag_file(path, {"title": None, "artist": ["a", "ß"], "cuesheet": SHEET}, cover=b"\x89PNG....")
    return path.read_bytes()


def with_mutated_packet(stream, kinds, rng):
    """One packet gets other fields and a right checksum. Mostly it keeps its size, so that it is read."""
    position, packet = rng.choice([each for each in Scanner(io.BytesIO(stream)) if each[1].kind in kinds])
    body = mutated(packet.body, rng)
    if rng.random() < 0.8:
        body = (body + packet.body[len(body) :])[: len(packet.body)]
    return stream[:position] + packet._replace(body=body).to_bytes() + stream[position + packet.size :]


def check_tracks(tracks):
    edges = [edge for track in tracks for edge in (track.start, track.stop)]
    assert all(earlier <= later for earlier, later in pairwise([0, *edges, ROWS]))


def cue_text(stream, path, rng):
    sheet = parse_text(mutated(SHEET.encode(), rng).decode(errors="replace"), RATE)
    check_tracks(Disc(sheet, ROWS, {}).tracks())


def cue_block(stream, path, rng):
    check_tracks(Disc(parse_block(BLOCK[:390] + mutated(BLOCK[390:], rng)), ROWS, {}).tracks())


def edits(stream, path, rng):
    path.write_bytes(stream := with_mutated_packet(stream, [Kind.EDITS], rng))
    for read in (
        lambda: json.dumps(sparsecodec.info(path).tags),
        lambda: check_tracks(sparsecodec.tracks(path)),
        lambda: decoded(stream, format=rng.choice(["flac", "aiff", "caf"]), keep_going=rng.random() < 0.3),
        lambda: sparsecodec.tag_file(path, {"title": "new"}),
    ):
        with suppress(sparsecodec.SparseCodecError):
            read()
    assert decoded(path) == SOURCE


def repair(stream, path, rng):
    if rng.random() < 0.6:
        stream = with_mutated_packet(stream, [Kind.PARITY, Kind.HEADER], rng)
    start = rng.randrange(len(stream))
    path.write_bytes(stream := stream[:start] + mutated(stream[start:], rng))
    with suppress(sparsecodec.SparseCodecError):
        sparsecodec.info(path)
    try:
        sparsecodec.repair_file(path, threads=1)
    except sparsecodec.SparseCodecError:
        assert path.read_bytes() == stream, "a failed repair changed the file"
        raise
    assert decoded(path) == SOURCE, "a repair gave other bytes"


def run(cases, seed):
    """How often each kind of case was accepted, and refused."""
    outcomes = Counter()
    with tempfile.TemporaryDirectory() as folder:
        stream = seed_stream(path := Path(folder, "case.spc"))
        for case in range(cases):
            rng = random.Random(f"{seed} {case}")
            examine = rng.choice([cue_text, cue_block, edits, repair])
            try:
                examine(stream, path, rng)
                outcomes[f"{examine.__name__} accepted"] += 1
            except sparsecodec.SparseCodecError:
                outcomes[f"{examine.__name__} refused"] += 1
            except Exception as error:
                error.add_note(f"Case {case} of seed {seed}")
                raise
    return outcomes


@click.command(help=__doc__)
@click.option("--cases", default=400, show_default=True)
@click.option("--seed", default=0, show_default=True)
def fuzz(cases, seed):
    click.echo(json.dumps(run(cases, seed), sort_keys=True))


if __name__ == "__main__":
    fuzz()
