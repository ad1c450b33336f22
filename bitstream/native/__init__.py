"""Compiling and loading kernels, and the vector lanes that they use."""
