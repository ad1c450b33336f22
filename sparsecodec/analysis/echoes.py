"""The sparse echo path from a reference to a recording of it.

Both are whitened by one filter, which leaves the path as it is and makes shifts of the reference nearly
orthogonal. A sparse solver over those shifts proposes delays, and `EchoFit` refines and tests them.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, signal

from bitstream.array_types import Array
from sparsecodec.analysis.echo_fit import EchoFit
from sparsecodec.analysis.echo_proposals import propose_delays
from sparsecodec.analysis.echo_solvers import ECHO_SOLVERS, EchoSolver
from sparsecodec.argument_checks import (
    check_array,
    check_choice,
    check_count,
    check_nonnegative,
    check_positive,
)
from sparsecodec.solvers.common.fitting import unit_scale
from sparsecodec.solvers.dictionaries.shifts import ShiftDictionary

FEWEST_SAMPLES = 256
_FADE = 128
_FADED_SHARE = 0.05
_SEGMENT = 2048  # of the whitening filter
_FEWEST_SEGMENTS = 8
_CUTOFF = 0.44  # cycles a sample: nearer to half the rate, fractional delays are not exact
_CUTOFF_WIDTH = 0.03
_TINY = 1e-300  # keeps a divisor from zero
_WHITENING_RANGE = 1e-8  # Bands that are this much weaker than the strongest are raised no further.
_LEAST_SCORE = 6.0  # standard errors: chance reaches about 4.5 among the lags of half a second
_LEAST_GAIN = 1e-3  # of the strongest echo
_LEAST_GAP = 1.0  # samples
_SIDE_LOBES = 8  # samples within which a tap is first taken for part of a stronger one's fractional delay


@dataclass(frozen=True)
class Echo:
    """A delayed copy of a reference signal.

    Attributes
    ----------
    delay : float
        In seconds.
    gain : float
        Its size against the reference. A negative one is inverted.
    """

    delay: float
    gain: float


@dataclass(frozen=True)
class EchoPath:
    """The echoes that make up a recording.

    Attributes
    ----------
    echoes : tuple of Echo
        By rising delay.
    explained : float
        Their share of the recording's energy, from 0 to 1.
    """

    echoes: tuple[Echo, ...]
    explained: float


def find_echoes(
    reference: ArrayLike,
    recording: ArrayLike,
    sample_rate: float,
    *,
    max_delay: float = 0.5,
    max_echoes: int = 16,
    solver: str = "ols",
) -> EchoPath:
    """Find the delayed copies of a reference that make up a recording, the direct sound among them.

    Both signals start at the same instant and run on the same clock. Their lengths may differ, and delays
    need not be whole samples.

    Parameters
    ----------
    reference : array_like
        One channel: what was played.
    recording : array_like
        One channel: what was heard.
    sample_rate : float
        In Hz.
    max_delay : float
        The longest delay to look for, in seconds.
    max_echoes : int
        The most to report.
    solver : str
        The name in `ECHO_SOLVERS` of the solver that proposes delays. Those that start with "nonnegative"
        report no inverted copies.

    Returns
    -------
    EchoPath
        The echoes, and how much they explain.

    Examples
    --------
    >>> played = np.random.default_rng(0).standard_normal(8000)
    >>> (echo,) = find_echoes(played, 0.5 * np.pad(played, (80, 0)), 8000, max_delay=0.1).echoes
    >>> round(echo.delay, 3), round(echo.gain, 2)
    (0.01, 0.5)
    """
    source = check_array("reference", reference, 1, real=True)
    target = check_array("recording", recording, 1, real=True)
    rate = check_positive("sample_rate", sample_rate)
    longest = math.ceil(min(check_nonnegative("max_delay", max_delay) * rate, len(target) - 1))
    most = check_count("max_echoes", max_echoes)
    proposer = ECHO_SOLVERS[check_choice("solver", solver, ECHO_SOLVERS)]
    for name, values in (("reference", source), ("recording", target)):
        if len(values) < FEWEST_SAMPLES:
            raise ValueError(f"{name} must have at least {FEWEST_SAMPLES} samples, not {len(values)}")
    target = target[: len(source) + longest]
    source = source[: len(target)]
    if not np.ptp(source) or not np.ptp(target):
        return EchoPath((), 0.0)
    source_scale, target_scale = unit_scale(source), unit_scale(target)
    source = source / source_scale
    target = target / target_scale
    padding = 0, len(target) - len(source)
    fit = _search(*_whiten(np.pad(_faded(source), padding), _faded(target)), longest, most, proposer)
    source = np.pad(source, padding)
    order = np.argsort(fit.delays)
    fields = np.column_stack((fit.delays / rate, fit.gains * target_scale / source_scale))[order]
    explained = max(
        1 - float(EchoFit(source, target, longest).error_of(fit.delays, fit.gains).var() / target.var()), 0.0
    )
    return EchoPath(tuple(Echo(*row) for row in fields.tolist()), explained)


def _faded(samples: Array) -> Array:
    """Whitening would make a loud click of a cut. An end that holds much of the signal is left as it is."""
    faded = samples.copy()
    ramp = np.sin(np.linspace(0, np.pi / 2, _FADE)) ** 2
    for end in (faded[:_FADE], faded[: -_FADE - 1 : -1]):
        if end @ end < _FADED_SHARE * (samples @ samples):
            end *= ramp
    return faded


def _whiten(source: Array, target: Array) -> tuple[Array, Array]:
    """Flatten the recording's spectrum. Flattening the reference's would raise bands that hold only noise."""
    size = min(_SEGMENT, len(target) // _FEWEST_SEGMENTS) // 2 * 2
    frequencies, powers = signal.welch(target, window="blackmanharris", nperseg=size, detrend=False)
    gains = (powers + _WHITENING_RANGE * powers.max() + _TINY) ** -0.5
    gains *= np.clip((_CUTOFF - frequencies) / _CUTOFF_WIDTH, 0, 1) * (frequencies > 0)
    kernel = fft.fftshift(fft.irfft(gains / gains.max())) * signal.get_window("blackmanharris", size)
    # A causal filter, cut where the signals are, keeps the path exact at both ends.
    return signal.oaconvolve(source, kernel)[: len(target)], signal.oaconvolve(target, kernel)[: len(target)]


def _search(source: Array, target: Array, longest: int, most: int, solver: EchoSolver) -> EchoFit:
    shifts = ShiftDictionary(source, longest + 1)
    fit = EchoFit(source, target, longest)
    for _ in range(most + 2):
        before = len(fit.delays)
        proposed = propose_delays(solver, shifts, fit.residual * fit.weights())
        fresh: list[int] = []
        for lag in proposed:
            if (
                all(abs(lag - other) > _SIDE_LOBES for other in fresh)
                and (abs(fit.delays - lag) > _LEAST_GAP).all()
            ):
                fresh.append(lag)
        fit.fit(np.append(fit.delays, fresh))
        while len(kept := _survivors(fit, most, solver.nonnegative)) < len(fit.delays):
            fit.fit(fit.delays[kept])
        if len(fit.delays) <= before:
            break
    return fit


def _survivors(fit: EchoFit, most: int, nonnegative: bool) -> list[int]:
    """The strongest echoes that chance does not explain, and of two that ran together only one."""
    if nonnegative and (fit.gains < 0).any():
        return np.flatnonzero(fit.gains >= 0).tolist()
    sizes = np.abs(fit.gains)
    kept: list[int] = []
    twins: list[int] = []
    for place in np.argsort(-sizes):
        apart = (np.abs(fit.delays[kept] - fit.delays[place]) >= _LEAST_GAP).all()
        (kept if apart else twins).append(int(place))
    if twins:  # They spoil each other's scores, so all are tested once they have gone.
        return kept
    # A real echo may score low while false ones crowd it, so the best of those that fail goes last.
    failing = [place for place in kept if fit.scores[place] < _LEAST_SCORE]
    spared = max(failing, key=lambda place: fit.scores[place]) if len(failing) > 1 else None
    real = [place for place in kept if place not in failing or place == spared]
    return [place for place in real if sizes[place] >= _LEAST_GAIN * sizes[real[0]]][:most]
