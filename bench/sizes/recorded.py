"""Other codecs' figures from an earlier run, for when they are not installed.

`recorded.csv` has each release's size for the plain WAV of each file, keyed by the MD5 of its PCM. The music
is from the FLAC decoder testbench by Martijn van Beurden (CC0); see `corpus/manifest.py`.
"""

import csv
import functools
from collections.abc import Sequence
from pathlib import Path

from bench.sizes.coders import PEERS, Peer, Result
from bench.tracks import Track

_CD_SET_CPU = {
    PEERS["flac"].label: 1.0,
    PEERS["wavpack"].label: 47.0,
    PEERS["als"].label: 1.4,
    PEERS["als-thesis"].label: 10.0,
    PEERS["als-strongest"].label: 39.0,
    PEERS["monkey"].label: 3.4,
    PEERS["sac"].label: 125.0,
}


@functools.cache
def _rows() -> list[dict[str, str]]:
    with Path(__file__).with_name("recorded.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def recorded_result(peer: Peer, track: Track) -> Result | None:
    """The size that `peer` once gave for this very audio."""
    for row in _rows():
        same_mode = row["options"].removesuffix(" -P0 --no-seektable") == peer.options
        if row["pcm_md5"] == track.pcm_md5 and row["codec"].startswith(peer.name) and same_mode:
            return Result(peer.label, track, int(row["bytes"]))
    return None


def recorded_cpu(codec: str, tracks: Sequence[Track]) -> float | None:
    """Encoding CPU time ÷ that of `flac -8`, on one core of an AMD EPYC. Known for the whole cd set only."""
    cd_set = {row["pcm_md5"] for row in _rows() if row["set"] == "cd"}
    return _CD_SET_CPU.get(codec) if {track.pcm_md5 for track in tracks} == cd_set else None
