from .adaptive_mp import AdaptiveMP
from .coordinate_descent_amp import CoordinateDescentAMP
from .cyclic_amp import CyclicAMP
from .diffusion_rza import DiffusionRZA
from .distributed_amp import DistributedAMP
from .double_residual_amp import DoubleResidualAMP
from .greedy_rls import GreedyRLS
from .group_greedy_rls import GroupGreedyRLS
from .interface.base import AdaptiveFilter
from .interface.network import NetworkFilter
from .iterated_cyclic_amp import IteratedCyclicAMP
from .lms import LMS, NLMS, ProportionateNLMS
from .rls import RLS
from .sliding_window_greedy_rls import SlidingWindowGreedyRLS
from .sparls import SPARLS
from .tnwl import TNWL, TWL

__all__ = [
    "LMS",
    "NLMS",
    "RLS",
    "SPARLS",
    "TNWL",
    "TWL",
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
    "ProportionateNLMS",
    "SlidingWindowGreedyRLS",
]
