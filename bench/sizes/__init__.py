"""Benchmarks of size: beside other codecs, and stage by stage."""
