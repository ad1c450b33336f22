"""The experiments of the thesis on adaptive filters.

docs/results/papers.md has the title of each paper.
"""
