"""The plot of size against speed."""

from collections.abc import Collection, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from matplotlib.transforms import Bbox

from bench.sizes.report import Report
from bench.sizes.scores import Score

_OUR_COLOUR, _PEER_COLOUR = "#0b62b0", "#555555"
# Offset in points and alignment, in order of preference.
_LABEL_PLACES = (
    ((8, 0), "left", "center"),
    ((-8, 0), "right", "center"),
    ((0, 7), "center", "bottom"),
    ((0, -8), "center", "top"),
    ((6, 6), "left", "bottom"),
    ((-6, -6), "right", "top"),
)


def plot_size_against_speed(report: Report, ours: Collection[str], path: Path) -> None:
    """Draw every codec that has a time and a size for all files. `ours` are the labels of our presets."""
    scores = [score for score in report.means if score.files == len(report.file_names)]
    if not any(score.encode_cpu_over_flac for score in scores):
        raise ValueError("there is nothing to plot: times are relative to flac, which must code every file")
    figure = Figure(figsize=(13, 4.8), dpi=110)
    FigureCanvasAgg(figure)
    figure.subplots_adjust(left=0.06, right=0.99, bottom=0.12, top=0.92, wspace=0.14)
    for place, step in enumerate(("encoding", "decoding"), 1):
        times = [(score.encode_cpu_over_flac, score.decode_cpu_over_flac)[place - 1] for score in scores]
        points = [(score, cpu) for score, cpu in zip(scores, times, strict=True) if cpu]
        _draw(figure.add_subplot(1, 2, place, xscale="log"), step, points, ours)
    figure.savefig(path)


def _draw(axes: Axes, step: str, points: Sequence[tuple[Score, float]], ours: Collection[str]) -> None:
    for label, colour, fill, is_ours, recorded in (
        ("sparsecodec presets", _OUR_COLOUR, _OUR_COLOUR, True, False),
        ("other codecs, same run", _PEER_COLOUR, _PEER_COLOUR, False, False),
        ("other codecs, recorded", _PEER_COLOUR, "white", False, True),
    ):
        group = [
            (cpu, score.bits_per_sample)
            for score, cpu in points
            if (score.codec in ours, score.recorded) == (is_ours, recorded)
        ]
        if group:
            times, sizes = zip(*group, strict=True)
            axes.plot(times, sizes, "D" if is_ours else "o", color=colour, mfc=fill, label=label)
    _decorate(axes, step, points[0][0])
    _label_points(
        axes,
        [
            (score.codec, (cpu, score.bits_per_sample), _OUR_COLOUR if score.codec in ours else _PEER_COLOUR)
            for score, cpu in points
        ],
    )


def _decorate(axes: Axes, step: str, score: Score) -> None:
    axes.margins(x=0.16, y=0.1)
    axes.set_title(
        f"Size against {step} time: {score.files} files, {score.audio_seconds:.0f} s of audio", loc="left"
    )
    axes.set_xlabel(f"{step} CPU time ÷ that of encoding with flac -8 (left is faster)")
    axes.set_ylabel("mean bits per sample (lower is smaller)")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(color="#e6e6e6")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize=9)


def _label_points(axes: Axes, points: Sequence[tuple[str, tuple[float, float], str]]) -> None:
    """Put each name at the first place where it covers no point and no other name."""
    axes.figure.canvas.draw()
    centres = axes.transData.transform([point for _, point, _ in points])
    taken = [Bbox([centre, centre]).padded(7) for centre in centres]
    for text, point, colour in points:
        label = axes.annotate(text, point, (0, 0), textcoords="offset points", color=colour, fontsize=9)
        for offset, horizontal, vertical in _LABEL_PLACES:
            label.set(position=offset, horizontalalignment=horizontal, verticalalignment=vertical)
            box = label.get_window_extent()
            if not box.count_overlaps(taken) and axes.bbox.x0 < box.x0 and box.x1 < axes.bbox.x1:
                break
        taken.append(box)
