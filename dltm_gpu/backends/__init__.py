"""Φ for batches of seed sets, on three backends with identical results."""

BACKENDS = ("auto", "cuda", "cpu", "numpy")
