"""The base classes of the filters, and the checks of their arguments."""
