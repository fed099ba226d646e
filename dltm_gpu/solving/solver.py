"""Running an algorithm on a question."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import partial
from time import perf_counter

import numpy as np

from dltm_gpu.base.errors import cause_of
from dltm_gpu.base.halt import Halted
from dltm_gpu.model.problem import Problem
from dltm_gpu.search.groups.search import within_quotas
from dltm_gpu.search.reductions.kernel import Kernel
from dltm_gpu.search.reductions.reduce import reduce
from dltm_gpu.search.run import Leg, Run
from dltm_gpu.search.settings import BOUNDING_SHARE, Settings
from dltm_gpu.search.shedding import shed_to_fit
from dltm_gpu.solving.answer.recount import recounted
from dltm_gpu.solving.bounding import Bounder, bounder_for, first_bound
from dltm_gpu.solving.elsewhere import Elsewhere
from dltm_gpu.solving.outright import best_of_all, is_tiny
from dltm_gpu.solving.posing import Question
from dltm_gpu.solving.setup import Setup, set_up
from dltm_gpu.solving.solution import Progress, Solution
from dltm_gpu.solving.supervision import supervise
from dltm_gpu.solving.warm_up import parts
from dltm_gpu.solving.warm_up.processes import WarmUp

SHARE_FOR_REDUCING = 0.15
SLOW_TO_BOUND = 1_000_000
"""Vertices and arcs."""

Report = Callable[[Progress], None]


def find_seeds(question: Question, report: Report, elsewhere: Elsewhere | None = None) -> Solution:
    options, searched = question.options, question.problem.valued_at_cost()
    with closing(set_up(replace(options, backend="cpu") if elsewhere else options, searched.graph)) as setup:
        is_outright = _is_outright(setup, searched)
        run = (
            _try_all(question)
            if is_outright
            else _warm_and_search(question, searched, setup, report, elsewhere)
        )
    solution = recounted(question, setup, run, is_outright)
    if elsewhere and elsewhere.threads:
        return replace(solution, threads=elsewhere.threads, backend=elsewhere.backend)
    return solution


def warm_up_for(question: Question, report: Report) -> None:
    """Compile ahead, where the search will be one of many that share a clock."""
    searched = question.problem.valued_at_cost()
    with closing(set_up(question.options, searched.graph)) as setup:
        if not _is_outright(setup, searched):
            warm_up_with(parts.parts_for(setup, searched), setup.threads, report)


def warm_up_with(own: list[parts.Part], threads: int, report: Report) -> None:
    with closing(WarmUp(threads, partial(_report_compiling, report))) as warm_up:
        warm_up.run(own)


def _is_outright(setup: Setup, problem: Problem) -> bool:
    return (setup.row.bounds or setup.row.proves) and is_tiny(problem)


def _report_compiling(report: Report, done: float) -> None:
    report(Progress("compiling", None, 0, 0.0, done))


def _try_all(question: Question) -> Run:
    run = Run(question.problem)
    seeds, tried = best_of_all(question)
    run.spend(0, tried)
    run.count_and_offer(seeds)
    run.prove(int(run.best or 0))
    return run


def _warm_and_search(
    question: Question, searched: Problem, setup: Setup, report: Report, elsewhere: Elsewhere | None
) -> Run:
    """The search does not wait for the bound's code."""
    with closing(WarmUp(setup.threads, partial(_report_compiling, report))) as warm_up:
        bounder = bounder_for(setup, searched, lambda: warm_up.is_ready(parts.bound))
        warm_up.run(parts.parts_for(setup, searched), parts.bound if bounder else None)
        run = _search(question, searched, setup, bounder, report, elsewhere)
    if bounder and bounder.is_late and run.stopped != "optimal":
        run.notices.append("The code for a tighter bound was still being compiled. Later runs will have it.")
    return run


def _search(
    question: Question,
    searched: Problem,
    setup: Setup,
    bounder: Bounder | None,
    report: Report,
    elsewhere: Elsewhere | None,
) -> Run:
    options, unit = question.options, question.unit
    assert options.rng is not None

    def report_search() -> None:
        best = None if run.best is None else unit.amount(kernel.offset + run.best)
        report(Progress("searching", best, run.evaluations, run.seconds(), run.done()))

    def search(run: Run, settings: Settings) -> None:
        if elsewhere:
            _search_elsewhere(elsewhere, run, settings)
        if not elsewhere or not run.over() or run.seeds is None:
            search_here(run, settings)

    if elsewhere:
        elsewhere.prepare(searched)
    start = shed_to_fit(searched, question.start[searched.allowed[question.start]])
    search_here, rng, since = setup.row.load(), np.random.default_rng(options.rng), perf_counter()
    if searched.quotas and not setup.row.proves:
        search_here = partial(within_quotas, search=search_here)
    until = since + SHARE_FOR_REDUCING * (setup.time or math.inf)
    kernel = reduce(searched, lambda: not setup.row.reduces or perf_counter() > until)
    if kernel.problem and kernel.problem is not searched:
        setup.move_to(kernel.problem.graph, options)
    run = Run(kernel.problem or searched, setup.time, setup.mutations, perf_counter() - since)
    run.trusts_bounds = not searched.quotas or searched.quotas.are_exact
    if kernel.problem:
        settings = Settings(
            start if kernel.problem is searched else kernel.project(start),
            setup.threads,
            setup.backend,
            setup.children,
            setup.beta,
            question.instance.weights,
            rng,
            kernel.parts,
            bounder=bounder,
            is_paced=setup.is_paced,
        )
        supervise(
            run,
            partial(search_safely, run, partial(_search_with_a_bound, search, run, settings)),
            report_search,
        )
    _lift(run, kernel, searched)
    return run


def _search_elsewhere(elsewhere: Elsewhere, run: Run, settings: Settings) -> None:
    """This machine only carries the mail, so it has time for the bound."""
    with ThreadPoolExecutor(1) as pool:
        leg = Leg(run, BOUNDING_SHARE * (run.time_limit or 0), None)
        bounding = pool.submit(settings.bounder or (lambda _: False), leg)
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


def _search_with_a_bound(search: Callable[[Run, Settings], object], run: Run, settings: Settings) -> None:
    with ThreadPoolExecutor(1) as pool:
        bounding = pool.submit(lambda: run.prove(first_bound(run.problem)))
        if not _bounds_beside(run, settings):
            bounding.result()
        search(run, settings)
    bounding.result()


def search_safely(run: Run, search: Callable[[], object]) -> None:
    """Whatever fails, an answer that was found before is kept."""
    try:
        search()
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
