"""The adaptive matching pursuits."""
