"""One sweep of coordinate descent with greedy reordering.

Algorithms 2, 3 and 5 of Onose and Dumitrescu, "Adaptive matching pursuit using coordinate descent and double
residual minimization" (2013). steps.py explains the arrays.
"""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined
from bitstream.native.lanes import LANES, aligned, item, put, whole_vectors
from sparsecodec.adaptive.kernels.exchange import exchange
from sparsecodec.adaptive.kernels.products import Products, row_at
from sparsecodec.adaptive.kernels.pursuit.steps import alignment, contest, merit
from sparsecodec.adaptive.kernels.underflow import coarse


class Descent(NamedTuple):
    ranking: Integers
    solution: Floats
    votes: Floats  # by tap: the sum of the neighbours' squared coefficients, in a network
    merits: Floats


def new_descent(taps: int) -> Descent:
    stride = whole_vectors(taps)
    return Descent(np.arange(taps, dtype=np.int64), np.zeros(taps), aligned(stride), aligned(stride + LANES))


@inlined
def nested_outputs(products: Products, descent: Descent, count: int, outputs: Floats) -> None:
    output = 0.0
    for k in range(count):
        output += item(descent.solution, k) * item(products.regressors, item(descent.ranking, k))
        put(outputs, k, output)


@inlined
def improve(products: Products, descent: Descent, place: int, rival: int, count: int, step: float) -> None:
    """Algorithm 2: give `place` to the better of two taps, and move its coefficient downhill.

    The residual is that of the first `count` places, which need not include `rival`.
    """
    ranking, solution = descent.ranking, descent.solution
    tap, other = item(ranking, place), item(ranking, rival)
    product = alignment(products, ranking, solution, count, tap)
    if rival != place:
        other_product = alignment(products, ranking, solution, count, other)
        value = item(solution, place)
        other_value = item(solution, rival) if rival < count else 0.0
        overlap = item(products.gram, row_at(products, tap) + other)
        alone = product + value * item(products.energy, tap) + other_value * overlap
        other_alone = other_product + value * overlap + other_value * item(products.energy, other)
        if merit(products, descent.votes, other, other_alone) > merit(products, descent.votes, tap, alone):
            exchange(ranking, place, rival)
            exchange(solution, place, rival)
            tap = other
            product = other_product
            if rival >= count:
                product = other_alone - item(solution, place) * item(products.energy, tap)
    put(solution, place, item(solution, place) + coarse(step * product / item(products.energy, tap)))


@inlined
def fill(products: Products, descent: Descent, place: int, active: int, step: float) -> None:
    """Algorithms 3 and 5: the best of all later taps enters at `place`, and pushes the active ones back."""
    ranking, solution = descent.ranking, descent.solution
    winner = contest(products, ranking, solution, place, descent.votes, descent.merits)
    if winner >= active:
        exchange(ranking, winner, active - 1)
        put(solution, active - 1, 0.0)
    for k in range(min(winner, active - 1), place, -1):
        exchange(ranking, k, k - 1)
        exchange(solution, k, k - 1)
    improve(products, descent, place, place, place + 1, step)


@inlined
def sweep(products: Products, descent: Descent, level: int, active: int, step: float) -> None:
    """The first `level` places minimise their own residual; those after the next, the residual of all."""
    contested = min(level, active - 1)
    for place in range(active):
        if place == contested:
            fill(products, descent, place, active, step)
        else:
            count, length = (level, step) if place < contested else (active, 1.0)
            improve(products, descent, place, min(place + 1, active - 1), count, length)
