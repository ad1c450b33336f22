"""Finds the small integers behind a channel's words."""
