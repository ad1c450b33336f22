"""Containers of plain samples. Each module finds the samples in a file, and writes a new header."""
