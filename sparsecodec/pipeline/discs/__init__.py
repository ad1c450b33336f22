"""A stream as a disc image: where its cue sheet is, and which tracks that gives it."""
