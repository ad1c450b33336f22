"""Sparse adaptive filters with one interface: `predict`, `update`, `run`, `coefficients`, `support`.

Each class is imported on first use, so that the codec loads only the filter that it needs.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
