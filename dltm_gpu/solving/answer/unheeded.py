"""Notices of what was given but had no effect, or one that the caller would not expect."""

from collections.abc import Iterator

from dltm_gpu.base.wording import option
from dltm_gpu.search.run import Run
from dltm_gpu.solving.algorithms import Use
from dltm_gpu.solving.bounding import is_worth_tightening
from dltm_gpu.solving.posing import Question
from dltm_gpu.solving.setup import Setup


def unheeded(question: Question, setup: Setup, run: Run) -> Iterator[str]:
    options, problem, start, row = question.options, question.problem, question.start, setup.row
    if problem.k and not question.instance.costs.is_even:
        yield f"With {option('k')} the costs are only reported. To choose by them, give {option('budget')}."
    if not problem.target and (
        problem.cost_of(start) > problem.most_cost or not problem.allowed[start].all()
    ):
        yield (
            f"The seeds of {option('start')} are beyond {option(options.goal)}, so the search began without "
            "those that were missed least."
        )
    search = "The classic model's search" if problem.uncertainty and row.use is Use.NONE else setup.algorithm
    on_threads_alone = problem.uncertainty and row.use is Use.BESIDE and not setup.backend
    if options.batch is not None and (row.use in (Use.NONE, Use.SWEEPS) or on_threads_alone):
        where = " under uncertainty without a GPU" * bool(on_threads_alone)
        yield f"{search} has no batches{where}, so {option('batch')} had no effect."
    if options.mutations is not None and row.use is Use.NONE and not problem.uncertainty:
        yield f"{search} makes no mutations, so {option('mutations')} had no effect."
    if options.mutations is None or run.stopped == "optimal":
        return
    if row.proves and run.stopped == "mutations":
        yield f"The mutations ran out before a proof was found. Leave out {option('mutations')} to go on."
    elif is_worth_tightening(setup, problem):
        yield f"With {option('mutations')} the bound is a rough one. For a tighter one, leave that out."
