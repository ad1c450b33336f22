"""Sending decoded audio to a sound device or a player."""
