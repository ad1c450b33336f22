"""Packets, records, the index and recovery. Nothing here needs numpy or numba."""
