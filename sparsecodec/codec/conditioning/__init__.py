"""The ways from small integers back to the words of a source."""
