"""The steps that the solvers share."""
