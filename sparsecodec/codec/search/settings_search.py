"""Fits a model to one frame, by coding an excerpt with a few variations."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from sparsecodec.codec.model import Model

EXCERPT_SAMPLES = 1 << 17  # over all channels
_FORGETTING = (0.996, 0.997, 0.998, 0.9987, 0.9992, 0.9995, 0.9997)


class Settings(NamedTuple):
    model: Model
    order: tuple[int, ...]  # in which the channels are coded


def search_settings(start: Settings, size_with: Callable[[Settings], int]) -> Settings:
    """Follow each direction for as long as the size falls."""
    best = start._replace(model=replace(start.model, far_taps=0))
    least = size_with(best)
    for opposites in (_reversed,), (_longer_memory, _shorter_memory), (_smaller_steps, _larger_steps):
        before = best
        for direction in opposites:
            for candidate in direction(best) if best is before else ():
                size = size_with(candidate)
                if size >= least:
                    break
                best, least = candidate, size
    return best._replace(model=replace(best.model, far_taps=start.model.far_taps))


def _reversed(settings: Settings) -> Iterator[Settings]:
    if len(settings.order) > 1:
        yield settings._replace(order=settings.order[::-1])


def _longer_memory(settings: Settings) -> Iterator[Settings]:
    for forgetting in _FORGETTING:
        if forgetting > settings.model.forgetting:
            yield settings._replace(model=replace(settings.model, forgetting=forgetting))


def _shorter_memory(settings: Settings) -> Iterator[Settings]:
    for forgetting in reversed(_FORGETTING):
        if forgetting < settings.model.forgetting:
            yield settings._replace(model=replace(settings.model, forgetting=forgetting))


def _smaller_steps(settings: Settings) -> Iterator[Settings]:
    return (_with_steps(settings, factor) for factor in (0.6, 0.3))


def _larger_steps(settings: Settings) -> Iterator[Settings]:
    return (_with_steps(settings, factor) for factor in (1.6, 2.5))


def _with_steps(settings: Settings, factor: float) -> Settings:
    stages = tuple(replace(stage, step=round(stage.step * factor, 3)) for stage in settings.model.refinements)
    return settings._replace(model=replace(settings.model, refinements=stages))
