"""The .spc format: integers in, bytes out. docs/format/README.md is its specification."""
