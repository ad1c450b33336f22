"""Test audio: the public recordings, and generated signals."""
