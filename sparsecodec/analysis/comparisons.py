"""Several solvers, or several filters, on the same signals."""

import time
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import partial
from statistics import fmean
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sparsecodec.analysis.echo_solvers import ECHO_SOLVERS
from sparsecodec.analysis.echoes import FEWEST_SAMPLES, EchoPath, find_echoes
from sparsecodec.analysis.tap_filters import TAP_FILTERS
from sparsecodec.analysis.taps import TapSnapshot, track_taps
from sparsecodec.argument_checks import check_choice

Result = TypeVar("Result")


@dataclass(frozen=True)
class SolverTrial:
    """What one solver found.

    Attributes
    ----------
    solver : str
        Its name in `ECHO_SOLVERS`.
    path : EchoPath
        The result of `find_echoes`.
    cpu_seconds : float
        The time that this took, without compiling.
    """

    solver: str
    path: EchoPath
    cpu_seconds: float


@dataclass(frozen=True)
class FilterTrial:
    """How one filter predicted.

    Attributes
    ----------
    filter : str
        Its name in `TAP_FILTERS`.
    snapshots : tuple of TapSnapshot
        The result of `track_taps`.
    cpu_seconds : float
        The time that this took, without compiling.
    """

    filter: str
    snapshots: tuple[TapSnapshot, ...]
    cpu_seconds: float

    @property
    def gain_db(self) -> float | None:
        """The mean gain of the snapshots that have one. None if none has."""
        gains = [snapshot.gain_db for snapshot in self.snapshots if snapshot.gain_db is not None]
        return fmean(gains) if gains else None

    @property
    def mean_order(self) -> float:
        """The mean number of lags in use."""
        return fmean([snapshot.order for snapshot in self.snapshots] or [0])


def compare_solvers(
    reference: ArrayLike,
    recording: ArrayLike,
    sample_rate: float,
    solvers: Iterable[str] | None = None,
    **options: Any,
) -> list[SolverTrial]:
    """Run `find_echoes` with each of several solvers.

    Parameters
    ----------
    reference, recording : array_like
        One channel each: what was played, and what was heard.
    sample_rate : float
        In Hz.
    solvers : iterable of str, optional
        Names in `ECHO_SOLVERS`. The default is all.
    options : keywords
        The other ones of `find_echoes`.

    Returns
    -------
    list of SolverTrial
        In the order of `solvers`.

    Examples
    --------
    >>> played = np.random.default_rng(0).standard_normal(4000)
    >>> heard = played + 0.5 * np.pad(played, (80, 0))[:4000]
    >>> trials = compare_solvers(played, heard, 8000, ["omp", "lasso"], max_delay=0.1)
    >>> [(trial.solver, len(trial.path.echoes)) for trial in trials]
    [('omp', 2), ('lasso', 2)]
    """
    trials = []
    for name in _names("solvers", solvers, ECHO_SOLVERS):
        find = partial(find_echoes, sample_rate=sample_rate, solver=name, **options)
        path, seconds = _timed(find, reference, recording)
        trials.append(SolverTrial(name, path, seconds))
    return trials


def compare_filters(
    samples: ArrayLike, filters: Iterable[str] | None = None, **options: Any
) -> list[FilterTrial]:
    """Run `track_taps` with each of several filters.

    Parameters
    ----------
    samples : array_like
        One channel.
    filters : iterable of str, optional
        Names in `TAP_FILTERS`. The default is all.
    options : keywords
        The other ones of `track_taps`.

    Returns
    -------
    list of FilterTrial
        In the order of `filters`.

    Examples
    --------
    >>> y = np.tile(np.random.default_rng(0).standard_normal(30), 40)
    >>> trials = compare_filters(y, ["grls", "nlms"], taps=40, active=4)
    >>> max(trials, key=lambda trial: trial.gain_db).filter
    'grls'
    """
    trials = []
    for name in _names("filters", filters, TAP_FILTERS):
        snapshots, seconds = _timed(partial(track_taps, filter=name, **options), samples)
        trials.append(FilterTrial(name, tuple(snapshots), seconds))
    return trials


def _names(argument: str, given: Iterable[str] | None, known: Collection[str]) -> list[str]:
    """All are checked before the first one runs."""
    if given is None:
        return list(known)
    names = [given] if isinstance(given, str) else given
    return [check_choice(f"each of {argument}", name, known) for name in dict.fromkeys(names)]


def _timed(work: Callable[..., Result], *signals: ArrayLike) -> tuple[Result, float]:
    """A first run on a scrap of noise imports and compiles what the work needs."""
    scrap = np.random.default_rng(0).standard_normal(FEWEST_SAMPLES)
    work(*[scrap] * len(signals))
    began = time.process_time()
    result = work(*signals)
    return result, time.process_time() - began
