"""Null distributions: their simulation, their tables and the cache of those."""
