"""The two classic models by reverse sampling, after Borgs et al. (2014) and Tang et al. (2018).

There a cascade is the same as if each vertex listened to some neighbours, drawn by weight. So a vertex is
active just if a walk back from it meets a seed, and the best seeds are those that meet most random walks.
"""

import math
from contextlib import closing
from functools import partial

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.model.graph import indices, without
from dltm_gpu.model.problem import Problem
from dltm_gpu.search.records import Guarantee
from dltm_gpu.search.run import Run
from dltm_gpu.search.sampling.cover import Cover, greedy_cover
from dltm_gpu.search.sampling.fixed import filled, influence_of, offer_a_first_answer
from dltm_gpu.search.sampling.judge import Judge
from dltm_gpu.search.sampling.search import sampled
from dltm_gpu.search.sampling.walks import Walks
from dltm_gpu.search.settings import Settings
from dltm_gpu.search.team import share_out, side_by_side

FIRST_WALKS = 2**14
WALKS_A_SEED, BRANCHING_WALKS_A_SEED = 3000, 2000
"""Without a limit, sampling ends once each seed meets about so many walks. Those that branch are dearer."""
MOST_GROWTH = 64
SHARE_FOR_WALKS = 0.25
"""Of the limit for a coverage, which goes on with the search on draws."""
CHECKED_WALKS = 2**17
PROBABILITY = 0.99
MOST_STAGES = 64


def classic(run: Run, settings: Settings) -> None:
    problem = run.problem
    offer_a_first_answer(run, settings.start, influence_of(problem))
    walks = Walks(problem, settings.threads, settings.rng)
    if not problem.target:
        cover = _sample(run, walks, open_ended=run.time_limit is not None or run.mutation_limit is not None)
        _offer_with_guarantee(run, walks, cover)
        return
    [cover] = side_by_side(
        [partial(_sample, walks=walks, open_ended=False)], share_out(run, SHARE_FOR_WALKS, 1)
    )
    del walks
    ranking = indices(np.concatenate([cover.seeds, without(np.flatnonzero(problem.allowed), cover.seeds)]))
    with closing(CpuBackend(problem.graph, settings.threads)) as cpu:
        judge = Judge(problem, settings.backend or cpu, settings.rng)
        judge.shortest_prefix(run, ranking, _needed(problem, cover))
    sampled(run, settings)


def _sample(run: Run, walks: Walks, open_ended: bool) -> Cover:
    """Add walks in stages. An `open_ended` search uses up its limit, or the memory."""
    wanted, a_seed = FIRST_WALKS, BRANCHING_WALKS_A_SEED if walks.branches else WALKS_A_SEED
    for _ in range(MOST_STAGES):
        since = run.seconds()
        walks.extend(run, wanted - walks.count)
        cover = greedy_cover(run.problem, walks)
        size = _needed(run.problem, cover)
        enough = walks.count * a_seed * size / max(cover.met[size], 1)
        # A stage also indexes the earlier walks, but takes no longer for each walk than the last did.
        affordable = 0.7 * walks.count * run.seconds_left() / (run.seconds() - since)
        wanted = int(min(max(enough, 4 * walks.count * open_ended), MOST_GROWTH * walks.count, affordable))
        if run.over() or walks.is_full or wanted < 1.5 * walks.count:
            break
    return cover


def _needed(problem: Problem, cover: Cover) -> int:
    """How many of the greedy seeds the goal takes, going by the mean."""
    met = cover.walks * problem.enough_value / problem.total_value
    return min(int(np.searchsorted(cover.met, met)), len(cover.seeds))


def _offer_with_guarantee(run: Run, walks: Walks, cover: Cover) -> None:
    """The bounds are those of Tang, Tang, Xiao and Yuan, each holding at all stages at once."""
    problem, influence = run.problem, influence_of(run.problem)
    greedy, lone = cover.seeds, np.concatenate([problem.required, cover.strongest])
    candidates = [filled(problem, greedy, influence), run.answer()]
    if problem.costs is not None:
        candidates.append(filled(problem, lone, influence))
    checked = min(CHECKED_WALKS, max(cover.walks, 1024))
    met = walks.fresh_ones_meeting(candidates, checked)
    run.offer(candidates[int(np.argmax(met))], round(problem.total_value * max(met) / checked, 2))
    risk = math.log(2 * MOST_STAGES / (1 - PROBABILITY))
    at_least = ((math.sqrt(max(met) + 2 * risk / 9) - math.sqrt(risk / 2)) ** 2 - risk / 18) / checked
    at_most = (math.sqrt(cover.most_possible + risk / 2) + math.sqrt(risk / 2)) ** 2 / max(cover.walks, 1)
    run.guarantee = Guarantee(math.floor(1000 * max(at_least, 0) / min(at_most, 1)) / 1000, PROBABILITY)
