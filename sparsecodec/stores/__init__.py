"""Codecs for Zarr, which finds them through entry points. docs/data-sets.md is the guide."""
