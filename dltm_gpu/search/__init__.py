"""Searches for seed sets: one algorithm a file. A search knows no file and no terminal."""
