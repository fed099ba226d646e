"""Running an algorithm on a question."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from dltm_gpu.base.memory import trim_heap
from dltm_gpu.model.problem import Problem
from dltm_gpu.proof.enumeration import enumerate_sets
from dltm_gpu.search.adjusting import shed_to_fit
from dltm_gpu.search.reductions import ReducedProblem, reduce
from dltm_gpu.search.run import Run, SubRun
from dltm_gpu.search.settings import BOUNDING_SHARE, LARGE, Settings
from dltm_gpu.solving import warm_up
from dltm_gpu.solving.context import Context, RemoteSearch
from dltm_gpu.solving.outright import best_of_all
from dltm_gpu.solving.plan import Bounder, SearchPlan, bounder_for, first_bound, plan_for
from dltm_gpu.solving.posing import Question
from dltm_gpu.solving.recount import recounted
from dltm_gpu.solving.solution import Solution

SHARE_FOR_REDUCING = 0.15
SLOW_TO_BOUND = 1_000_000
"""Vertices and arcs."""
ENUMERATED_A_SECOND = 2e8
"""Sets × vertices and arcs. Where there are so few sets, `auto` tries them all first."""


def find_seeds(question: Question, context: Context) -> Solution:
    searched, remote = question.problem.valued_at_cost(), context.remote
    with closing(plan_for(searched, context)) as plan:
        run = _try_all(question) if plan.is_outright else _warm_and_search(question, searched, plan, context)
    solution = recounted(question, plan, run)
    if remote and remote.threads:
        return replace(solution, threads=remote.threads, backend=remote.backend)
    return solution


def warm_up_for(problem: Problem, context: Context) -> None:
    """Test the GPUs and compile ahead, where the search will be one of many that share a clock."""
    with closing(plan_for(problem, context)) as plan:
        if not plan.is_outright:
            context.warm_up(warm_up.parts_for(plan, problem))


def _try_all(question: Question) -> Run:
    run = Run(question.problem)
    seeds, tried = best_of_all(question)
    run.spend(0, tried)
    run.count_and_offer(seeds)
    run.prove(int(run.best or 0))
    return run


def _warm_and_search(question: Question, searched: Problem, plan: SearchPlan, context: Context) -> Run:
    """The search does not wait for the bound's code."""
    bounder = bounder_for(plan, searched, lambda: compiling.is_ready(warm_up.bound))
    parts, later = warm_up.parts_for(plan, searched), warm_up.bound if bounder else None
    with context.warming_up(parts, later) as compiling:
        if context.remote:
            with context.off_the_clock():
                context.remote.prepare(searched)
        run = _search(question, searched, plan, bounder, context)
    if bounder and bounder.is_late and run.stopped != "optimal":
        run.notices.append("The code for a tighter bound was still being compiled. Later runs will have it.")
    return run


def _search(
    question: Question, searched: Problem, plan: SearchPlan, bounder: Bounder | None, context: Context
) -> Run:
    search_here, within_quotas = plan.row.load(), question.within_quotas if searched.quotas else None
    if within_quotas and not plan.row.proves:
        search_here = partial(within_quotas, search=search_here)

    def search(settings: Settings) -> None:
        if plan.row.bounds and not (run.problem.target or run.problem.uncertainty):
            enumerate_sets(run, plan.threads, ENUMERATED_A_SECOND * run.planned_seconds(1))
        if context.remote and run.stopped != "optimal":
            _search_remotely(context.remote, run, settings)
        if not context.remote or not run.over() or run.seeds is None:
            search_here(run, settings)

    until = context.seconds() + SHARE_FOR_REDUCING * ((plan.time or math.inf) - context.seconds())
    start = shed_to_fit(searched, question.start[searched.allowed[question.start]])
    kernel = reduce(searched, lambda: not plan.row.reduces or context.seconds() > until)
    if kernel.problem and kernel.problem is not searched:
        plan.move_to(kernel.problem.graph, context)
    if searched.graph.n > LARGE:
        trim_heap()
    run = Run(kernel.problem or searched, plan.time, plan.mutations, context.seconds())
    run.trusts_bounds = not searched.quotas or searched.quotas.are_exact
    if kernel.problem:
        settings = plan.settings(
            start if kernel.problem is searched else kernel.project(start),
            np.random.default_rng(question.options.rng),
            weights=question.instance.weights,
            parts=kernel.parts,
            bounder=bounder,
            within_quotas=within_quotas,
        )
        context.watch(
            run,
            partial(_search_with_a_bound, search, run, settings),
            lambda: None if run.best is None else question.unit.amount(kernel.offset + run.best),
        )
    _lift(run, kernel, searched)
    return run


def _search_remotely(remote: RemoteSearch, run: Run, settings: Settings) -> None:
    """This machine only carries the mail, so it has time for the bound."""
    with ThreadPoolExecutor(1) as pool:
        sub_run = SubRun(run, BOUNDING_SHARE * (run.time_limit or 0), None)
        bounding = pool.submit(settings.bounder or (lambda _: False), sub_run)
        try:
            remote.search(run, settings)
        finally:
            sub_run.stop("finished")
    bounding.result()


def _lift(run: Run, kernel: ReducedProblem, problem: Problem) -> None:
    """Turn the run on a kernel into one on the whole problem."""
    if kernel.problem is None:
        run.prove(kernel.offset)
        run.count_and_offer(kernel.settled)
    elif kernel.problem is not problem:
        assert run.best is not None
        run.problem, run.seeds = problem, kernel.lift(run.answer())
        run.best += kernel.offset
        run.bound = None if run.bound is None else run.bound + kernel.offset
        run.history = [step._replace(best=step.best + kernel.offset) for step in run.history]
        run.proofs = [proof._replace(bound=proof.bound + kernel.offset) for proof in run.proofs]


def _search_with_a_bound(search: Callable[[Settings], None], run: Run, settings: Settings) -> None:
    with ThreadPoolExecutor(1) as pool:
        bounding = pool.submit(lambda: run.prove(first_bound(run.problem)))
        # On a large network the bound takes seconds. A run without a clock must repeat, so it waits.
        if run.time_limit is None or settings.threads <= 1 or run.problem.graph.elements <= SLOW_TO_BOUND:
            bounding.result()
        search(settings)
    bounding.result()
