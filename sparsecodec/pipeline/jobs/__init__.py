"""Running the work on many files, on this machine's threads or on a Dask cluster."""
