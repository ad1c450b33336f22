"""The experiments of the thesis on adaptive filters."""
