"""Φ for batches of seed sets, generations and messages, on three backends with identical results."""

BACKENDS = ("auto", "cuda", "cpu", "numpy")
