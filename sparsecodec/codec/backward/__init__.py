"""Backward-adaptive prediction: encoder and decoder learn the same filters from past samples."""
