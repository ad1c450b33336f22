"""What a least-squares filter starts from, and how fast it forgets."""

from typing import NamedTuple

from sparsecodec.argument_checks import check_positive

REGULARIZATION = 1e-2
# Keeps a tap that gets no input from a gain without bound, and is far too small to bias the others.
_FLOOR_SHARE = 1e-12


class Memory(NamedTuple):
    forgetting: float
    regularization: float  # each tap's energy at the start
    floor: float  # added to every energy at every sample


def check_memory(forgetting: object, regularization: object) -> Memory:
    energy = check_positive("regularization", regularization)
    return Memory(check_positive("forgetting", forgetting, 1.0), energy, energy * _FLOOR_SHARE)
