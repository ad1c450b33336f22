"""Figures 1 to 5 of Cotter, Kreutz-Delgado and Rao, "Backward sequential elimination for sparse vector
subset selection". The published figures are those that the paper's text states."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.papers.batch.plain_elimination import plain_elimination_order
from bench.papers.report import Estimate, Settings, print_table
from bitstream.array_types import Array
from sparsecodec import solvers
from sparsecodec.solvers.solution import Indices

_RUNS = 1000
_ROWS = 20
_COLUMNS = 30
_NOISE = 0.1  # of b's norm: −20 dB
_PLAIN_SHARE = 20  # One trial in so many is repeated with pseudo-inverses, which are slow.
_EXHAUSTIVE_TRIALS = 200  # So is exhaustive search.


class Trial(NamedTuple):
    A: Array
    b: Array
    support: Indices


Solver = Callable[[Array, Array, int], solvers.SparseSolution]

_FORWARD: dict[str, Solver] = {
    "MMP": solvers.orthogonal_matching_pursuit,
    "ORMP": solvers.orthogonal_least_squares,
}


def draw_trial(rng: np.random.Generator, nonzeros: int, noise: float) -> Trial:
    A = rng.standard_normal((_ROWS, _COLUMNS))
    A /= np.linalg.norm(A, axis=0)
    support = rng.choice(_COLUMNS, nonzeros, replace=False)
    b = A[:, support] @ rng.standard_normal(nonzeros)
    return Trial(A, b / np.linalg.norm(b) + noise / _ROWS**0.5 * rng.standard_normal(_ROWS), support)


def matches(solve: Solver, trials: Sequence[Trial]) -> Array:
    """For each trial, how many of the planted columns were found."""
    return np.array([np.isin(support, solve(A, b, len(support)).support).sum() for A, b, support in trials])


def elimination(settings: Settings) -> None:
    rng = np.random.default_rng(settings.seed)
    runs = settings.runs or _RUNS
    clean, four, seven = (
        [draw_trial(rng, *case) for _ in range(runs)] for case in ((4, 0), (4, _NOISE), (7, _NOISE))
    )
    backward = solvers.backward_elimination

    def random(A: Array, b: Array, sparsity: int) -> solvers.SparseSolution:
        return backward(A, b, sparsity, criterion="random", seed=int(rng.integers(2**32)))

    criteria: dict[str, Solver] = {
        "random": random,
        "step": partial(backward, criterion="step"),
        "drift": partial(backward, criterion="drift"),
        "entropy": partial(backward, criterion="entropy"),
    }
    norms: dict[str, Solver] = {f"p = {p:g}": partial(backward, p=p) for p in (0.8, 0.85, 0.9, 0.95, 1.0)}
    noisy: dict[str, Solver] = {**_FORWARD, "backward": backward}
    intact = [
        trial for trial in four if np.isin(trial.support, backward(trial.A, trial.b, _ROWS).support).all()
    ]
    cases: list[tuple[str, Mapping[str, Solver], list[Trial], dict[str, str]]] = [
        ("1: criteria, no noise", criteria, clean, {"entropy": "82"}),
        ("2: p-norms, no noise", {**_FORWARD, **norms}, clean, dict.fromkeys(norms, "94 to 98")),
        (
            "3: four columns, 20 dB",
            {
                "exhaustive": solvers.exhaustive_search,
                **noisy,
                "p-norm only": partial(backward, then="p-norm"),
            },
            four,
            {"backward": "57", "p-norm only": "under 7"},
        ),
        ("4: seven columns, 20 dB", noisy, seven, {}),
        ("5: as 3, intact at full rank", {"backward": backward}, intact, {"backward": "68"}),
    ]
    figures = {}
    rows = []
    for title, methods, trials, published in cases:
        size = len(trials[0].support) if trials else 0
        figures[title] = {
            name: size - matches(solve, trials[:_EXHAUSTIVE_TRIALS] if name == "exhaustive" else trials)
            for name, solve in methods.items()
            if len(trials) > 1
        }
        for place, (name, missed) in enumerate(figures[title].items()):
            shares = [f"{100 * share:.1f}" for share in _shares(missed)[1:]]
            success = str(Estimate.of(100.0 * (missed == 0)))
            rows.append(["" if place else title, name, success, published.get(name, ""), *shares])
    header = ["figure", "method", "all found", "published", "1 missed", "2 missed", "more"]
    print_table(f"Cotter, Figures 1 to 5: per cent of {runs} trials on 20 × 30", header, rows)

    compared = [*clean[::_PLAIN_SHARE], *four[::_PLAIN_SHARE]]
    same = sum(
        solvers.elimination_order(A, b).tolist() == plain_elimination_order(A, b) for A, b, _ in compared
    )
    checks = [
        ["Figure 3: no planted column deleted at full rank", f"{len(intact) / runs:.1%} (published: 84%)"],
        ["all 30 deletions are those of plain pseudo-inverses", f"{same} of {len(compared)} trials"],
    ]
    print_table("Cotter, checks", ["", "result"], checks)
    if settings.plots:
        _plot(figures, settings.plots / "cotter-figures.png")


def _shares(missed: Array) -> Array:
    return np.bincount(np.minimum(missed, 3), minlength=4) / len(missed)


def _plot(figures: Mapping[str, Mapping[str, Array]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 7.5), layout="constrained")
    panels = figure.subplots(
        len(figures), sharex=True, height_ratios=[len(found) + 0.5 for found in figures.values()]
    )
    for axes, (title, found) in zip(panels, figures.items(), strict=True):
        shares = 100 * np.array([_shares(missed) for missed in found.values()]).reshape(-1, 4)
        starts = shares.cumsum(axis=1) - shares
        for count, label in enumerate(("all found", "1 missed", "2 missed", "more")):
            colour = ("#2166ac", "#92c5de", "#f4a582", "#b2182b")[count]
            axes.barh(list(found), shares[:, count], left=starts[:, count], color=colour, label=label)
        axes.set_title(f"Figure {title}", loc="left", fontsize=10)
        axes.set(xlim=(0, 100), ylim=(len(found) - 0.5, -0.5))
    axes.set_xlabel("per cent of trials")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.savefig(path, dpi=100)
