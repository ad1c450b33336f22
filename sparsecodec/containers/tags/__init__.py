"""Tags and pictures, read from and written into each container."""
