"""The tags, notes and markers in the chunks of WAV, AIFF and CAF."""
