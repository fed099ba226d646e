"""Letting a breeder run for as long as a run allows."""

from collections.abc import Callable, Iterator

from dltm_gpu.backends.course import Breeder, Course, Standing
from dltm_gpu.search.pace import STEPS_A_ROUND, Pace
from dltm_gpu.search.run import Run

GENERATIONS_A_LOOK = 8


def standings(
    run: Run, breeder: Breeder, course: Course, pace: Pace, temperature: Callable[[], float]
) -> Iterator[Standing]:
    """One after every few generations, until less than a generation is left or the pace changes."""
    before, level = course.standing[0], pace.level
    while not run.over() and (count := min(GENERATIONS_A_LOOK, run.mutations_left() // course.children)):
        since = run.seconds()
        now = breeder.breed(count, temperature(), run.cut_short, run.halt)
        generations, evaluations = (int(now[name] - before[name]) for name in ("generation", "evaluations"))
        run.spend(generations * course.children, evaluations)
        pace.note((run.seconds() - since) / count, (run.time_limit or 0) / STEPS_A_ROUND)
        yield (before := now)
        if pace.level != level:
            return
