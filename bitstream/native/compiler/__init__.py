"""The only code that imports numba. It runs when a kernel is not in the cache."""
