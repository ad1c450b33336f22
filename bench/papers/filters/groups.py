"""The group paper, figures 1 to 6: channels whose taps come in groups."""

from collections.abc import Callable
from functools import partial

from bench.papers.filters.channels import Channel, Trial, simulate, steady_times, track
from bench.papers.filters.curves import draw, print_panel
from bench.papers.report import Estimate, Settings
from sparsecodec.adaptive import RLS, AdaptiveFilter, GreedyRLS, GroupGreedyRLS

_RUNS = 12
_TAPS = 180
_SIZES = (2, 4, 6, 10)
_GAMMAS = (0.7, 0.8, 0.9, 0.96, 0.99, 0.999)
_FORGETTING = {0.002: 0.9, 0.0002: 0.96}  # by fTs


def _filters(trial: Trial, forgetting: float) -> dict[str, Callable[[], AdaptiveFilter]]:
    taps = trial.channel.taps
    grouped = partial(GroupGreedyRLS, taps, 3, forgetting, margin=2, group_size=trial.channel.group_size)
    return {
        "RLS-SP": partial(RLS, taps, forgetting, support=trial.positions[0]),
        "GRLS": partial(GreedyRLS, taps, trial.channel.nonzeros, forgetting, None),
        "GRLS, PLS": partial(GreedyRLS, taps, 11, forgetting, "pls", 10),
        "GRLS, BIC": partial(GreedyRLS, taps, 11, forgetting, "bic", 10),
        "groups on the grid, PLS": partial(grouped, "pls", on_grid=True),
        "groups on the grid, column PLS": partial(grouped, "pls", on_grid=True, criterion="column"),
        "groups on the grid, BIC": partial(grouped, "bic", on_grid=True),
        "split and joined, PLS": partial(grouped, "pls", smallest_group=2),
        **{
            f"split and joined, {form} PLS": partial(grouped, "pls", smallest_group=2, criterion=form)
            for form in ("column", "atomic", "weighted", "averaged")
        },
        "split and joined, BIC": partial(grouped, "bic", smallest_group=2),
        "split and joined, column BIC": partial(grouped, "bic", smallest_group=2, criterion="column"),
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
    runs = settings.runs or _RUNS
    panels = []
    for speed, forgetting in _FORGETTING.items():
        title = f"fTs={speed}, λ={forgetting}"
        by_size = [_steady_errors(speed, size, runs, settings.seed) for size in _SIZES]
        errors = {name: [found[name] for found in by_size] for name in by_size[0]}
        panels.append(print_panel(f"Two groups, {title}", "group size", _SIZES, errors, runs))
    if settings.plots:
        draw(settings.plots / "filters-groups.png", panels)


def vary_pls_forgetting(settings: Settings) -> None:
    """Figure 5."""
    runs = settings.runs or _RUNS
    errors = dict[str, list[Estimate]]()
    for speed, forgetting in _FORGETTING.items():
        channel = Channel("sinusoidal", speed, 8, _TAPS, group_size=4)
        trials = [simulate(channel, settings.seed, run) for run in range(runs)]
        times = steady_times(channel)
        new = partial(GroupGreedyRLS, _TAPS, 3, forgetting, margin=2, smallest_group=2)
        errors[f"fTs={speed}, λ={forgetting}"] = [
            Estimate.of([track(new(pls_forgetting=gamma), trial, times).mean() for trial in trials])
            for gamma in _GAMMAS
        ]
    print_panel("Two groups of 4, by PLS's own forgetting factor", "γ", _GAMMAS, errors, runs)


def converge(settings: Settings) -> None:
    """Figure 6."""
    runs = settings.runs or _RUNS
    times = range(240, 481, 60)
    errors = dict[str, list[Estimate]]()
    channel = Channel("sinusoidal", 0.0002, 24, 240, times.stop, group_size=8)
    trials = [simulate(channel, settings.seed, run) for run in range(runs)]
    for name in "RLS-SP", "GRLS", "GRLS, PLS", "groups on the grid, PLS", "split and joined, PLS":
        curves = [track(_filters(trial, 0.96)[name](), trial, times) for trial in trials]
        errors[name] = [Estimate.of(column) for column in zip(*curves, strict=True)]
    print_panel("Three groups of 8 among 240 taps", "sample", times, errors, runs)
