"""The undecided vertices on their own, by what each can do without."""

from typing import NamedTuple

import numpy as np

from dltm_gpu.model.graph import Indices, Longs, Mask, group_by, indices
from dltm_gpu.proof.remainder import Remainder


class Needs(NamedTuple):
    """A vertex tips only if the weight of the arcs that do not help it is at most its `slack`."""

    names: Indices
    """Each vertex's number in the whole problem."""
    start: Indices
    """Arcs are numbered by head."""
    tail: Indices
    head: Indices
    weight: Longs
    """1 for all arcs of a vertex whose weights are equal."""
    slack: Longs
    """-1 if it cannot tip."""
    spare: Longs
    """Likewise the most arcs that it can do without."""
    is_even: Mask
    out_start: Indices
    out_arc: Indices

    @property
    def n(self) -> int:
        return len(self.names)


def needs_of(remainder: Remainder) -> Needs:
    graph, undecided = remainder.graph, remainder.undecided
    names, number = np.flatnonzero(undecided), np.cumsum(undecided) - 1
    heads, tips = np.repeat(np.arange(graph.n), graph.in_degree()), remainder.need > 0
    useful = undecided[graph.in_tail] & tips[heads] & (graph.in_weight > 0)
    weight = np.minimum(graph.in_weight[useful], remainder.lack[heads[useful]])
    tail, head, n = indices(number[graph.in_tail[useful]]), indices(number[heads[useful]]), len(names)
    spare = np.where(tips, remainder.suppliers - remainder.need, -1)[names]
    start = indices(np.searchsorted(head, np.arange(n + 1)))
    is_even = np.bincount(head, weight != weight[start[head]], n) == 0
    inflow = np.bincount(head, weight, n).astype(np.int64)
    slack = np.where(is_even, spare, inflow - remainder.lack[names])
    weight = np.where(is_even[head], 1, weight)
    return Needs(indices(names), start, tail, head, weight, slack, spare, is_even, *group_by(tail, n))
