"""Which earlier channels a channel repeats, or should be predicted from. Only the encoder asks."""

from collections.abc import Callable, Sequence

import numpy as np

from bitstream.array_types import Floats
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.search.sampling import scattered
from sparsecodec.codec.words import Samples
from sparsecodec.solvers.gram import orthogonal_least_squares_from_gram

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
    moving = [number for number, values in enumerate(channels) if values.min() != values.max()]
    references: list[list[int]] = [[] for _ in channels]
    if not most or len(moving) < 2 or len(channels[0]) < 3:
        return references
    references[moving[1]] = [moving[0]]
    if len(moving) == 2:
        return references
    sketches = np.stack([_sketch(channels[number]) for number in moving])
    gram = sketches @ sketches.T
    # A reference must explain more than chance does, and than its taps cost.
    least_gain = 0.01 + 16 / sketches.shape[1]
    for place in range(2, len(moving)):
        shortlist = np.argsort(-np.abs(gram[place, :place]), kind="stable")[: _SHORTLIST * -(-most // 3)]
        chosen = orthogonal_least_squares_from_gram(
            gram[np.ix_(shortlist, shortlist)],
            gram[place, shortlist],
            gram[place, place],
            sparsity=most,
            min_gain=min(least_gain, 1.0),
        ).support
        # A delay hides a neighbour from the sketch, but not from the filter.
        references[moving[place]] = [moving[other] for other in shortlist[chosen]] or [moving[place - 1]]
    return references


def _sketch(values: Values) -> Floats:
    """Second differences, which stand in for what the channel's own past cannot predict, at unit length."""
    places = 2 + scattered(len(values) - 2, _SKETCH_SIZE)
    sketch = values[places] - 2.0 * values[places - 1] + values[places - 2]
    return np.asarray(sketch / (np.sqrt((sketch * sketch).sum()) or 1.0))
