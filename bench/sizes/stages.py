"""`python -m bench stages`: how much larger files get when one stage of a preset is left out."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click

from bench.sizes.coders import our_coder
from bench.sizes.compression import measure
from bench.sizes.report import markdown_table
from bench.sizes.scores import score_results
from bench.tracks import load_tracks
from sparsecodec.codec.presets import PRESETS, Preset
from sparsecodec.pipeline.user_text import printable, say

_NEVER = 1 << 20  # the longest period that a stream can state


def variants(preset: Preset) -> Iterator[tuple[str, Preset]]:
    """Each stage that `preset` has, and the preset without it."""
    model, effort = preset.model, preset.effort

    def changed(**changes: Any) -> Preset:
        return replace(preset, model=replace(model, **changes))

    candidates = {
        "companion chains": changed(companions=()),
        "taps on other channels": changed(references=0),
        "choice of taps, against fixed ones": changed(reorder_every=_NEVER),
        "blending orders, against PLS": changed(order="pls"),
        "weighting by recent errors": changed(level_rate=0.0),
        "all NLMS stages": changed(refinements=()),
        **{
            f"NLMS stage {place + 1}, of {stage.length}{', crossed' * stage.crossed}": changed(
                refinements=model.refinements[:place] + model.refinements[place + 1 :]
            )
            for place, stage in enumerate(model.refinements)
        },
        "range coder, against Rice": changed(coder="rice"),
        "far taps": changed(far_taps=0),
        "unused values in parts of a frame": replace(
            preset, effort=replace(effort, finds_unused_values=False)
        ),
        "search of the channels' order": replace(preset, effort=replace(effort, tries_settings=False)),
        "long frames, against 4 s": replace(
            preset, frame_seconds=min(preset.frame_seconds, 4), effort=replace(effort, doubles_frames=False)
        ),
    }
    return ((stage, variant) for stage, variant in candidates.items() if variant != preset)


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "-p",
    "--preset",
    "name",
    type=click.Choice([name for name, each in PRESETS.items() if not each.is_forward]),
    default="max",
    show_default=True,
)
@click.option("--only", multiple=True, metavar="WORDS", help="Only the stages whose names hold these words.")
def command(folder: Path, name: str, only: tuple[str, ...]) -> None:
    """Leave out each stage of a preset in turn, on the audio under FOLDER. Every result is decoded."""
    presets = {"nothing": PRESETS[name]}
    presets |= {
        stage: each
        for stage, each in variants(PRESETS[name])
        if not only or any(words in stage for words in only)
    }
    with TemporaryDirectory() as scratch:
        tracks = load_tracks(folder, Path(scratch), note=say)
        if not tracks:
            raise click.ClickException(printable(f"{folder} holds no audio"))
        results = measure(tracks, [our_coder(preset, stage) for stage, preset in presets.items()], {}, 1, say)
    if len(results) < len(presets) * len(tracks):
        raise click.ClickException("a variant did not give a file back")
    files, means = score_results(results)
    whole = {score.file: score.bits_per_sample for score in files + means if score.codec == "nothing"}
    rows = []
    for mean in means:
        growths = [
            100 * (score.bits_per_sample / whole[score.file] - 1)
            for score in [mean, *files]
            if score.codec == mean.codec
        ]
        rows.append([mean.codec, f"{mean.bits_per_sample:.3f}", f"{growths[0]:.2f}", f"{max(growths):.2f}"])
    click.echo(
        markdown_table(["left out", "bits per sample", "% larger", "% on the file that gains most"], rows)
    )
