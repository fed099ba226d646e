"""Iterated greedy: one quick rule, run again and again in the light of its last order of activation."""
