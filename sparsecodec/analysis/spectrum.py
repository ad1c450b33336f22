"""The tones in a signal, from regular or irregular samples."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from bitstream.array_types import Array
from sparsecodec.analysis.tone_grid import ToneGrid
from sparsecodec.analysis.tone_model import Tone, as_times
from sparsecodec.analysis.tone_search import ToneSearch
from sparsecodec.argument_checks import check_array, check_count, check_nonnegative, check_positive
from sparsecodec.solvers.common.fitting import unit_scale

FEWEST_SAMPLES = 8
_MOST_BINS = 1 << 18  # The grid has 128 columns for each, so one vector over it takes 270 MB.
_GRID_ERROR = 2e-3  # of the strongest tone: below it, the unrefined estimator fits its own grid's error
_ROUNDING_ULPS = 8  # Times that stray no further from a grid are on it,
_MOST_ROUNDING = 1e-3  # unless that is more than this share of a period.


class LineSpectrum(list[Tone]):
    """A list of tones by rising frequency.

    Parameters
    ----------
    tones : iterable of Tone
        In any order.
    noise_std : float
        Kept as an attribute: the one given to `line_spectrum`, or else that of what the tones leave.
    spurious : iterable of Tone
        Kept as an attribute: with ``refine=False``, the further clusters that did not count as tones,
        strongest first.
    """

    def __init__(
        self, tones: Iterable[Tone] = (), noise_std: float = 0.0, spurious: Iterable[Tone] = ()
    ) -> None:
        super().__init__(sorted(tones, key=lambda tone: tone.frequency))
        self.noise_std = noise_std
        self.spurious = list(spurious)


def line_spectrum(
    y: ArrayLike,
    times: ArrayLike | None = None,
    noise_std: float | None = None,
    *,
    count: int | None = None,
    refine: bool = True,
    max_tones: int = 64,
    max_frequency: float | None = None,
    coloured_noise: bool = False,
) -> LineSpectrum:
    """Find the real sinusoids in a signal, even those closer together than an FFT can show.

    Parameters
    ----------
    y : array_like
        At least 8 samples.
    times : array_like, optional
        When each was taken; by default 0, 1, 2, … Numbers in any unit and order, or `datetime64`,
        `timedelta64` or `datetime` values. Those count as seconds, and dates count from the earliest.
    noise_std : float, optional
        The standard deviation of white noise. By default it is estimated.
    count : int, optional
        The number of tones. By default it is estimated.
    refine : bool
        Fit the tones by least squares at the end. False gives the result of Fuchs's paper, whose amplitudes
        are too small, and which may hold fewer than `count` tones.
    max_tones : int
        The most tones to estimate.
    max_frequency : float, optional
        The highest frequency, by default half the mean sampling rate.
    coloured_noise : bool
        A tone has to stand out from the noise near it, and not from the mean of all.

    Returns
    -------
    LineSpectrum
        The tones, with frequencies in cycles per unit of `times` and phases at time 0. An offset is a tone of
        frequency 0.

    Examples
    --------
    >>> t = np.arange(100)
    >>> tones = line_spectrum(np.cos(2 * np.pi * 0.2 * t) + 2 * np.sin(2 * np.pi * 0.205 * t))
    >>> [(round(tone.frequency, 6), round(tone.amplitude, 6)) for tone in tones]
    [(0.2, 1.0), (0.205, 2.0)]
    """
    samples = check_array("y", y, 1, real=True)
    if len(samples) < FEWEST_SAMPLES:
        raise ValueError(f"y must have at least {FEWEST_SAMPLES} samples, not {len(samples)}")
    instants, origin, period = _centred(times, len(samples))
    highest = _highest(instants, period, max_frequency)
    most = min(check_count("max_tones", max_tones, 0), len(samples) // 4)
    if count is not None:
        if 3 * check_count("count", count, 0) >= len(samples):
            raise ValueError(f"count must be under a third of the {len(samples)} samples, not {count}")
        most = min(2 * count + 2, len(samples) // 4)
    if noise_std is not None:
        noise_std = check_nonnegative("noise_std", noise_std)
        if coloured_noise:
            raise ValueError("noise_std describes white noise, and cannot be given with coloured_noise")
    if not samples.any():
        return LineSpectrum((), noise_std or 0.0)

    scale = unit_scale(samples)
    samples = samples / scale
    grid = ToneGrid(instants, highest)
    search = ToneSearch(
        samples, grid, None if noise_std is None else noise_std / scale, coloured=coloured_noise
    )
    if refine or count is None or noise_std is None:
        fit = search.run(most, count)
        frequencies = fit.frequencies
        amplitudes = fit.amplitudes
        count = len(fit)
        levels = search.noise_levels(fit)
        noise_std = scale * math.sqrt(fit.energy / fit.freedom) if noise_std is None else noise_std
    else:
        levels = np.full(len(grid.weights), noise_std / scale)
    if not refine:
        penalties = np.maximum(grid.fuchs_penalty() * levels, _GRID_ERROR * grid.heights(samples).max())
        frequencies, amplitudes = grid.clusters(samples, penalties)
    frequencies = frequencies / period
    phases = np.angle(amplitudes * np.exp(-2j * np.pi * (frequencies * origin % 1)))
    fields = np.column_stack((frequencies, scale * np.abs(amplitudes), phases))
    tones = [Tone(*row) for row in fields.tolist()]
    return LineSpectrum(tones[:count], noise_std, tones[count:])


def _centred(times: ArrayLike | None, length: int) -> tuple[Array, float, float]:
    """The times in mean periods from the middle sample, that sample's time, and the period."""
    given = np.arange(length, dtype=float) if times is None else as_times(times)
    if len(given) != length:
        raise ValueError(f"times must have {length} entries, one for each of y, not {len(given)}")
    period = float(np.ptp(given)) / (length - 1)
    if not period:
        raise ValueError("times must not all be the same")
    origin = float(np.sort(given)[length // 2])
    instants = (given - origin) / period
    rounding = _ROUNDING_ULPS * np.spacing(np.abs(given).max()) / period
    if np.abs(instants - np.rint(instants)).max() <= min(rounding, _MOST_ROUNDING):
        instants = np.rint(instants)
    return instants, origin, period


def _highest(instants: Array, period: float, max_frequency: float | None) -> float:
    """In cycles per mean period."""
    highest = 0.5 if max_frequency is None else check_positive("max_frequency", max_frequency) * period
    if not (instants % 1).any():  # Above half a regular rate there are only aliases.
        highest = min(highest, 0.5)
    if (bins := highest * len(instants)) > _MOST_BINS:
        raise ValueError(
            f"y is too long for one grid: its duration × max_frequency is {bins:,.0f}, and the limit is "
            f"{_MOST_BINS:,}. find_tones takes regular samples of any length"
        )
    return highest
