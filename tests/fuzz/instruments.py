"""Mutates the files of instruments and the files that describe them, and encodes them.

    python -m tests.fuzz.instruments --cases 20000 --seed 1

Each must come back exactly, however wrong its description is, and `info` and `read` must take its stream.
"""

import dataclasses
import json
import random
import re
import tempfile
from collections import Counter
from pathlib import Path

import click

import sparsecodec
from tests.fuzz.sources import anywhere
from tests.tools import instruments as write

NUMBERS = (
    b"0 1 -1 2 3 7 1024 1025 9999 0.5 1e-320 1e308 1e999 99999999 18446744073709551616 nan [] null".split()
)


def seed_files(folder):
    """Each data file, and the file that describes it."""
    samples = write.walk(60, 4)
    whole = {
        "a.npy": write.npy(samples),
        "b.npy": write.npy(samples.T.astype(">f4").copy(), (2, 0)),
        "c.npy": write.npy(samples.T.reshape(2, 2, 60).astype("u8")),
        "a.edf": write.sleep_study(records=3, run=20)[0],
        "a.bdf": write.edf({"A1": samples[:, 0], "Status": samples[:, 1]}, 6, width=3, stated=-1),
    }
    paths = [write.written(folder / name, data) for name, data in whole.items()]
    meta = write.probe_meta(**{"~imroTbl": "(0,3)" + "(0 0 0 500 250 1)" * 3})
    probe = write.write_spikeglx(folder, samples, meta)
    rows = write.write_brainvision(folder, samples, DataOffset=0, TrailerSize=0)
    runs = write.write_brainvision(folder, samples, "b.eeg", DataOrientation="VECTORIZED", DataPoints=60)
    return [
        *zip(paths, paths, strict=True),
        (probe, probe.with_suffix(".meta")),
        (write.write_open_ephys(folder, {"A": (samples, 30000)})[0], folder / "structure.oebin"),
        *((path, path.with_suffix(".vhdr")) for path in (rows, runs)),
    ]


def with_other_number(data, rng):
    """Random bytes seldom make a number. One that fits keeps the width of its field, as EDF needs."""
    found = rng.choice(list(re.finditer(rb"-?\d[\d.]* *", data)))
    return data[: found.start()] + rng.choice(NUMBERS).ljust(len(found[0])) + data[found.end() :]


def examine(path):
    spc, notice = write.round_trip(path, threads=1)
    about = sparsecodec.info(spc)
    json.dumps(dataclasses.asdict(about), allow_nan=False)
    if not about.channels:
        assert notice, "it was packed without a word"
        return "packed"
    assert len(sparsecodec.read(spc, threads=1)[0]) == about.frames
    return "doubted" if notice else "coded"


def outcomes_of(files, cases, seed):
    outcomes = Counter()
    for case in range(cases):
        rng = random.Random(f"{seed} {case}")
        path, describing = rng.choice(files)
        changed = describing if rng.random() < 0.85 else path
        original = changed.read_bytes()
        mutate = with_other_number if changed == describing and rng.random() < 0.6 else anywhere
        changed.write_bytes(mutate(original, rng))
        try:
            outcomes[examine(path)] += 1
        except Exception as error:
            error.add_note(f"Case {case} of seed {seed}")
            raise
        changed.write_bytes(original)
    return outcomes


@click.command(help=__doc__)
@click.option("--cases", default=1500, show_default=True)
@click.option("--seed", default=0, show_default=True)
def fuzz(cases, seed):
    with tempfile.TemporaryDirectory() as folder:
        click.echo(json.dumps(outcomes_of(seed_files(Path(folder)), cases, seed)))


if __name__ == "__main__":
    fuzz()
