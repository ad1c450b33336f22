"""What giving back a FLAC byte for byte costs, in size and in CPU time."""

import io
import subprocess
from functools import partial
from pathlib import Path

import click

import sparsecodec
from bench.sizes.coders import RoundTripError
from bench.timing.process_cost import cpu_seconds
from bench.tracks import read_audio
from sparsecodec.codec.words import to_bytes
from sparsecodec.containers import open_source, write_audio
from sparsecodec.containers.flac.recipes import rebuild

_ROWS = 1 << 17


def _flac(data: bytes, *options: str) -> bytes:
    return subprocess.run(["flac", "-sc", *options, "-"], input=data, capture_output=True, check=True).stdout


def _stream_size(source: bytes, preset: str) -> int:
    stream, again = io.BytesIO(), io.BytesIO()
    sparsecodec.encode_file(io.BytesIO(source), stream, preset)
    sparsecodec.decode_file(io.BytesIO(stream.getvalue()), again)
    if again.getvalue() != source:
        raise RoundTripError("a file did not come back")
    return len(stream.getvalue())


def _times(wav: bytes, flac: bytes) -> list[float]:
    """Of `flac -8`, of what exactness adds to encoding, and of rebuilding."""

    def read(rebuildable: bool) -> object:
        return list(open_source(io.BytesIO(flac), rebuildable=rebuildable).pieces(_ROWS))

    source = open_source(io.BytesIO(flac), rebuildable=True)
    pieces, audio = list(source.pieces(_ROWS)), source.audio
    assert audio
    return [
        cpu_seconds(partial(_flac, wav, "-8")),
        cpu_seconds(partial(read, True)) - cpu_seconds(partial(read, False)),
        cpu_seconds(lambda: list(rebuild(pieces, audio))),
    ]


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("-p", "--preset", default="normal", show_default=True)
@click.option("--sizes-only", is_flag=True)
def command(folder: Path, preset: str, sizes_only: bool) -> None:
    paths = sorted([*folder.glob("*.flac"), *folder.glob("*.wav")])
    if not paths:
        raise click.ClickException("the folder holds no .flac or .wav file")
    sizes, times = [], []
    for path in paths:
        (samples, audio), file = read_audio(path), io.BytesIO()
        write_audio(file, "wav", audio, len(samples), [to_bytes(samples, audio)])
        wav = file.getvalue()
        flac = _flac(wav, "-8")
        sizes.append((_stream_size(wav, preset), _stream_size(flac, preset)))
        click.echo(f"{path.name}: {sizes[-1][1] / sizes[-1][0] - 1:+.2%}")
        times += [] if sizes_only else [_times(wav, flac)]
    plain, exact = map(sum, zip(*sizes, strict=True))
    click.echo(f"From `flac -8`, the streams are {exact / plain - 1:+.2%} on those from WAV (target: 1 %).")
    if times:
        unit, encoding, decoding = map(sum, zip(*times, strict=True))
        added = f"encoding adds {encoding / unit:.2f} and decoding {decoding / unit:.2f}"
        click.echo(f"In units of `flac -8`, {added} (target: 1).")
