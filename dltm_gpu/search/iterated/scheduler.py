"""The default solver's use of iterated greedy: a first try, and then as long as it keeps up with the best."""

import numpy as np

from dltm_gpu.model.graph import Indices
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.iterated.search import IteratedGreedy
from dltm_gpu.search.pruning import prune
from dltm_gpu.search.run import Run
from dltm_gpu.search.team import share_out, side_by_side

MOST_SHARE = 0.85
"""Of a round."""
HOPELESS_GAP = 0.015


class IterationScheduler:
    def __init__(
        self, run: Run, first: Indices, threads: int, hurried: bool, rng: np.random.Generator
    ) -> None:
        """`first` is the plain rule's answer. In a hurry, that counts as the first try."""
        self._search, self._is_tried = IteratedGreedy(run.problem, threads, rng.spawn(1)[0]), hurried
        self._best = run.problem.score(first, active_value(run.problem.graph, first))

    def share(self, run: Run) -> float:
        return MOST_SHARE * max(1 - self._is_tried * run.gap_of(self._best) / HOPELESS_GAP, 0)

    def answer(self, run: Run, sub_run: Run) -> Indices | None:
        """From a share of a round of `run`; None unless it is near the best. Pruning may outlast the round."""
        if not (share := self.share(sub_run)):
            return None
        self._is_tried, problem = True, run.problem
        [seeds] = side_by_side([self._search.improve], share_out(sub_run, share, 1))
        if seeds is None:
            return None
        seeds = prune(run, seeds) if problem.target else seeds
        score = problem.score(seeds, sub_run.count_and_offer(seeds))
        self._best = score if problem.is_better(score, self._best) else self._best
        return seeds if sub_run.gap_of(score) < HOPELESS_GAP else None
