"""Mending the bytes of a stream: by its checksums alone, and by Reed-Solomon parity."""
