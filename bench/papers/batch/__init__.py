"""The experiments of the papers on batch solvers."""
