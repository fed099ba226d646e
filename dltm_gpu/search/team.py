"""Running parts of a search side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from dltm_gpu.backends.protocol import Backend
from dltm_gpu.backends.team import members_of
from dltm_gpu.search.run import Leg, Run
from dltm_gpu.search.settings import Settings

Outcome = TypeVar("Outcome")


def share_out(run: Run, share: float, count: int) -> list[Leg]:
    """Legs that together take a share of what is left of the limits."""
    seconds = None if run.time_limit is None else share * run.seconds_left()
    if run.mutation_limit is None:
        return [Leg(run, seconds, None) for _ in range(count)]
    each, extra = divmod(min(run.mutations_left(), 1 + int(share * run.mutations_left())), count)
    return [Leg(run, seconds, each + (leg < extra)) for leg in range(count)]


def side_by_side(jobs: Sequence[Callable[[Leg], Outcome]], legs: list[Leg]) -> list[Outcome]:
    """Run each job on its leg, and hand in their answers in a fixed order, even if one of them fails."""
    try:
        if len(jobs) == 1:
            return [jobs[0](legs[0])]
        with ThreadPoolExecutor(len(jobs)) as pool:
            futures = [pool.submit(job, leg) for job, leg in zip(jobs, legs, strict=True)]
            if wait(futures, return_when=FIRST_EXCEPTION).not_done:
                for leg in legs:
                    leg.stop("failed")
        return [future.result() for future in futures]
    finally:
        for leg in legs:
            leg.hand_in()


def on_each_member(
    run: Run, settings: Settings, search: Callable[[Run, Backend, np.random.Generator], None]
) -> None:
    """One search for each GPU, or one on the CPU. Those that end with their GPU are begun again elsewhere."""
    assert settings.backend
    while not run.over():
        members = members_of(settings.backend)
        if len(members) == 1:
            search(run, members[0], settings.rng)
            continue
        streams = settings.rng.spawn(len(members))
        jobs = [lambda leg, own=own: search(leg, *own) for own in zip(members, streams, strict=True)]
        side_by_side(jobs, share_out(run, 1, len(jobs)))
