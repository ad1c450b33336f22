"""Batch sparse solvers, dictionaries and their measures.

Each name is imported on first use: the codec needs only `gram`, and must not wait for scipy.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
