"""The rule, again and again. Each time it prefers the vertices whose neighbours were active early before.

So the cascade learns to grow in one piece, with a short border, and little of its weight goes to waste. The
rule's numbers are tuned on the way, by pairs of trials on either side of them.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from dltm_gpu.base.jit import compiled
from dltm_gpu.model.graph import Floats, Indices, Integers
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.adjusting import prune
from dltm_gpu.search.iterated.rule import WEAK_NEIGHBOUR, Board, Rule, Singles, follow, new_board, scale_of
from dltm_gpu.search.run import Run
from dltm_gpu.search.team import share_out, side_by_side

FIRST_RULES = Rule(0, 1.5, 0), WEAK_NEIGHBOUR, Rule(0.5, 3, 0), Rule(0, 0, 0.25)
FIRST_GUIDANCE = 0.09
"""By what share a score falls with each standard deviation of lateness."""
FLOORS, CEILINGS = np.array([0.1, 0.2, 0.1, 0.003]), np.array([100, 100, 100, 2])
"""For the rule's numbers and the guidance. Each changes by shares of itself plus its floor."""
TRIAL_SHARE, STEP_SHARE = 0.3, 0.15
BLENDS, OWN_SHARE = 2, 0.15
"""So often is each vertex's time mixed with its tails' and then its heads', of which it keeps that share."""
NEW_SHARE = 0.5
"""Of the last order in the lateness, beside all earlier ones."""
MOST_DEVIATIONS, VERTICES_A_MUTATION = 4, 4

MOST_SHARE = 0.85
"""Of a round."""
HOPELESS_GAP = 0.015
LEAST_PRUNED = 0.001
OTHERS_FIRST = 0.15
"""After its first try, the other searches get this share of the limit to show what they can do."""


class IteratedGreedy:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng, self._scale = problem, rng, scale_of(problem, rng)
        self._untried = [np.array([*rule, FIRST_GUIDANCE]) for rule in FIRST_RULES]
        self._numbers, self._lateness = self._untried[0], np.zeros(problem.graph.n, np.float32)
        self._best: float | None = None

    def improve(self, run: Run, threads: int = 1) -> Indices | None:
        """Until the run is over. Returns its own best seeds, unless an earlier call had as good ones."""
        problem, found, boards = self._problem, None, [new_board(self._problem) for _ in range(2)]
        with ThreadPoolExecutor(min(threads, len(boards))) as pool:
            while not run.over():
                signs, scores = self._rng.choice([-1, 1], len(FLOORS)), []
                pair = self._untried[:2] or [self._moved(side * TRIAL_SHARE * signs) for side in (1, -1)]
                trials = list(pool.map(partial(self._try, run), boards, pair))
                for numbers, (seeds, value, _) in zip(pair, trials, strict=True):
                    run.spend(min(1 + problem.graph.n // VERTICES_A_MUTATION, run.mutations_left()), 1)
                    scores.append(score := problem.score(seeds, value))
                    if problem.is_better(score, self._best):
                        self._best, found = score, seeds
                        self._numbers = numbers if self._untried else self._numbers
                        run.offer(seeds, value)
                side = problem.is_better(*scores) - problem.is_better(*scores[::-1])
                self._numbers = self._numbers if self._untried else self._moved(side * STEP_SHARE * signs)
                del self._untried[:2]
                for _, _, lateness in trials[:: -1 if side > 0 else 1]:  # The better one last.
                    self._lateness += NEW_SHARE * (lateness - self._lateness)
        return found

    def _moved(self, shares: Floats) -> Floats:
        return np.clip((self._numbers + FLOORS) * np.exp(shares) - FLOORS, 0, CEILINGS)

    def _try(self, run: Run, board: Board, numbers: Floats) -> tuple[Indices, int, Singles]:
        """The seeds, their Φ, and how late each vertex and its neighbours were active."""
        problem, graph, (*rule, guidance) = self._problem, self._problem.graph, numbers.tolist()
        scale = self._scale * np.exp(np.float32(-guidance) * self._lateness)
        seeds, order = follow(problem, board, Rule(*rule), scale, problem.required, run.halt)
        times, blended = np.ones((2, graph.n), np.float32)
        times[order] = np.linspace(0, 1, len(order), endpoint=False, dtype=np.float32) ** 2
        for _ in range(BLENDS):
            _blend(graph.in_start, graph.in_tail, graph.in_weight, times, blended)
            _blend(graph.out_start, graph.out_head, graph.out_weight, blended, times)
        deviations = (times - times.mean()) / (times.std() + np.float32(1e-9))
        return seeds, int(graph.value[order].sum()), np.clip(deviations, -MOST_DEVIATIONS, MOST_DEVIATIONS)


@compiled
def _blend(start: Indices, ends: Indices, weights: Integers, times: Singles, blended: Singles) -> None:
    for vertex, own in enumerate(times):
        total = weight = 0.0
        for arc in range(start[vertex], start[vertex + 1]):
            total, weight = total + weights[arc] * times[ends[arc]], weight + weights[arc]
        blended[vertex] = OWN_SHARE * own + (1 - OWN_SHARE) * (total / weight if weight else own)


class IterationScheduler:
    """The default solver's use of it: a first try, and then as long as it keeps up with the best."""

    def __init__(self, run: Run, first: Indices, is_alone: bool, rng: np.random.Generator) -> None:
        """`first` is the plain rule's answer. Where it `is_alone`, nothing searches beside it."""
        self._search, self._is_alone = IteratedGreedy(run.problem, rng.spawn(1)[0]), is_alone
        self._best, self._resumes = run.problem.score(first, active_value(run.problem.graph, first)), 0.0
        self._prunes = bool(run.problem.target)

    def first_try(self, run: Run, share: float, threads: int) -> Indices | None:
        seeds = self.answer(run, run, share, threads)
        self._resumes = run.done() + OTHERS_FIRST * self._is_alone
        return seeds

    def share(self, run: Run) -> float:
        """Of the next round."""
        return MOST_SHARE * max(1 - run.gap_of(self._best) / HOPELESS_GAP, 0) * (run.done() >= self._resumes)

    def answer(self, run: Run, sub_run: Run, share: float, threads: int) -> Indices | None:
        """From a share of a round of `run`; None unless it is near the best. Pruning may outlast it."""
        problem = run.problem
        [seeds] = side_by_side([partial(self._search.improve, threads=threads)], share_out(sub_run, share, 1))
        if seeds is None:
            return None
        if self._prunes:
            before, seeds = problem.cost_of(seeds), prune(run, seeds)
            self._prunes = problem.cost_of(seeds) < (1 - LEAST_PRUNED) * before
        score = problem.score(seeds, sub_run.count_and_offer(seeds))
        self._best = score if problem.is_better(score, self._best) else self._best
        return seeds if sub_run.gap_of(score) < HOPELESS_GAP else None
