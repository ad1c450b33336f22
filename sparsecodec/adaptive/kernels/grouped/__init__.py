"""Greedy least squares on groups of taps."""
