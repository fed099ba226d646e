"""From a first answer, and each group's own, to the search for the goal."""

from dltm_gpu.questions.groups.coverage import cover_each
from dltm_gpu.questions.groups.limits import spend_in_each
from dltm_gpu.questions.groups.subproblems import Search, are_many, solved_apart
from dltm_gpu.search.run import Run
from dltm_gpu.search.settings import Settings

LOOSE, MIXED = 0.02, 0.5
"""The shares of the arcs that cross, up to which the groups are hardly joined; and worth solving apart."""


def within_quotas(run: Run, settings: Settings, search: Search) -> None:
    """`search` is the one for the same problem without quotas."""
    problem = run.problem
    assert problem.quotas
    crossing = len(problem.quotas.groups.crossing(problem.graph)[0]) / max(len(problem.graph.out_head), 1)
    starts = [settings.start]
    if crossing < MIXED and not are_many(run, settings.threads):
        starts.append(solved_apart(run, 0.7 if crossing < LOOSE else 0.25, search, settings))
    (cover_each if problem.target else spend_in_each)(run, settings, search, starts, crossing >= LOOSE)
