"""Greedy RLS on single taps."""
