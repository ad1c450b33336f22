"""Codecs for Zarr, which finds them through entry points. docs/guides/data-sets.md is the guide."""
