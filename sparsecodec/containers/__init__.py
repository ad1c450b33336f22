"""Audio files: find the samples, keep the rest, and write samples into other formats.

Each name is imported on first use, and none loads numpy. Errors give the cause only: the caller knows
the file's name.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
