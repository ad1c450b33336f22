"""Publication 7, figures 1 to 4: two groups of adjacent taps, of growing size."""

from collections.abc import Callable
from functools import partial

from bench.papers.filters.channels import Channel, Trial, simulate, steady_times, track
from bench.papers.filters.curves import Panel, draw
from bench.papers.report import Estimate, Settings, print_table
from sparsecodec.adaptive import RLS, AdaptiveFilter, GreedyRLS, GroupGreedyRLS

_RUNS = 12
_TAPS = 180
_SIZES = (2, 4, 6, 10)
_FORGETTING = {0.002: 0.9, 0.0002: 0.96}  # by fTs


def _filters(trial: Trial, forgetting: float) -> dict[str, Callable[[], AdaptiveFilter]]:
    grouped = partial(GroupGreedyRLS, _TAPS, 3, forgetting, margin=2, group_size=trial.channel.group_size)
    return {
        "RLS-SP": partial(RLS, _TAPS, forgetting, support=trial.positions[0]),
        "GRLS": partial(GreedyRLS, _TAPS, trial.channel.nonzeros, forgetting, None),
        "GRLS, PLS": partial(GreedyRLS, _TAPS, 11, forgetting, "pls", 10),
        "GRLS, BIC": partial(GreedyRLS, _TAPS, 11, forgetting, "bic", 10),
        "groups on the grid, PLS": partial(grouped, "pls", on_grid=True),
        "groups on the grid, BIC": partial(grouped, "bic", on_grid=True),
        "split and joined, PLS": partial(grouped, "pls", smallest_group=2),
        "split and joined, BIC": partial(grouped, "bic", smallest_group=2),
    }


def _steady_errors(speed: float, size: int, runs: int, seed: int) -> dict[str, Estimate]:
    channel = Channel("sinusoidal", speed, 2 * size, _TAPS, group_size=size)
    outcomes: dict[str, list[float]] = {}
    for run in range(runs):
        trial = simulate(channel, seed, run)
        for name, new_filter in _filters(trial, _FORGETTING[speed]).items():
            outcomes.setdefault(name, []).append(track(new_filter(), trial, steady_times(channel)).mean())
    return {name: Estimate.of(errors) for name, errors in outcomes.items()}


def compare_groups(settings: Settings) -> None:
    runs, panels = settings.runs or _RUNS, []
    for speed, forgetting in _FORGETTING.items():
        title = f"fTs={speed}, λ={forgetting}"
        by_size = [_steady_errors(speed, size, runs, settings.seed) for size in _SIZES]
        rows = [[name, *(str(errors[name]) for errors in by_size)] for name in by_size[0]]
        print_table(
            f"Publication 7: two groups, {title}, {runs} runs", ["group size", *map(str, _SIZES)], rows
        )
        curves = {name: [errors[name].mean for errors in by_size] for name in by_size[0]}
        panels.append(Panel(title, "group size", _SIZES, curves))
    if settings.plots:
        draw(settings.plots / "filters-groups.png", panels)
