"""Generations of breeding. These modules define them; the kernels give the same seeds."""
