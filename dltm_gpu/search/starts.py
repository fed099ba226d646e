"""Greedy starts. No score wins on every network, so there are four."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from dltm_gpu.base.halt import Halt, halted
from dltm_gpu.base.jit import compiled, helper
from dltm_gpu.cascades.growth import Growth, grow, grown_from, has_reached, value_of
from dltm_gpu.model.graph import Floats, Indices, Integers, Longs, indices
from dltm_gpu.search.adjusting import complete_by_score, pruned
from dltm_gpu.search.gain import Worth, cascade_gain, one_hop_gain, worth_of
from dltm_gpu.search.iterated.rule import WEAK_NEIGHBOUR, follow, new_board, scale_of
from dltm_gpu.search.run import Run, SubRun
from dltm_gpu.search.team import side_by_side

RULES = ("degree", "one hop", "weak neighbour", "cascade")
CASCADE_ARCS = 2000
"""How far the "cascade" rule follows a vertex's cascade."""
LARGE = 2_000_000
SHARE_FOR_STARTS = 0.3
MANY_SEEDS = 10_000
"""Annealing sheds the idle ones among so many sooner than pruning does, and breeding changes too few."""


class Scoring(NamedTuple):
    """A vertex scores `scale` × (`own` + its gain in `worth`)."""

    threshold: Integers
    reach: int
    scale: Floats
    own: Worth
    worth: Worth
    cost: Longs
    has_values: bool
    latest: Floats
    """Each vertex's score when it was last computed."""


def greedy_starts(run: Run, start: Indices, threads: int, hurried: bool = False) -> dict[str, Indices]:
    """One answer for each rule that there is time for. They score as if there were no deadline."""
    problem, starts = run.problem, {"degree": greedy_start(run, "degree", start, prunes=False)}
    is_partial = problem.target and not problem.needs_everyone and not problem.graph.has_deadline
    is_bare = hurried and is_partial and len(starts["degree"]) > MANY_SEEDS

    def in_turn(jobs: Mapping[str, Callable[[Run], Indices]], is_needed: bool = False) -> None:
        for first in range(0, len(jobs), threads):
            seconds = run.time_limit and SHARE_FOR_STARTS * run.time_limit - run.seconds()
            if run.cut_short() or (seconds is not None and seconds <= 0 and not is_needed):
                return
            rules = list(jobs)[first : first + threads]
            sub_runs = [SubRun(run, None if is_bare else seconds, None) for _ in rules]
            starts.update(zip(rules, side_by_side([jobs[rule] for rule in rules], sub_runs), strict=True))

    in_turn({rule: partial(greedy_start, rule=rule, seeds=start, prunes=False) for rule in RULES[1:3]}, True)
    if not is_bare:
        cheapest = sorted(starts, key=lambda rule: problem.cost_of(starts[rule])) if problem.target else []
        has_many = bool(cheapest) and len(starts[cheapest[0]]) > MANY_SEEDS
        jobs = {rule: partial(pruned, seeds=starts[rule]) for rule in cheapest[: 1 if has_many else None]}
        in_turn(jobs | {"cascade": partial(greedy_start, rule="cascade", seeds=start, prunes=not has_many)})
    return starts


def greedy_start(run: Run, rule: str, seeds: Indices, prunes: bool = True) -> Indices:
    """Complete `seeds` to an answer under one of `RULES`, pruned if the goal is a coverage."""
    problem, graph = run.problem, run.problem.graph
    scores = problem.per_cost((graph.out_degree() + (not problem.is_plain)) * worth_of(problem))
    if rule == "weak neighbour":
        scale = scale_of(problem, np.random.default_rng(0))
        seeds = follow(problem, new_board(problem), WEAK_NEIGHBOUR, scale, seeds, run.halt)[0]
    elif rule != "degree":
        seeds = choose_greedily(run, rule, seeds, scores)
    seeds, value = complete_by_score(problem, seeds, scores)
    run.offer(seeds, value)
    return pruned(run, seeds) if prunes else seeds


def choose_greedily(run: Run, rule: str, seeds: Indices, scores: Floats) -> Indices:
    """Gains can rise as seeds are added, so all are scored anew whenever the set has grown by a share."""
    problem, graph = run.problem, run.problem.graph
    growth, worth, reach = grown_from(graph, seeds), worth_of(problem), CASCADE_ARCS * (rule == "cascade")
    scale, own = problem.per_cost(1), worth * (not reach and not problem.is_plain)
    scoring = Scoring(graph.threshold, reach, scale, own, worth, problem.cost, problem.has_values, scores)
    is_large = len(graph.out_head) > LARGE
    pace = 2 if is_large else 8
    fewest = 1 + is_large * int(min(problem.most_cost / problem.typical_cost(seeds) / 30, graph.n / 300))
    while value_of(growth) < problem.enough_value and not run.cut_short():
        spare = problem.most_cost - problem.cost_of(seeds)
        candidates = indices(np.flatnonzero(problem.allowed & ~growth.active & (problem.cost <= spare)))
        if not len(candidates):
            break
        _score_all(growth, scoring, candidates, run.halt)
        run.spend(0, len(candidates))
        taken = np.empty(min(fewest + len(seeds) // pace, spare), np.uint32)
        candidates = _best_first(candidates, scores, 2 * len(taken))
        count = _take(growth, scoring, candidates, spare, problem.enough_value, taken)
        seeds = np.concatenate([seeds, taken[:count]])
    return seeds


def _best_first(candidates: Indices, scores: Floats, count: int) -> Indices:
    cutoff = np.sort(scores[candidates])[-min(count, len(candidates))]
    best = candidates[scores[candidates] >= cutoff]
    return best[np.argsort(-scores[best], kind="stable")[:count]]


@compiled
def _score_all(growth: Growth, scoring: Scoring, vertices: Indices, halt: Halt) -> None:
    for vertex in vertices:
        if halted(halt):
            return
        scoring.latest[vertex] = _score(growth, scoring, vertex)


@compiled
def _take(
    growth: Growth, scoring: Scoring, candidates: Indices, spare: int, target: int, taken: Indices
) -> int:
    """Seed the candidates in turn, but skip those whose score has fallen below the last one's."""
    count = 0
    for vertex in candidates:
        if count == len(taken) or has_reached(growth, target):
            break
        if growth.active[vertex] or scoring.cost[vertex] > spare:
            continue
        if count == 0 or _score(growth, scoring, vertex) >= scoring.latest[candidates[-1]]:
            grow(growth, vertex)
            taken[count] = vertex
            count += 1
            spare -= scoring.cost[vertex]
    return count


@helper
def _score(growth: Growth, scoring: Scoring, seed: np.uint32) -> float:
    if scoring.reach:
        own = growth.lack[seed] / scoring.threshold[seed] * scoring.worth[seed]
        gain = cascade_gain(growth, scoring.threshold, scoring.worth, scoring.reach, seed, own)
    elif scoring.has_values:
        gain = one_hop_gain(growth, scoring.worth, seed)
    else:  # One array less to miss in the cache.
        gain = one_hop_gain(growth, None, seed)
    return scoring.scale[seed] * (scoring.own[seed] + gain)
