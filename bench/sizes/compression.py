"""`python -m bench compression`: our presets beside other codecs, on any folder of audio."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from bench.sizes.coders import PEERS, Coder, Peer, Result, RoundTripError, our_coder, round_trip, warm_up
from bench.sizes.options import presets_option
from bench.sizes.recorded import recorded_result
from bench.sizes.report import FORMATS, Report, describe_machine
from bench.sizes.scores import score_results
from bench.tracks import Track, load_tracks
from sparsecodec.codec.presets import PRESETS, choose_preset
from sparsecodec.pipeline.user_text import printable, say

_NEW_FILE = click.Path(dir_okay=False, writable=True, path_type=Path)


def thesis_coders() -> list[Coder]:
    """The columns BIC, PLS, BIC 8 and PLS 8 of Table IX in "Greedy Sparse RLS" (2012)."""
    coders = []
    for pinned in (0, 8):
        for order in ("bic", "pls"):
            preset = choose_preset("paper", order=order)
            preset = replace(preset, model=replace(preset.model, pinned=pinned))
            coders.append(our_coder(preset, f"{order.upper()} {pinned}" if pinned else order.upper()))
    return coders


def measure(
    tracks: Sequence[Track],
    ours: Sequence[Coder],
    peers: dict[Peer, Coder | None],
    repeats: int,
    note: Callable[[str], None],
) -> list[Result]:
    """Run all codecs on one track before the next, so that a drifting clock speed meets them alike.

    A peer without a coder gives its recorded sizes. A round trip that fails gets a `note` and no result.
    """

    def run(coder: Coder, track: Track) -> Result | None:
        try:
            return round_trip(coder, track, repeats)
        except RoundTripError as error:
            note(f"{track.name}: {coder.label} failed: {error}")
            return None

    for coder in ours:
        warm_up(coder, tracks[0])
    results: list[Result | None] = []
    for number, track in enumerate(tracks, 1):
        say(f"[{number}/{len(tracks)}] {track.name}")
        results += [run(coder, track) for coder in ours]
        for peer, installed in peers.items():
            recorded = recorded_result(peer, track)
            result = run(installed, track) if installed else recorded
            if result and recorded and result.size != recorded.size:
                note(f"{track.name}: {peer.label} gave {result.size:,} bytes; {recorded.size:,} are recorded")
            results.append(result)
    return [result for result in results if result]


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@presets_option([], "all")
@click.option(
    "--peer",
    "peer_keys",
    type=click.Choice(list(PEERS)),
    multiple=True,
    help="Compare with this codec, beside FLAC. May be repeated. Default: all but xz.",
)
@click.option(
    "--als",
    type=click.Path(exists=True, dir_okay=False, executable=True, path_type=Path),
    help="The MPEG-4 ALS reference program, if it is not on PATH as mp4alsRM23.",
)
@click.option(
    "--recovery",
    type=click.FloatRange(0.1, 100),
    metavar="PERCENT",
    help="Also run each preset with so much parity.",
)
@click.option("--left", is_flag=True, help="Use only the first channel of each file.")
@click.option(
    "--thesis",
    is_flag=True,
    help="Redo Table IX of the thesis on the left channels: `paper` with BIC and PLS, each without and with"
    " 8 pinned lags, beside ALS.",
)
@click.option("--repeat", type=click.IntRange(1), default=1, help="Take the least time of this many runs.")
@click.option("--format", "layout", type=click.Choice(list(FORMATS)), default="md", show_default=True)
@click.option("--save", type=_NEW_FILE, multiple=True, help="Also write a .md, .csv or .json file.")
@click.option("--plot", type=_NEW_FILE, help="Draw size against speed into a .png, .svg or .pdf file.")
def command(
    folder: Path,
    presets: tuple[str, ...],
    peer_keys: tuple[str, ...],
    als: Path | None,
    recovery: float | None,
    left: bool,
    thesis: bool,
    repeat: int,
    layout: str,
    save: tuple[Path, ...],
    plot: Path | None,
) -> None:
    """Compress every audio file under FOLDER with our presets and other codecs; decode and compare each.

    Codecs found on PATH are run. For the others, recorded sizes are shown where the audio is known. The exit
    status is 1 if one of our presets did not give a file back.
    """
    _check_outputs(save, plot)
    ours = thesis_coders() if thesis else []
    names = dict.fromkeys(presets or (() if thesis else PRESETS))
    ours += [our_coder(PRESETS[name]) for name in names]
    if recovery:
        ours += [our_coder(PRESETS[name], f"{name}, {recovery:g} % parity", recovery) for name in names]
    chosen = {"flac", *(peer_keys or (["als-thesis"] if thesis else PEERS.keys() - {"xz"}))}
    peers = {
        peer: peer.find(als if key.startswith("als") else None)
        for key, peer in PEERS.items()
        if key in chosen
    }
    notes: list[str] = []
    with TemporaryDirectory() as scratch:
        tracks = load_tracks(folder, Path(scratch), left_only=left or thesis, note=notes.append)
        if not tracks:
            raise click.ClickException("\n".join(map(printable, [f"{folder} holds no audio", *notes])))
        results = measure(tracks, ours, peers, repeat, notes.append)
    for peer, coder in peers.items():
        if peer.encoder and not coder:
            notes.append(f"{peer.label} was not run: {peer.encoder.split()[0]} is not on PATH")

    report = Report(describe_machine(), *score_results(results), notes, by_ratio=thesis)
    click.echo(FORMATS[layout](report), nl=False)
    if layout == "csv":
        for note in notes:
            say(note)
    for path in save:
        path.write_text(FORMATS[path.suffix[1:]](report), encoding="utf-8")
    our_labels = {coder.label for coder in ours}
    if plot:
        _plot(report, our_labels, plot)
    if sum(result.codec in our_labels for result in results) < len(ours) * len(tracks):
        raise click.ClickException("one of our presets did not give a file back")


def _check_outputs(save: Sequence[Path], plot: Path | None) -> None:
    """A run takes minutes: find out first that its results can be kept."""
    wanted = [(path, list(FORMATS)) for path in save] + ([(plot, ["png", "svg", "pdf"])] if plot else [])
    for path, extensions in wanted:
        if path.suffix[1:] not in extensions:
            raise click.UsageError(printable(f"{path} must end in .{' or .'.join(extensions)}"))
        if not path.parent.is_dir():
            raise click.UsageError(printable(f"the folder of {path} does not exist"))
    if plot and not find_spec("matplotlib"):
        raise click.UsageError("--plot needs matplotlib: install the `plot` extra")


def _plot(report: Report, our_labels: set[str], path: Path) -> None:
    from bench.sizes.size_speed_plot import plot_size_against_speed

    try:
        plot_size_against_speed(report, our_labels, path)
    except ValueError as error:
        raise click.ClickException(str(error)) from error
