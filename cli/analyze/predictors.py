"""`spcodec analyze predictors`."""

import time
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import click

import sparsecodec
from sparsecodec.codec.presets import PREDICTORS, PRESETS

from ..console.messages import Failure, blaming
from .audio_input import Excerpt, Request, shared_options
from .results import Findings, Row, draw_bars

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@click.command()
@click.argument("source", metavar="FILE")
@shared_options(default_seconds=5)
@click.option(
    "-p",
    "--preset",
    type=click.Choice([name for name, each in PRESETS.items() if not each.is_forward]),
    default="normal",
    show_default=True,
    help="The rest of the codec.",
)
@click.option(
    "--predictor",
    "names",
    type=click.Choice(PREDICTORS),
    multiple=True,
    help="Try only this one; may be repeated.",
)
def predictors(request: Request, source: str, preset: str, names: Sequence[str]) -> None:
    """Encode an excerpt of FILE with each predictor, decode it, and list the size and the speed.

    Speeds are multiples of real time on one core. A predictor is compiled when it is first used.
    """
    excerpt = request.read(source, dtype=None)
    with blaming(source):
        rows = [_trial(excerpt, preset, name) for name in dict.fromkeys(names or PREDICTORS)]
    columns = {
        "predictor": lambda row: row["predictor"],
        "bits per sample": lambda row: f"{row['bits_per_sample']:.3f}",
        "encode (x real time)": lambda row: f"{row['encode_speed']:,.1f}",
        "decode (x real time)": lambda row: f"{row['decode_speed']:,.1f}",
    }
    title = f"{excerpt.title}, preset {preset}"
    fields = {**excerpt.fields, "preset": preset}
    Findings(title, fields, "predictors", rows, columns, partial(_draw, rows)).show(
        request.as_json, request.plot
    )


def _trial(excerpt: Excerpt, preset: str, predictor: str) -> Row:
    samples = excerpt.samples
    duration = len(excerpt.samples) / excerpt.sample_rate
    encode = partial(
        sparsecodec.compress, samples, excerpt.sample_rate, preset, predictor=predictor, threads=1
    )
    decode = partial(sparsecodec.decompress, always_2d=True, threads=1)
    # Untimed, since they load or compile the kernels. A shorter excerpt might not reach them all.
    stream = encode()
    decode(stream)
    began = time.process_time()
    encode()
    encoded = time.process_time()
    restored = decode(stream)[0]
    decoded = time.process_time()
    if restored.tobytes() != samples.tobytes():
        raise Failure(excerpt.name, f"the predictor {predictor} did not give the samples back")
    tick = time.get_clock_info("process_time").resolution
    return {
        "predictor": predictor,
        "bytes": len(stream),
        "bits_per_sample": 8 * len(stream) / samples.size,
        "encode_speed": duration / max(encoded - began, tick),
        "decode_speed": duration / max(decoded - encoded, tick),
    }


def _draw(rows: Sequence[Row], figure: "Figure") -> None:
    left, right = figure.subplots(1, 2, sharey=True)
    names = [row["predictor"] for row in rows]
    draw_bars(left, names, [row["bits_per_sample"] for row in rows], "bits per sample", "%.3f")
    draw_bars(right, names, [row["encode_speed"] for row in rows], "encoding speed (× real time)", "%.1f")
