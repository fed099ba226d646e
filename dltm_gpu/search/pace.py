"""How much work a GPU's step or generation holds. A search needs many of them, however wide each is."""

import math

from dltm_gpu.model.graph import Graph

FEWEST_GENERATIONS, GENERATIONS_A_VERTEX = 2**16, 4
STEPS_A_ROUND = 512
FOR_NOTHING, TOO_SLOW = 1.25, 1.6
"""In times of the quickest step. More work that takes no longer than the first is always worth having."""


def ample_steps(graph: Graph) -> int:
    """With so many, a search has about settled, and can afford to spend its mutations on width."""
    return max(FEWEST_GENERATIONS, GENERATIONS_A_VERTEX * graph.n)


def default_batch(least: int, most: int, graph: Graph, mutations: int | None) -> int:
    """`least` is what the CPU takes, and `most` what fills the backend."""
    return max(least, most if mutations is None else min(most, mutations // ample_steps(graph)))


class Pace:
    """A level of effort from 0 to `top`, which follows the measured time. Each doubles the work."""

    def __init__(self, top: int) -> None:
        self.level, self.top, self.quickest = 0, top, math.inf

    def note(self, seconds: float, allowed: float) -> None:
        """Both are for one step."""
        self.quickest = min(self.quickest, seconds)
        if seconds <= max(allowed / 2, FOR_NOTHING * self.quickest):
            self.level = min(self.level + 1, self.top)
        elif seconds > max(allowed, TOO_SLOW * self.quickest):
            self.level = max(self.level - 1, 0)

    def least_share(self, seconds_left: float) -> float:
        """Of that time, for a round with enough steps."""
        if self.quickest == math.inf:
            return 0
        return min(1, STEPS_A_ROUND / 2 * self.quickest / max(seconds_left, 1e-9))


class Generations(Pace):
    """The children of a generation, from `least` up to `most`."""

    def __init__(self, least: int, most: int) -> None:
        super().__init__(((most - 1) // least).bit_length())
        self._least, self._most = least, most

    @property
    def children(self) -> int:
        return min(self._least << self.level, self._most)
