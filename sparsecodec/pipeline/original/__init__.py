"""Random access to the file that a stream was made from. `open_original` and the mount stand on it."""
