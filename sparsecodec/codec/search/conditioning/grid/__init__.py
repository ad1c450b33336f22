"""The one fit of evenly spaced points to samples, whether those are integers or floats. See fit.py."""
