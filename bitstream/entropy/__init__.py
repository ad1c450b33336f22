"""Entropy coders: integers to bits and back."""
