"""Generations of the batch search. These modules define them; the kernels give the same seeds."""
