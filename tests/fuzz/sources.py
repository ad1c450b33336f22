"""Mutates audio files, and what a stream keeps of them, and gives them to every parser and writer.

    NUMBA_BOUNDSCHECK=1 python -m tests.fuzz.sources --cases 20000 --seed 1

Each must raise a SparseCodecError or succeed. A file that is taken as exact must come back exactly.
It needs flac, wavpack and ffmpeg.
"""

import io
import json
import random
import struct
import tempfile
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import click
import numpy as np

from bitstream.errors import SparseCodecError
from bitstream.stream.tag_edits import TagEdits
from sparsecodec.containers import KeptBytes, Piece, open_source, sections, write_audio
from sparsecodec.containers.container import Draft
from sparsecodec.containers.flac import choices, frame_writer, recipes, runs
from sparsecodec.containers.flac.length import Tally
from sparsecodec.containers.formats import container_named
from sparsecodec.containers.stretches import FileParts, Held
from sparsecodec.containers.tags.edits import with_edits
from tests.containers import builders as build
from tests.containers.builders import CD, PNG, chunk
from tests.fuzz.streams import mutated

FORMATS = ("wav", "wave64", "aiff", "caf", "flac", "au", "sphere")


def seed_files(folder):
    data, big = build.pcm(CD, 400), replace(CD, big_endian=True)
    (folder / "a.png").write_bytes(PNG)
    (folder / "chapters").write_text(
        ";FFMETADATA1\ntitle=a\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=5\ntitle=b\n"
    )
    notes = [
        build.bext(99),
        chunk(b"iXML", b"<SCENE>&#65;</SCENE><BWF_TIME_REFERENCE_LOW>9</BWF_TIME_REFERENCE_LOW>"),
        chunk(b"guan", b"Timestamp: 2024-05-06T22:10:00.5\nLength: 1\n"),
        chunk(b"CSET", struct.pack("<H6x", 932)) + build.info_list(INAM="春の".encode("cp932")),
        chunk(b"cue ", struct.pack("<7I", 1, 1, 50, 0, 0, 0, 50)),
        chunk(b"LIST", b"adtl" + chunk(b"ltxt", struct.pack("<5I", 1, 9, 0, 0, 0))),
        chunk(b"smpl", struct.pack("<28xI4x8xII8x", 1, 20, 90)),
    ]
    wav = build.wav(CD, data, b"".join(notes))
    wrapped = [
        build.transcoded(wav, folder / name, "-i", folder / "chapters", "-c:a", codec)
        for name, codec in (("a.m4a", "alac"), ("a.mka", "flac"))
    ]
    flac = build.flac(
        CD, data, folder / "a.flac", "-8", "-b96", "--no-padding", f"--picture={folder / 'a.png'}"
    )
    markers = chunk(b"MARK", struct.pack(">HHIB3s", 1, 1, 50, 3, b"abc"), ">") + chunk(
        b"INST", bytes(20), ">"
    )
    layout = build.caf_chunk(b"chan", struct.pack(">III", 0, 0, 2) + struct.pack(">I16xI16x", 2, 1))
    return [
        *(wav, *wrapped, flac, flac[flac.index(b"\xff\xf8", 200) :], build.converted(wrapped[0], "aiff")[0]),
        build.id3v2(TIT2="a", TCON="(3)") + build.converted(flac, "wav")[0] + build.id3v1(b"a"),
        build.wavpack(wav, folder / "a.wv")
        + build.ape_tag({b"Title": b"\xe0", b"Cover Art (Front)": b"a\0" + PNG}),
        build.silent_ape(header=build.wav(CD, b""), trailer=b"LIST"),
        build.aiff(big, data, markers),
        build.caf(big, data, layout + build.caf_chunk(b"mark", struct.pack(">IIId16x", 0, 1, 0, 50))),
        build.au(replace(CD, kind="ulaw", width=1, bits=8), data, b"title=a\n"),
        build.sphere(CD, data, more="speaker_id -s1 a\n"),
    ]


def anywhere(data, rng):
    """`mutated` favours the ends, and tags lie all over these small files."""
    cut = rng.choice([0, rng.randrange(len(data) + 1)])
    return data[:cut] + mutated(data[cut:], rng)


def examine(file, rng, *, is_kept_mutated):
    source = open_source(io.BytesIO(file), rebuildable=True)
    pieces = list(source.pieces(300))
    if source.exact:
        assert b"".join(piece.data for piece in pieces) == file
    if is_kept_mutated:
        place = rng.choice([place for place, piece in enumerate(pieces) if not piece.is_audio])
        pieces[place] = Piece(False, anywhere(pieces[place].data, rng))
    first = next((place for place, piece in enumerate(pieces) if piece.is_audio), len(pieces))
    around = (
        b"".join(piece.data for piece in part if not piece.is_audio)
        for part in (pieces[:first], pieces[first:])
    )
    kept, blocks = KeptBytes(source.container, *around), [piece.data for piece in pieces if piece.is_audio]
    json.dumps(kept.metadata().joined())
    if source.audio:
        start = rng.choice([None, 10])
        with suppress(SparseCodecError):
            write_audio(
                io.BytesIO(),
                rng.choice(FORMATS),
                source.audio,
                390,
                blocks,
                kept,
                excerpt=bool(start),
                start=start,
            )
    if source.audio and container_named(source.container).edit:
        with suppress(SparseCodecError):
            examine_edit(source, kept, b"".join(blocks))
    if source.is_rebuildable:
        try:
            assert b"".join(recipes.rebuild(pieces, source.audio)) == file
        except SparseCodecError:
            assert is_kept_mutated, "an accepted FLAC was not rebuilt"
            raise
        examine_choices(source, rng)


def examine_edit(source, kept, samples):
    ends = kept.before, kept.after
    if source.is_rebuildable:
        found = sections.unpack(kept.before)
        ends = [b"".join(found.get(name, [])) for name in (sections.FLAC_LEAD, sections.FLAC_TAIL)]
    edits = TagEdits({"title": ("New",), "description": ("Né",), "artist": ()}, ((3, "image/png", "", PNG),))
    draft = Draft(source.audio, 390, with_edits(kept.metadata(), edits), kept)
    file = FileParts(Held(ends[0]), Held(samples), Held(ends[1]))
    parts, _ = container_named(source.container).edit(file, draft, edits)
    assert all(len(part.read(0, part.size)) == part.size for part in parts)


def examine_choices(source, rng):
    """DEFLATE would refuse most changes to a recipe, so the frame writer is given changed planes directly."""
    room = choices.new_choices(source.audio.channels)
    for run in source._runs(Tally(source._start)):
        for number, plane in enumerate(run.planes):
            plane = anywhere(plane, rng) if rng.random() < 0.3 else plane
            choices.plane(room, number)[: len(plane)] = np.frombuffer(plane, np.uint8)
        choices.rewind(room)
        frame_writer.skip_frames(source.audio.channels, run.frames, room)
        runs.write_run(run.samples, source.audio, run.frames, rng.choice([len(run.data), 20]), room)


@click.command(help=__doc__)
@click.option("--cases", default=1500, show_default=True)
@click.option("--seed", default=0, show_default=True)
def fuzz(cases, seed):
    with tempfile.TemporaryDirectory() as folder:
        click.echo(json.dumps(outcomes_of(seed_files(Path(folder)), cases, seed)))


def outcomes_of(files, cases, seed):
    outcomes = Counter()
    for case in range(cases):
        rng = random.Random(f"{seed} {case}")
        file, is_kept_mutated = rng.choice(files), rng.random() < 0.4
        try:
            examine(file if is_kept_mutated else anywhere(file, rng), rng, is_kept_mutated=is_kept_mutated)
            outcomes["accepted"] += 1
        except SparseCodecError as error:
            outcomes[type(error).__name__] += 1
        except Exception as error:
            error.add_note(f"Case {case} of seed {seed}")
            raise
    return outcomes


if __name__ == "__main__":
    fuzz()
