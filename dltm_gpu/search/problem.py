"""The question that a search answers."""

from dataclasses import dataclass

from dltm_gpu.graph import Graph, Indices, Mask


@dataclass(frozen=True)
class Problem:
    """The best `k` seeds, or the fewest that activate `target` vertices: exactly one of the two is set.

    It always has an answer: the required vertices are allowed and at most k, and the allowed ones
    are at least k, or reach the target together.
    """

    graph: Graph
    k: int | None
    target: int | None
    required: Indices
    allowed: Mask
    """False for the vertices that may not be seeds."""

    @property
    def most_seeds(self) -> int:
        return self.graph.n if self.k is None else self.k

    @property
    def enough_active(self) -> int:
        return self.graph.n if self.target is None else self.target

    def free(self) -> Mask:
        """True for the vertices that a search decides on: allowed, and not required."""
        free = self.allowed.copy()
        free[self.required] = False
        return free
