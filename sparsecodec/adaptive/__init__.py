"""Sparse adaptive filters with one interface: `predict`, `update`, `run`, `coefficients`, `support`.

Each class is imported on first use, so that the codec loads only the filter that it needs.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sparsecodec.adaptive.adaptive_mp import AdaptiveMP
    from sparsecodec.adaptive.coordinate_descent_amp import CoordinateDescentAMP
    from sparsecodec.adaptive.cyclic_amp import CyclicAMP
    from sparsecodec.adaptive.diffusion_rza import DiffusionRZA
    from sparsecodec.adaptive.distributed_amp import DistributedAMP
    from sparsecodec.adaptive.double_residual_amp import DoubleResidualAMP
    from sparsecodec.adaptive.greedy_rls import GreedyRLS
    from sparsecodec.adaptive.group_greedy_rls import GroupGreedyRLS
    from sparsecodec.adaptive.interface.base import AdaptiveFilter
    from sparsecodec.adaptive.interface.network import NetworkFilter
    from sparsecodec.adaptive.iterated_cyclic_amp import IteratedCyclicAMP
    from sparsecodec.adaptive.lms import LMS, NLMS
    from sparsecodec.adaptive.rls import RLS
    from sparsecodec.adaptive.sliding_window_greedy_rls import SlidingWindowGreedyRLS
    from sparsecodec.adaptive.sparls import SPARLS
    from sparsecodec.adaptive.tnwl import TNWL

_MODULES = {
    "AdaptiveFilter": "interface.base",
    "AdaptiveMP": "adaptive_mp",
    "CoordinateDescentAMP": "coordinate_descent_amp",
    "CyclicAMP": "cyclic_amp",
    "DiffusionRZA": "diffusion_rza",
    "DistributedAMP": "distributed_amp",
    "DoubleResidualAMP": "double_residual_amp",
    "GreedyRLS": "greedy_rls",
    "GroupGreedyRLS": "group_greedy_rls",
    "IteratedCyclicAMP": "iterated_cyclic_amp",
    "LMS": "lms",
    "NLMS": "lms",
    "NetworkFilter": "interface.network",
    "RLS": "rls",
    "SPARLS": "sparls",
    "SlidingWindowGreedyRLS": "sliding_window_greedy_rls",
    "TNWL": "tnwl",
}

__all__ = [
    "LMS",
    "NLMS",
    "RLS",
    "SPARLS",
    "TNWL",
    "AdaptiveFilter",
    "AdaptiveMP",
    "CoordinateDescentAMP",
    "CyclicAMP",
    "DiffusionRZA",
    "DistributedAMP",
    "DoubleResidualAMP",
    "GreedyRLS",
    "GroupGreedyRLS",
    "IteratedCyclicAMP",
    "NetworkFilter",
    "SlidingWindowGreedyRLS",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
