"""Which earlier channels a channel repeats, or should be predicted from. Only the encoder asks."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import kernel
from bitstream.native.lanes import LANES, item, load, put, splat, total, whole_vectors
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.search.sampling import scattered
from sparsecodec.codec.words import Samples
from sparsecodec.solvers.gram import new_selection, select

_SKETCH_SIZE = 4096
_SHORTLIST = 16
_MOST_UNGROUPED = 160
_FEWEST_GROUPS = 8


def find_twins(
    channels: Sequence[Samples], opposite: Callable[[Samples], Samples]
) -> dict[int, tuple[int, bool]]:
    """For each channel that equals an earlier one or its `opposite`: that one, and whether it is opposite."""
    twins: dict[int, tuple[int, bool]] = {}
    alike: dict[bytes, list[int]] = {}
    for number, values in enumerate(channels):
        some = values[:: len(values) // _SKETCH_SIZE + 1]
        earlier = alike.setdefault(np.maximum(some, opposite(some)).tobytes(), [])
        for other in earlier[-_SHORTLIST:]:
            for flips in False, True:
                if number not in twins and np.array_equal(
                    opposite(values) if flips else values, channels[other]
                ):
                    twins[number] = other, flips
        if number not in twins:
            earlier.append(number)
    return twins


def independent_groups(count: int) -> list[range]:
    """The channels that may refer to one another. Of very many, a reader can then decode a few alone."""
    groups = 1 if count <= _MOST_UNGROUPED else -(-count // (count // _FEWEST_GROUPS))
    return [range(count * group // groups, count * (group + 1) // groups) for group in range(groups)]


def choose_references(channels: Sequence[Values], most: int) -> list[list[int]]:
    """Up to `most` earlier channels for each, the most useful first."""
    moving = [number for number, values in enumerate(channels) if _moves(values)]
    references: list[list[int]] = [[] for _ in channels]
    if not most or len(moving) < 2 or len(channels[0]) < 3:
        return references
    references[moving[1]] = [moving[0]]
    if len(moving) == 2:
        return references
    places = 2 + scattered(len(channels[0]) - 2, _SKETCH_SIZE)
    sketches = np.zeros((len(moving), whole_vectors(len(places), 2 * LANES)))
    gram = np.empty((len(moving), len(moving)))
    for place, number in enumerate(moving):
        _add_sketch(channels[number], places, sketches, place, gram)
    # A reference must explain more than chance does, and than its taps cost.
    least_gain = min(0.01 + 16 / len(places), 1.0)
    longest = _SHORTLIST * -(-most // 3)
    selection = new_selection(longest, most)
    for place in range(2, len(moving)):
        shortlist = np.argsort(-np.abs(gram[place, :place]), kind="stable")[:longest]
        products = gram.take(shortlist, axis=0).take(shortlist, axis=1)
        count = select(selection, products, gram[place, shortlist], gram[place, place], least_gain, 0.0)
        chosen = shortlist[selection.support[:count]].tolist()
        # A delay hides a neighbour from the sketch, but not from the filter.
        references[moving[place]] = [moving[other] for other in chosen] or [moving[place - 1]]
    return references


def _moves(values: Values) -> bool:
    return bool(values[0] != values[len(values) // 2] or values.min() != values.max())


@kernel
def _add_sketch(values: Values, places: Integers, sketches: Floats, row: int, gram: Floats) -> None:
    """Set a row of `sketches`, and its products with the rows up to it.

    A sketch has second differences, which stand in for what the channel's own past cannot predict, and
    unit length.
    """
    sketch = sketches[row]
    energy = 0.0
    for at in range(len(places)):
        place = item(places, at)
        put(sketch, at, item(values, place) - 2.0 * item(values, place - 1) + item(values, place - 2))
        energy += item(sketch, at) ** 2
    scale = 1 / math.sqrt(energy) if energy else 0.0
    for at in range(len(places)):
        put(sketch, at, item(sketch, at) * scale)
    for other in range(row + 1):
        even = odd = splat(0.0)
        for at in range(0, len(sketch), 2 * LANES):
            even = even + load(sketch, at) * load(sketches[other], at)
            odd = odd + load(sketch, at + LANES) * load(sketches[other], at + LANES)
        gram[row, other] = gram[other, row] = total(even + odd)
