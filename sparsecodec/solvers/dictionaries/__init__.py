"""Dictionaries, which are the matrices that solvers choose columns from, and their measures."""
