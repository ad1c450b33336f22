"""The thesis's experiment: identify a sparse FIR channel that changes, from white input and noisy output."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from bitstream.array_types import Floats, Integers
from sparsecodec.adaptive import AdaptiveFilter, NetworkFilter

NOISE_STD = 0.1

_JAKES_PATHS = 10
_UNSCALED = ("unscaled", "doppler")
_MEAN_SQUARED_AMPLITUDE = (1 + 0.05 + 0.05**2) / 3  # of the uniform distribution on [0.05, 1]


@dataclass(frozen=True)
class Channel:
    """`model` is "sinusoidal", "gauss-markov" or "jakes", each of power 1, or one of the window paper's.

    Those are not scaled: "unscaled" is sinusoidal, and in "doppler" each tap turns at fTs · cos θ, θ random.
    """

    model: str
    speed: float  # fTs, or β for Gauss-Markov
    nonzeros: int
    taps: int = 200
    samples: int = 1000
    group_size: int = 1
    jumping: int = 0  # this many taps move halfway through


@dataclass(frozen=True)
class Trial:
    """`inputs` and `outputs` are by time, and for a network then by node."""

    channel: Channel
    inputs: Floats
    outputs: Floats
    positions: Integers  # samples × nonzeros
    gains: Floats

    def response(self, time: int) -> Floats:
        response = np.zeros(self.channel.taps)
        response[self.positions[time]] = self.gains[time]
        return response


def _gains(channel: Channel, rng: np.random.Generator) -> Floats:
    time = np.arange(channel.samples)[:, None]
    count = channel.nonzeros
    gains: Floats
    if channel.model == "gauss-markov":
        gains = rng.standard_normal((channel.samples, count))
        for t in range(1, channel.samples):
            gains[t] = channel.speed * gains[t - 1] + np.sqrt(1 - channel.speed**2) * gains[t]
    elif channel.model == "jakes":
        angles, phases = rng.uniform(0, 2 * np.pi, (2, _JAKES_PATHS, 1, count))
        gains = np.cos(2 * np.pi * channel.speed * np.cos(angles) * time + phases).sum(axis=0)
    else:
        # A constant channel keeps its amplitudes: a phase would leave some taps too small ever to be found.
        phases = rng.uniform(0, 2 * np.pi, count) if channel.speed else 0.0
        slowing = np.cos(rng.uniform(0, 2 * np.pi, count)) if channel.model == "doppler" else 1.0
        gains = rng.uniform(0.05, 1, count) * np.cos(2 * np.pi * channel.speed * slowing * time + phases)
    if channel.model not in _UNSCALED:
        gains /= np.sqrt((gains**2).sum(axis=1).mean())
    return gains


def _positions(channel: Channel, rng: np.random.Generator) -> Integers:
    size, count = channel.group_size, channel.nonzeros
    firsts = size * rng.permutation(channel.taps // size)
    shuffled = np.add.outer(firsts, np.arange(size)).ravel()
    positions = np.tile(shuffled[:count], (channel.samples, 1))
    positions[channel.samples // 2 :, : channel.jumping] = shuffled[count : count + channel.jumping]
    return positions


def simulate(channel: Channel, seed: int, run: int, nodes: int | None = None) -> Trial:
    rng = np.random.default_rng([seed, run])
    gains = _gains(channel, rng)
    positions = _positions(channel, rng)
    inputs = rng.standard_normal((channel.samples, nodes) if nodes else channel.samples)
    padded = np.concatenate((inputs, np.zeros((channel.taps, *inputs.shape[1:]))))  # Index −1 is a zero.
    outputs = np.einsum("tk,tk...->t...", gains, padded[np.arange(channel.samples)[:, None] - positions])
    return Trial(channel, inputs, outputs + NOISE_STD * rng.standard_normal(inputs.shape), positions, gains)


def expected_window_error(channel: Channel, window: int, forgetting: float) -> float:
    """The window paper's error of least squares on the true support, in closed form and without any filter.

    On average the estimate is a mean of the channel over the window, so it lags. Each sample's share in that
    mean is its leverage, taken here in the approximation for large random matrices. Noise, and the channel's
    own spread about the mean, add a variance.
    """
    ages = np.arange(window)
    scale = brentq(lambda s: (1 / (1 + s / forgetting**ages)).sum() - channel.nonzeros, 0, window)
    weights = 1 / (1 + scale / forgetting**ages) / channel.nonzeros
    turns = np.exp(2j * np.pi * channel.speed * ages)
    mean = weights @ turns
    noise = NOISE_STD**2 / (channel.nonzeros * _MEAN_SQUARED_AMPLITUDE / 2)
    scatter = weights**2 @ ((channel.nonzeros + 1) * np.abs(turns - mean) ** 2 + channel.nonzeros * noise)
    return float(abs(1 - mean) ** 2 + scatter / (1 - channel.nonzeros * weights @ weights))


def steady_times(channel: Channel) -> range:
    return range(channel.samples - 390, channel.samples, 20)


def squared_error(trial: Trial, time: int, coefficients: Floats) -> float:
    """Of coefficients learnt from the samples before `time`; for a network, the mean over its nodes.

    They are compared with the channel at `time`. For the window paper they are compared with the channel one
    sample earlier, and the error is divided by the channel's expected power.
    """
    channel = trial.channel
    if channel.model in _UNSCALED:
        power = channel.nonzeros * _MEAN_SQUARED_AMPLITUDE / 2
        return float(((coefficients - trial.response(time - 1)) ** 2).sum() / power)
    return float(((coefficients - trial.response(time)) ** 2).sum(axis=-1).mean())


def track(learner: AdaptiveFilter | NetworkFilter, trial: Trial, times: range) -> Floats:
    """The squared error of the coefficients at each of `times`."""
    errors = []
    done = 0
    for time in times:
        learner.run_signal(trial.inputs[done:time], trial.outputs[done:time])
        errors.append(squared_error(trial, time, learner.coefficients))
        done = time
    return np.array(errors)
