"""Compiling or loading, before the clock starts, all that a search will run."""
