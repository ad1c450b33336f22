"""Greedy least squares on a QR factor that rotations keep up to date: groups, and the sliding window."""
