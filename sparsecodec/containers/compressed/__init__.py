"""Sources that another codec has compressed, and FLAC as an output."""
