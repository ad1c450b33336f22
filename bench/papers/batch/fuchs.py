"""Tables 1 and 2 of Fuchs, "On the use of sparse representations in the identification of line spectra"."""

from dataclasses import astuple
from typing import Any, NamedTuple

import numpy as np

from bench.papers.report import Estimate, Settings, print_table
from sparsecodec.analysis import Tone, cramer_rao_bound, line_spectrum
from sparsecodec.solvers.solution import Array

_RUNS = 1000
_AMPLITUDE, _PHASE, _FIRST_FREQUENCY = 4.47, 1.57, 0.2502
_KNOWN = {"noise_std": 1.0, "count": 2}
_METHODS: dict[str, dict[str, Any]] = {
    "unrefined": {**_KNOWN, "refine": False},
    "refined": _KNOWN,
    "refined, nothing given": {},
}
# Each quantity's name, its place in a `Tone`, and the unit of its variances.
_QUANTITIES = (("f", 0, 1e-6), ("A", 1, 1.0), ("φ", 2, 1.0))


class _Table(NamedTuple):
    title: str
    separation: float
    published: dict[str, tuple[float, float, float]]  # mean, variance and bound


_REGULAR = _Table(
    "Fuchs, Table 1: regular samples",
    1 / 120,
    {
        "f1": (0.2498, 1.31, 0.82),
        "f2": (0.2591, 1.26, 0.84),
        "A1": (3.93, 0.376, 0.165),
        "A2": (3.88, 0.358, 0.167),
        "φ1": (1.89, 0.010, 0.044),
        "φ2": (1.24, 0.011, 0.045),
    },
)
_IRREGULAR = _Table(
    "Fuchs, Table 2: irregular samples",
    1 / 90,
    {
        "f1": (0.2485, 0.87, 0.86),
        "f2": (0.2627, 0.92, 1.27),
        "A1": (3.36, 0.069, 0.197),
        "A2": (3.49, 0.081, 0.177),
        "φ1": (2.01, 0.007, 0.059),
        "φ2": (1.13, 0.011, 0.071),
    },
)


def line_spectra(settings: Settings) -> None:
    rng = np.random.default_rng(settings.seed)
    # The paper gives its instants only as three random clusters of 20, around 10, 30 and 50.
    clustered = np.sort(np.repeat([10.0, 30.0, 50.0], 20) + rng.uniform(-5, 5, 60))
    results = [
        _run(table, times, settings.runs or _RUNS, rng)
        for table, times in ((_REGULAR, np.arange(1.0, 61)), (_IRREGULAR, clustered))
    ]
    if settings.plots:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(9, 5), layout="constrained")
        for axes, table, found in zip(figure.subplots(2), (_REGULAR, _IRREGULAR), results, strict=True):
            for name in ("unrefined", "refined"):
                axes.plot(*found[name][:500, :, :2].reshape(-1, 2).T, ".", markersize=3, label=name)
            truth = [_FIRST_FREQUENCY, _FIRST_FREQUENCY + table.separation]
            axes.plot(truth, [_AMPLITUDE] * 2, "k+", markersize=14, label="truth")
            axes.set(title=table.title, ylabel="amplitude", xlim=(0.244, 0.268), ylim=(1.5, 7.5))
        axes.set_xlabel("frequency (cycles per sample)")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
        figure.savefig(settings.plots / "fuchs-tables.png", dpi=100)


def _run(table: _Table, times: Array, runs: int, rng: np.random.Generator) -> dict[str, Array]:
    """For each method, runs × tones × fields of the runs that gave two tones."""
    tones = [Tone(_FIRST_FREQUENCY + offset, _AMPLITUDE, _PHASE) for offset in (0, table.separation)]
    clean = sum(tone.amplitude * np.cos(2 * np.pi * tone.frequency * times + tone.phase) for tone in tones)
    signals = clean + rng.standard_normal((runs, len(times)))
    found = {}
    for name, options in _METHODS.items():
        spectra = (line_spectrum(y, times, max_frequency=0.5, **options) for y in signals)
        found[name] = np.array([[astuple(tone) for tone in pair] for pair in spectra if len(pair) == 2])
    bounds, rows = cramer_rao_bound(tones, times, 1.0), []
    for letter, field, unit in _QUANTITIES:
        for number, tone in enumerate(tones):
            label, truth = f"{letter}{number + 1}", astuple(tone)[field]
            (mean, variance, published_bound), bound = table.published[label], astuple(bounds[number])[field]
            ratio = (variance + (mean - truth) ** 2 / unit) / published_bound
            rows.append(
                [
                    f"{label} = {truth:.4g}",
                    "published",
                    f"{mean:g}",
                    f"{variance:g}",
                    f"{published_bound:g}",
                    f"{ratio:.2f}",
                ]
            )
            for name, estimates in found.items():
                values = estimates[:, number, field]
                spread = Estimate.of((values - values.mean()) ** 2 / unit)
                error = Estimate.of((values - truth) ** 2 / bound)
                rows.append(
                    ["", name, f"{values.mean():#.4g}", str(spread), f"{bound / unit:#.3g}", str(error)]
                )
    header = ["", "method", "mean", "variance", "bound", "MSE ÷ bound"]
    print_table(f"{table.title}, {runs} runs (variances of f in 1e-6)", header, rows)
    shares = [[name, f"{len(estimates) / runs:.1%}"] for name, estimates in found.items()]
    print_table("Runs that gave two tones, and are counted above", ["method", "share"], shares)
    return found
