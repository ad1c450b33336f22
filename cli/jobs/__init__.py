"""From inputs to jobs to outputs, run here or on Dask."""
