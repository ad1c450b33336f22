"""`spcodec play`."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

import click

from bitstream.stream.indexed import IndexedStream
from sparsecodec.pipeline.export import checked_stop
from sparsecodec.pipeline.jobs.run_progress import Show
from sparsecodec.pipeline.user_text import say

from ..console.messages import QUIET, Failure, blaming
from ..console.units import length_text
from ..jobs.batch import display, names_argument, quiet_option, threads_option
from ..jobs.inputs import expanded, find_streams, is_pipe
from ..options.excerpt import frame_range
from ..options.times import Position, signed_position
from ..playback.order import in_playing_order
from ..playback.playlist import Passage, decoded_ahead
from ..playback.sinks import choose_sink

_EXAMPLES = """T is a sample number, or a time such as 1:30 or 2.5. With - it counts from the end.

\b
Examples:
  spcodec play archive/album
  spcodec play --skip 1:30 take.spc
  spcodec play --player 'aplay -q -D plughw:1' take.spc
"""


@click.command(epilog=_EXAMPLES)
@names_argument("FILE...")
@click.option("--skip", type=signed_position, metavar="T", help="Start the first file at T.")
@click.option("--device", metavar="NAME", help="A sound device, by name or number. Needs the `play` extra.")
@click.option("--player", metavar="COMMAND", help="A program that plays a WAV from its standard input.")
@threads_option
@quiet_option
def play(
    names: Sequence[str],
    skip: Position | None,
    device: str | None,
    player: str | None,
    threads: int | None,
    quiet: bool,
) -> None:
    """Play .spc files, and those in folders, without gaps. Ctrl-C stops."""
    click.get_current_context().meta[QUIET] = quiet
    failures: list[Failure] = []
    items = [item for name in dict.fromkeys(expanded(names)) for item in _items(name, failures)]
    if items and skip:
        try:
            items[0] = _skipped(items[0], skip)
        except Failure as failure:
            failures.append(failure)
            del items[0]
    for each in failures:
        each.show()
    if items := [item for item in items if item.start < item.stop]:
        sink = choose_sink(player, device)
        with display(quiet) as show:
            # Files with the same rate and speakers share one stream, since opening another takes a moment.
            for sound, run in groupby(items, lambda item: item.sound):
                playlist = list(run)
                blocks = _announced(decoded_ahead(playlist, threads), failures, show, quiet)
                sink(sound, sum(item.stop - item.start for item in playlist), blocks)
    if failures:
        raise click.exceptions.Exit(1)


def _items(name: str, failures: list[Failure]) -> list[Passage]:
    """What one name on the command line stands for. What cannot be played joins `failures`."""
    found = find_streams([name])
    failures += [Failure(*problem) for problem in found.problems]
    items = []
    for source in found.inputs:
        try:
            items.append(_item(source.name))
        except Failure as failure:
            failures.append(failure)
    return in_playing_order(items)


def _item(name: str) -> Passage:
    if is_pipe(name):
        raise Failure(name, "a pipe cannot be played here: give a player what `decode --format wav` writes")
    with blaming(name), Path(name).open("rb") as file:
        return Passage.of(name, IndexedStream(file))


def _skipped(item: Passage, skip: Position) -> Passage:
    with blaming(item.name), Path(item.name).open("rb") as file:
        start, stop = frame_range(file, skip, None, keep_going=False)
        return item._replace(start=start, stop=checked_stop(start, stop, item.stop))


def _announced(
    blocks: Iterable[tuple[Passage, bytes | Failure]], failures: list[Failure], show: Show, quiet: bool
) -> Iterator[bytes]:
    """The blocks alone. On the way, the user learns what is playing and what has failed."""
    for item, entries in groupby(blocks, lambda entry: entry[0]):
        row = item.start
        audio = item.sound.audio
        if not quiet:
            say(f"{item.name}: {length_text(item.stop, audio.sample_rate)}")
        for _, block in entries:
            if isinstance(block, Failure):
                block.show()
                failures.append(block)
                continue
            yield block
            row += len(block) // audio.row_bytes
            label = f"{length_text(row, audio.sample_rate)} {Path(item.name).name}"
            show(label, row * audio.row_bytes, item.stop * audio.row_bytes)
