"""Tables 1 and 2 of Fuchs, "On the use of sparse representations in the identification of line spectra"."""

from dataclasses import astuple
from typing import Any, NamedTuple

import numpy as np

from bench.papers.batch.plain_fuchs import PlainEstimator
from bench.papers.report import Estimate, Settings, print_table
from bitstream.array_types import Array
from sparsecodec.analysis import LineSpectrum, Tone, cramer_rao_bound, line_spectrum

_RUNS = 300
_SETS = 8  # of irregular instants
_DRAWS = 3000
_AMPLITUDE = 4.47
_PHASE = 1.57
_FIRST_FREQUENCY = 0.2502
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
    spurious: float  # the mean amplitude of the strongest further cluster

    @property
    def tones(self) -> list[Tone]:
        return [Tone(_FIRST_FREQUENCY + offset, _AMPLITUDE, _PHASE) for offset in (0, self.separation)]

    def signals(self, times: Array, runs: int, rng: np.random.Generator) -> Array:
        clean = sum(np.cos(2 * np.pi * tone.frequency * times + _PHASE) for tone in self.tones)
        return np.asarray(_AMPLITUDE * clean + rng.standard_normal((runs, len(times))))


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
    0.72,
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
    0.64,
)


def line_spectra(settings: Settings) -> None:
    rng = np.random.default_rng(settings.seed)
    runs = settings.runs or _RUNS
    matched = _instants_like_the_papers(min(_DRAWS, 10 * runs), rng)
    results = [
        _run(table, times, runs, rng)
        for table, times in ((_REGULAR, np.arange(1.0, 61)), (_IRREGULAR, matched[0][1]))
    ]
    _compare_instants(matched, max(runs // 6, 2), rng)
    if settings.plots:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(9, 5), layout="constrained")
        for axes, table, found in zip(figure.subplots(2), (_REGULAR, _IRREGULAR), results, strict=True):
            for name in ("unrefined", "refined"):
                axes.plot(*found[name][:, :, :2].reshape(-1, 2).T, ".", markersize=3, label=name)
            truth = [_FIRST_FREQUENCY, _FIRST_FREQUENCY + table.separation]
            axes.plot(truth, [_AMPLITUDE] * 2, "k+", markersize=14, label="truth")
            axes.set(title=table.title, ylabel="amplitude", xlim=(0.244, 0.268), ylim=(1.5, 7.5))
        axes.set_xlabel("frequency (cycles per sample)")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
        figure.savefig(settings.plots / "fuchs-tables.png", dpi=100)


def _instants_like_the_papers(draws: int, rng: np.random.Generator) -> list[tuple[float, Array]]:
    """The paper gives its instants only as three random clusters of 20, and by their Cramér-Rao bounds.

    These are the draws whose six bounds are nearest to its own, each with its largest relative gap.
    """
    published = [
        bound * (1e-6 if name[0] == "f" else 1) for name, (*_, bound) in _IRREGULAR.published.items()
    ]
    drawn = []
    for _ in range(draws):
        times = np.sort(np.repeat([10.0, 30.0, 50.0], 20) + rng.normal(0, rng.uniform(1.5, 3), 60))
        bounds = np.array([astuple(bound) for bound in cramer_rao_bound(_IRREGULAR.tones, times, 1.0)])
        drawn.append((float(np.abs(bounds.T.ravel() / published - 1).max()), times))
    return sorted(drawn, key=lambda draw: draw[0])[:_SETS]


def _compare_instants(matched: list[tuple[float, Array]], runs: int, rng: np.random.Generator) -> None:
    rows = [
        ["published", *(f"{mean:g}" for mean, *_ in _IRREGULAR.published.values()), f"{_IRREGULAR.spurious}"]
    ]
    for gap, times in matched:
        spectra = [
            line_spectrum(y, times, max_frequency=0.5, **_METHODS["unrefined"])
            for y in _IRREGULAR.signals(times, runs, rng)
        ]
        pairs = np.array([[astuple(tone) for tone in pair] for pair in spectra if len(pair) == 2])
        means = [f"{mean:.4f}" if mean < 0.5 else f"{mean:.2f}" for mean in pairs.mean(axis=0).T.ravel()]
        rows.append(
            [f"bounds within {gap:.1%}", *means, f"{np.mean([_strongest_extra(s) for s in spectra]):.2f}"]
        )
    header = ["instants", *_IRREGULAR.published, "spurious"]
    print_table(f"Fuchs, Table 2: unrefined means at other instants, {runs} runs", header, rows)


def _strongest_extra(spectrum: LineSpectrum) -> float:
    return max((tone.amplitude for tone in spectrum.spurious), default=0.0)


def _run(table: _Table, times: Array, runs: int, rng: np.random.Generator) -> dict[str, Array]:
    """For each method, runs × tones × fields of the runs that gave two tones."""
    tones = table.tones
    signals = table.signals(times, runs, rng)
    plain = PlainEstimator(times)
    clusters = [plain.clusters(y) for y in signals]
    extras = {"plain": [each[2, 1] if len(each) > 2 else 0.0 for each in clusters]}
    found = {"plain": np.array([sorted(each[:2].tolist()) for each in clusters if len(each) > 1])}
    for name, options in _METHODS.items():
        spectra = [line_spectrum(y, times, max_frequency=0.5, **options) for y in signals]
        extras[name] = [_strongest_extra(spectrum) for spectrum in spectra]
        found[name] = np.array([[astuple(tone) for tone in pair] for pair in spectra if len(pair) == 2])
    bounds = cramer_rao_bound(tones, times, 1.0)
    rows = []
    for letter, field, unit in _QUANTITIES:
        for number, tone in enumerate(tones):
            label = f"{letter}{number + 1}"
            truth = astuple(tone)[field]
            (mean, variance, published_bound) = table.published[label]
            bound = astuple(bounds[number])[field]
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
    both = table.published["A1"][0] + table.published["A2"][0]
    sums = [
        [f"strongest spurious cluster, {name}", Estimate.of(extras[name]).beside(table.spurious)]
        for name in ("plain", "unrefined")
    ]
    sums.append(
        [
            "all weights of the LASSO (the published A1 + A2)",
            Estimate.of([each[:, 1].sum() for each in clusters]).beside(both),
        ]
    )
    print_table("Further amplitudes", ["", "mean"], sums)
    return found
