"""Running parts of a search side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial
from typing import Any, TypeVar

import numpy as np

from dltm_gpu.backends.protocol import Backend
from dltm_gpu.backends.team import devices_of, members_of, without_rivals
from dltm_gpu.search.limits import Limits
from dltm_gpu.search.run import Run, SubRun
from dltm_gpu.search.settings import Mailbox, Settings

Outcome = TypeVar("Outcome")
Part = TypeVar("Part", bound=Limits)
Search = Callable[[Run, Settings], None]


def share_out(run: Limits, share: float, count: int) -> list[Any]:
    """Runs that together take a share of what is left of the limits."""
    seconds = None if run.time_limit is None else share * run.seconds_left()
    if run.mutation_limit is None:
        return [run.part(seconds, None) for _ in range(count)]
    each, extra = divmod(min(run.mutations_left(), 1 + int(share * run.mutations_left())), count)
    return [run.part(seconds, each + (sub_run < extra)) for sub_run in range(count)]


def side_by_side(jobs: Sequence[Callable[[Part], Outcome]], sub_runs: Sequence[Part]) -> list[Outcome]:
    """Run each job on its run, and hand in their answers in a fixed order, even if one of them fails."""
    try:
        if len(jobs) == 1:
            return [jobs[0](sub_runs[0])]
        with ThreadPoolExecutor(len(jobs)) as pool:
            futures = [pool.submit(job, sub_run) for job, sub_run in zip(jobs, sub_runs, strict=True)]
            if wait(futures, return_when=FIRST_EXCEPTION).not_done:
                for sub_run in sub_runs:
                    sub_run.stop("failed")
        return [future.result() for future in futures]
    finally:
        for sub_run in sub_runs:
            sub_run.hand_in()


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
        jobs = [lambda sub_run, own=own: search(sub_run, *own) for own in zip(members, streams, strict=True)]
        side_by_side(jobs, share_out(run, 1, len(jobs)))


def beside_the_gpus(run: Run, settings: Settings, on_threads: Search, on_a_gpu: Search) -> None:
    """Each GPU has rounds of its own and swaps answers by post, so that no thread waits for it.

    A run by mutations must repeat, so there `on_threads` gets the GPUs as workers in its own rounds.
    """
    gpus = devices_of(settings.backend)
    if not gpus or run.mutation_limit is not None:
        return on_threads(run, settings)
    mailbox = settings.mailbox or Mailbox(0, int(settings.rng.integers(2**32)))
    sub_runs = [*share_out(run, 1, 1), *(_WhileItWorks(run, gpu) for gpu in gpus)]

    def lead(sub_run: SubRun) -> None:
        on_threads(sub_run, settings._replace(backend=None, mailbox=mailbox, is_paced=False))
        for own in sub_runs:
            own.stop(sub_run.stopped or "finished")

    jobs: list[Callable[[SubRun], None]] = [lead]
    for gpu, rng in zip(gpus, settings.rng.spawn(len(gpus)), strict=True):
        own = settings._replace(threads=1, backend=gpu, rng=rng, mailbox=mailbox.branch(), bounder=None)
        jobs.append(partial(on_a_gpu, settings=own))  # type: ignore[call-arg]
    with without_rivals(gpus):
        side_by_side(jobs, sub_runs)
    return run.stop("time") if sub_runs[0].stopped == "time" else None


class _WhileItWorks(SubRun):
    """The CPU does not take over from this GPU if it fails: the cores are taken."""

    def __init__(self, run: Run, gpu: Backend) -> None:
        super().__init__(run, run.time_limit and run.seconds_left(), None)
        self._gpu = gpu

    def cut_short(self) -> bool:
        return self._gpu.name == "cpu" or super().cut_short()
