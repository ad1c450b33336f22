"""The chunks in which field recorders note when, where and what they recorded."""
