"""Disc images: cue sheets, and the tracks that they cut from one recording."""
