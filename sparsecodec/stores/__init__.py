"""Codecs for Zarr, which finds them through entry points. docs/python.md is the guide."""
