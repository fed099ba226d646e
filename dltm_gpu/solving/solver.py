"""Running an algorithm on a problem, and recounting its answer."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from time import perf_counter

import numpy as np

from dltm_gpu.base.errors import DltmError, cause_of
from dltm_gpu.base.halt import Halted
from dltm_gpu.base.wording import option
from dltm_gpu.model.activation import Activation
from dltm_gpu.model.graph import Indices, indices
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.measures import Measure, as_amount
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.pruning import prune
from dltm_gpu.search.reductions.kernel import Kernel
from dltm_gpu.search.reductions.reduce import reduce
from dltm_gpu.search.run import Leg, Run
from dltm_gpu.search.settings import BOUNDING_SHARE, Settings
from dltm_gpu.solving.bounding import bounder_for, first_bound
from dltm_gpu.solving.elsewhere import Elsewhere
from dltm_gpu.solving.expectation import rounding_notices
from dltm_gpu.solving.options import DEFAULT_SAMPLES, Options
from dltm_gpu.solving.rehearsal import rehearse
from dltm_gpu.solving.setup import Setup, set_up
from dltm_gpu.solving.solution import Progress, Solution
from dltm_gpu.solving.supervision import supervise

SHARE_FOR_REDUCING = 0.15
SLOW_TO_BOUND = 1_000_000
"""Vertices and arcs."""


def find_seeds(
    instance: Instance,
    problem: Problem,
    start: Indices,
    options: Options,
    report: Callable[[Progress], None],
    elsewhere: Elsewhere | None = None,
) -> Solution:
    assert options.rng is not None
    searched, unit = problem.valued_at_cost(), _unit(instance, problem)

    def report_search() -> None:
        best = None if run.best is None else unit.amount(kernel.offset + run.best)
        report(Progress("searching", best, run.evaluations, run.seconds(), run.done()))

    def search(run: Run, settings: Settings) -> None:
        if elsewhere:
            _search_elsewhere(elsewhere, run, settings)
        if not elsewhere or not run.over() or run.seeds is None:
            search_here(run, settings)

    with closing(set_up(replace(options, backend="cpu") if elsewhere else options, searched.graph)) as setup:
        bounder = bounder_for(setup, searched)
        rehearse(setup, searched, lambda: report(Progress("compiling", None, 0, 0.0, 0.0)), bool(bounder))
        if elsewhere:
            elsewhere.prepare(searched)
        search_here, rng, since = setup.row.load(), np.random.default_rng(options.rng), perf_counter()
        until = since + SHARE_FOR_REDUCING * (setup.time or math.inf)
        kernel = reduce(searched, lambda: not setup.row.reduces or perf_counter() > until)
        if kernel.problem and kernel.problem is not searched:
            setup.move_to(kernel.problem.graph, options)
        run = Run(kernel.problem or searched, setup.time, setup.mutations, perf_counter() - since)
        if kernel.problem:
            start = start if kernel.problem is searched else kernel.project(start)
            settings = Settings(
                start,
                setup.threads,
                setup.backend,
                setup.children,
                setup.beta,
                instance.weights,
                rng,
                kernel.parts,
                bounder=bounder,
            )
            supervise(run, lambda: _search_safely(search, run, settings), report_search)
    _lift(run, kernel, searched)
    solution = _solution(instance, problem, setup, run, options)
    if elsewhere and elsewhere.threads:
        return replace(solution, threads=elsewhere.threads, backend=elsewhere.backend)
    return solution


def _search_elsewhere(elsewhere: Elsewhere, run: Run, settings: Settings) -> None:
    """This machine only carries the mail, so it has time for the bound."""
    with ThreadPoolExecutor(1) as pool:
        leg = Leg(run, BOUNDING_SHARE * (run.time_limit or 0), None)
        bounding = pool.submit(settings.bounder or (lambda _: None), leg)
        try:
            elsewhere.search(run, settings)
        finally:
            leg.stop("finished")
    bounding.result()


def _lift(run: Run, kernel: Kernel, problem: Problem) -> None:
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


def _unit(instance: Instance, problem: Problem) -> Measure:
    """That of the problem's score."""
    return instance.costs if problem.target else instance.values


def _search_safely(search: Callable[[Run, Settings], object], run: Run, settings: Settings) -> None:
    """Whatever fails, an answer that was found before is kept."""
    try:
        with ThreadPoolExecutor(1) as pool:
            bounding = pool.submit(lambda: run.prove(first_bound(run.problem)))
            if not _bounds_beside(run, settings):
                bounding.result()
            search(run, settings)
        bounding.result()
    except Halted:
        pass
    except Exception as error:
        if run.seeds is None or os.environ.get("DLTM_DEBUG"):
            raise
        run.notices.append(f"The search failed, and this is its best answer until then. {cause_of(error)}")
        run.stop("failed", overrule=True)


def _bounds_beside(run: Run, settings: Settings) -> bool:
    """On a large network the bound takes seconds. A run without a clock must repeat, so it waits."""
    return run.time_limit is not None and settings.threads > 1 and run.problem.graph.elements > SLOW_TO_BOUND


def _solution(instance: Instance, problem: Problem, setup: Setup, run: Run, options: Options) -> Solution:
    seeds, unit = _final_seeds(run), _unit(instance, problem)
    given = Activation(instance.until(options.deadline), seeds)
    certain = problem.with_thresholds(problem.uncertainty.ranges.top) if problem.uncertainty else problem
    value = certain.score(seeds, active_value(certain.graph, seeds))
    if problem is certain and problem.is_better(run.best, value):
        raise DltmError(
            f"The answer of {setup.algorithm} failed its recount. This is a bug: please report it."
        )
    if problem is certain and run.bound is not None and problem.is_better(value, run.bound):
        raise DltmError(f"The answer of {setup.algorithm} beats its bound. This is a bug: please report it.")
    optimal = value is not None and value == run.bound
    # A mean can meet the bound on the draws that were tried, and prove nothing.
    stopped = None if run.stopped == "optimal" and not optimal else run.stopped
    costs_ignored = (
        f"With {option('k')} the costs are only reported. To choose by them, give {option('budget')}."
    )
    return Solution(
        seeds=instance.labels_of(seeds),
        active=given.active,
        cost=given.cost,
        value=given.value,
        k=problem.k,
        budget=None if options.most_cost is None else as_amount(options.most_cost),
        target=problem.target and instance.values.amount(problem.target),
        bound=None if run.bound is None else unit.amount(run.bound),
        optimal=optimal,
        algorithm=setup.algorithm,
        backend=setup.backend.name if setup.backend else "cpu",
        threads=setup.threads,
        batch=setup.children,
        rng=int(options.rng or 0),
        mutations=run.mutations,
        evaluations=run.evaluations,
        seconds=run.seconds(),
        stopped=stopped or "finished",
        history=tuple(step._replace(best=unit.amount(step.best)) for step in run.history),
        bound_history=tuple(proof._replace(bound=unit.amount(proof.bound)) for proof in run.proofs),
        notices=(
            *([costs_ignored] if problem.k and not instance.costs.is_even else []),
            *setup.notices,
            *(setup.backend.notices if setup.backend else ()),
            *run.notices,
            *rounding_notices(instance, options.width),
        ),
        uncertainty=options.width,
        samples=None if options.width is None else int(options.samples or DEFAULT_SAMPLES),
        confidence=options.chance,
        deadline=None if options.deadline is None else int(options.deadline),
        guarantee=run.guarantee,
    )


def _final_seeds(run: Run) -> Indices:
    """The best seeds in file order. Where fewer do all that can be done, k is filled and a budget saved."""
    seeds = run.answer()
    if run.problem.budget and run.best == run.bound and not run.problem.uncertainty:
        cheapest = replace(run.problem, budget=None, target=run.bound)
        seeds = prune(Run(cheapest, run.time_limit and max(run.seconds_left(), 0.1 * run.time_limit)), seeds)
    missing = (run.problem.k or len(seeds)) - len(seeds)
    spare = run.problem.allowed.copy()
    spare[seeds] = False
    return indices(np.union1d(seeds, np.flatnonzero(spare)[:missing]))
