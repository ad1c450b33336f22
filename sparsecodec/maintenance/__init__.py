"""Changing a .spc in place: its preset, its parity, its tags, and mending it."""
