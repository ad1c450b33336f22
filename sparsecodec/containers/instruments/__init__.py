"""The files of scientific instruments, and NumPy's. Each module finds the samples in one kind of them."""
