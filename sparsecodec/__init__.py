"""A lossless audio codec driven by greedy sparse RLS. docs/guides/python.md is the guide.

Names are imported on first use, so that importing the package and `info` load neither numpy nor numba.
"""

import lazy_loader

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
# `import *` must not load the libraries, which import numba and scipy.
__all__ = [name for name in _names if name not in ("adaptive", "analysis", "solvers")]
