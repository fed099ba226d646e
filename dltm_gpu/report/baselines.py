"""What two naive ways of choosing seeds achieve, to judge an answer by."""

from bisect import bisect_left
from statistics import fmean
from typing import NamedTuple

import numpy as np

from dltm_gpu.graph import Graph, Indices, indices
from dltm_gpu.simulation import count_active

_MOST_DRAWS = 20
_ARC_READS = 2 * 10**8
"""Roughly what the random draws may cost together, so that a large network gets fewer of them."""


class Baselines(NamedTuple):
    by_degree: int
    at_random: float
    """The mean of `draws` random choices."""
    draws: int


def baselines(graph: Graph, size: int, target: int | None) -> Baselines:
    """Φ of `size` seeds or, given a `target`, the number of seeds that reach it."""

    def score(ranking: Indices) -> int:
        if target is None:
            return count_active(graph, ranking[:size])
        return bisect_left(range(graph.n), target, key=lambda count: count_active(graph, ranking[:count]))

    cascades = 1 if target is None else graph.n.bit_length()
    draws = max(1, min(_MOST_DRAWS, _ARC_READS // (cascades * (graph.n + len(graph.out_head)))))
    rng = np.random.default_rng(0)
    return Baselines(
        score(indices(np.argsort(-graph.out_degree(), kind="stable"))),
        fmean(score(indices(rng.permutation(graph.n))) for _ in range(draws)),
        draws,
    )
