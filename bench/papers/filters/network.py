"""The network paper, figures 1 to 6: ten nodes identify one channel, half of whose ten taps jump."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from bench.papers.filters.channels import Channel, Trial, simulate, squared_error, steady_times, track
from bench.papers.filters.curves import Panel, draw, print_panel
from bench.papers.report import Estimate, Settings, print_table
from bitstream.array_types import Floats
from sparsecodec.adaptive import RLS, DiffusionRZA, DistributedAMP, DoubleResidualAMP, NetworkFilter

_RUNS = 10
_NODES = 10
_TAPS = 200
_MARGIN = 5
_FORGETTING = {0.002: 0.9, 0.0002: 0.96}  # by fTs
_TIMES = range(10, 1000, 10)
_SETTLED_FROM = 800
_STEPS = (0.1, 0.2, 0.4, 0.7, 1.0)
# Step and attraction by fTs: the best on a coarse grid, for other channels than those of the default seed.
_RZA = {
    "RZA-ATC": {0.002: (0.045, 1e-3), 0.0002: (0.025, 1e-4)},
    "RZA-CTA": {0.002: (0.045, 1e-3), 0.0002: (0.02, 1e-4)},
    "RZA-ATC-ME": {0.002: (0.055, 1e-3), 0.0002: (0.025, 1e-4)},
    "RZA-CTA-ME": {0.002: (0.045, 3e-4), 0.0002: (0.025, 1e-4)},
}


def _networks(speed: float) -> dict[str, Callable[..., NetworkFilter]]:
    amp = partial(DistributedAMP, _TAPS, _MARGIN + 1, _FORGETTING[speed], margin=_MARGIN, nodes=_NODES)
    rza = {name: partial(DiffusionRZA, _TAPS, *tuned[speed], nodes=_NODES) for name, tuned in _RZA.items()}
    return {
        "DCD-AMP, isolated": partial(amp, graph="isolated", step=1.0),
        "DCD-AMP, ring": amp,
        "DCD-AMP, full": partial(amp, graph="full"),
        "RZA-ATC": rza["RZA-ATC"],
        "RZA-CTA": partial(rza["RZA-CTA"], strategy="cta"),
        "RZA-ATC-ME": partial(rza["RZA-ATC-ME"], share_measurements=True),
        "RZA-CTA-ME": partial(rza["RZA-CTA-ME"], strategy="cta", share_measurements=True),
    }


def _track_centrally(trial: Trial, forgetting: float) -> Floats:
    """One filter takes the nodes' samples in turn."""
    central = DoubleResidualAMP(_TAPS, _MARGIN + 1, forgetting ** (1 / _NODES), margin=_MARGIN)
    padded = np.pad(trial.inputs, ((_TAPS - 1, 0), (0, 0)))
    errors = []
    rows = np.lib.stride_tricks.sliding_window_view(padded, _TAPS, axis=0)[..., ::-1]
    for time in _TIMES:
        latest = slice(time - _TIMES.step, time)
        central.run(rows[latest].reshape(-1, _TAPS), trial.outputs[latest].ravel())
        errors.append(squared_error(trial, time, central.coefficients))
    return np.array(errors)


def _track_one_informed_node(trial: Trial, forgetting: float) -> Floats:
    """RLS-SP. From the jump on, it is one that has always had the new support."""
    errors: list[float] = []
    alone = replace(trial, inputs=trial.inputs[:, 0], outputs=trial.outputs[:, 0])
    jump = np.searchsorted(_TIMES, trial.channel.samples // 2)
    for times in _TIMES[:jump], _TIMES[jump:]:
        errors += list(track(RLS(_TAPS, forgetting, support=trial.positions[times[0]]), alone, times))
    return np.array(errors)


def _compare_graphs(channel: Channel, runs: int, seed: int) -> Panel:
    trials = [simulate(channel, seed, run, _NODES) for run in range(runs)]
    forgetting = _FORGETTING[channel.speed]
    errors = {"DCD-AMP, all data in one place": np.array([_track_centrally(t, forgetting) for t in trials])}
    errors["RLS-SP on one node"] = np.array([_track_one_informed_node(t, forgetting) for t in trials])
    sent = dict.fromkeys(errors, "–")
    for name, new_network in _networks(channel.speed).items():
        curves = []
        numbers = 0
        for trial in trials:
            network = new_network()
            curves.append(track(network, trial, _TIMES))
            numbers += network.numbers_sent
        errors[name] = np.array(curves)
        sent[name] = f"{numbers / (runs * _NODES * _TIMES[-1]):.1f}"
    title = f"fTs={channel.speed}, λ={forgetting}"
    settled = _TIMES.index(_SETTLED_FROM)
    rows = [[name, str(Estimate.of(errors[name][:, settled:].mean(axis=1))), sent[name]] for name in errors]
    print_table(
        f"The network paper: {title}, {runs} runs", ["", "MSE", "numbers sent per node and sample"], rows
    )
    return Panel(title, "sample", _TIMES, {name: curves.mean(axis=0) for name, curves in errors.items()})


def _compare_steps(channel: Channel, runs: int, seed: int) -> list[str]:
    trials = [simulate(replace(channel, jumping=0), seed, run, _NODES) for run in range(runs)]
    ring = _networks(channel.speed)["DCD-AMP, ring"]
    times = steady_times(channel)
    cells = [
        Estimate.of([track(ring(step=step), trial, times).mean() for trial in trials]) for step in _STEPS
    ]
    return [f"fTs={channel.speed}", *map(str, cells)]


def compare_networks(settings: Settings) -> None:
    runs = settings.runs or _RUNS
    channels = [Channel("sinusoidal", speed, nonzeros=10, jumping=5) for speed in _FORGETTING]
    panels = [_compare_graphs(channel, runs, settings.seed) for channel in channels]
    rows = [_compare_steps(channel, runs, settings.seed) for channel in channels]
    print_table(f"The network paper: the step γ on a ring, {runs} runs", ["γ", *map(str, _STEPS)], rows)
    if settings.plots:
        draw(settings.plots / "filters-network.png", panels)


def constant_channel(settings: Settings) -> None:
    """Figure 6, with the paper's λ = 0.99 and its step for RZA."""
    runs = settings.runs or _RUNS
    channel = Channel("sinusoidal", 0.0, nonzeros=10)
    trials = [simulate(channel, settings.seed, run, _NODES) for run in range(runs)]
    ring = partial(DistributedAMP, _TAPS, _MARGIN + 1, 0.99, margin=_MARGIN, nodes=_NODES)
    networks: dict[str, Callable[[], NetworkFilter]] = {
        "DCD-AMP, isolated": partial(ring, graph="isolated", step=1.0),
        **{f"DCD-AMP, ring, γ={step}": partial(ring, step=step) for step in (0.4, 0.1, 0.02)},
        "DCD-AMP, full, γ=0.4": partial(ring, graph="full"),
        "RZA-ATC-ME": partial(DiffusionRZA, _TAPS, 0.015, 1e-4, nodes=_NODES, share_measurements=True),
    }
    curves = {
        "RLS-SP on one node": [_track_one_informed_node(trial, 0.99) for trial in trials],
        "DCD-AMP, all data in one place": [_track_centrally(trial, 0.99) for trial in trials],
        **{name: [track(new(), trial, _TIMES) for trial in trials] for name, new in networks.items()},
    }
    shown = 250, 400, 600, 990
    errors = {
        name: [Estimate.of([curve[_TIMES.index(time)] for curve in found]) for time in shown]
        for name, found in curves.items()
    }
    print_panel("The network paper: a constant channel, λ=0.99", "sample", shown, errors, runs)
