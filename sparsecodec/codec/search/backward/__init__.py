"""The choices behind a backward-adaptive frame: its model, references, segments and far taps."""
