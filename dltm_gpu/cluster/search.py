"""One search on all workers of a Dask cluster. This process carries their mail, and keeps the best answer.

Each worker is sent the best set of all, and its neighbour's own. So the traffic grows only as the workers do.
Calls run in the background, since one to a machine that is gone can hang.
"""

import secrets
import threading
import time
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from dltm_gpu.base.errors import DltmError, InputError
from dltm_gpu.base.processes import Job, WorkerLost
from dltm_gpu.base.teamwork import in_the_background
from dltm_gpu.base.wording import option
from dltm_gpu.cluster import dask, remote_worker
from dltm_gpu.cluster.dask import ClusterPool, DaskWorker
from dltm_gpu.cluster.dispatch import Declined
from dltm_gpu.cluster.remote_worker import Letter, News, Order
from dltm_gpu.model.graph import Indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.search.run import Run
from dltm_gpu.search.settings import Settings
from dltm_gpu.search.team import share_out
from dltm_gpu.solving.options import MOST_THREADS, Options

LOOK_SECONDS = 0.05
MAIL_SECONDS, MAILS = (0.1, 2.0), 100
"""The least and the most between two letters, and how many a search should have."""
HOMEWARD_SECONDS = 0.05
"""Workers end so much earlier, for their last answer to arrive."""
GRACE_SECONDS = 1.0
PREPARING_SECONDS = 300


class Cluster:
    def __init__(self, address: str, options: Options) -> None:
        self._address, self._options = address, options
        self._pool = ClusterPool(address, 1, lambda _: None)
        self._prepared: dict[DaskWorker, Future[Any]] = {}
        self._envoys: list[_Envoy] = []
        self._loss, self._has_ended = f"The scheduler at {address} was lost.", False
        self._sending = threading.Lock()
        self.threads = 0

    @property
    def backend(self) -> str:
        return next((envoy.last.backend for envoy in self._envoys if envoy.last.backend != "cpu"), "cpu")

    def prepare(self, problem: Problem) -> None:
        """Returns once the workers are ready."""
        until = time.monotonic() + dask.CONNECT_SECONDS
        while not self._workers(problem):
            if time.monotonic() > until:
                raise InputError(
                    f"The cluster at {self._address} has no worker that takes jobs. "
                    f"Start some with `dask worker {self._address}`, or leave out {option('scheduler')}."
                )
            time.sleep(LOOK_SECONDS)
        until = time.monotonic() + PREPARING_SECONDS
        with suppress(DltmError):  # The search meets that again, and goes on here.
            while self._pool.is_connected() and time.monotonic() < until:
                ready, others = wait(self._prepared.values(), LOOK_SECONDS)
                if not others:
                    break
                if any(not future.result().failure for future in ready):  # The others may join later.
                    until = min(until, time.monotonic() + dask.CONNECT_SECONDS)
                self._workers(problem)
        failures = [future.result().failure for future in self._prepared.values() if future.done()]
        if self._pool.is_connected() and all(failures):
            why = failures[0] if failures else "They are busy with other tasks; try again when they are free."
            raise DltmError(f"No worker at {self._address} can run this search. {why}")

    def search(self, run: Run, settings: Settings) -> None:
        """Until the run is over, or no worker is left."""
        lookout = in_the_background(lambda: self._look_out(run, settings))
        while not (self._is_over(run) or lookout.done()) and self._pool.is_connected():
            wait([lookout], min(LOOK_SECONDS, run.seconds_left()))
        with self._sending:
            self._has_ended = True
        if is_connected := self._pool.is_connected():
            for envoy in self._envoys:
                envoy.recalled.set()
            wait([envoy.errand for envoy in self._envoys], GRACE_SECONDS)
        for envoy in self._envoys:
            envoy.dismiss()
        if not run.over():
            why = lookout.result() if is_connected else self._loss
            run.notices.append(f"{why} This machine did the rest.")

    def close(self) -> None:
        wait([in_the_background(self._pool.close)], GRACE_SECONDS)

    def _is_over(self, run: Run) -> bool:
        """Workers that have spent their mutations still have their last round to hand in."""
        return run.cut_short() or (all(envoy.errand.done() for envoy in self._envoys) and run.over())

    def _workers(self, problem: Problem) -> list[DaskWorker]:
        """Those that are there now. New ones begin to prepare."""
        workers = self._pool.workers()
        for worker in workers:
            if worker not in self._prepared:
                job = Job(remote_worker.prepare, self._options_of(worker), problem, str(id(problem)))
                self._prepared[worker] = in_the_background(partial(_outcome, worker, job))
        return workers

    def _options_of(self, worker: DaskWorker) -> Options:
        return replace(self._options, threads=min(len(worker.slots), self._options.threads or MOST_THREADS))

    def _look_out(self, run: Run, settings: Settings) -> str:
        """Sets each worker going once. Returns why the cluster can do no more."""
        while not (self._is_over(run) or self._has_ended):
            try:
                workers = self._workers(run.problem)
            except InputError as error:
                return str(error)
            except DltmError:
                return self._loss
            busy = [envoy for envoy in self._envoys if not envoy.errand.done()]
            for envoy in set(self._envoys) - set(busy):
                envoy.errand.result()  # Raises any fault of our own.
            barred = {envoy.worker for envoy in self._envoys if envoy in busy or envoy.last.failure}
            idle = [worker for worker in workers if worker not in barred]
            if not idle and not busy:
                return f"No worker is left at {self._address}."
            # Mutations are dealt out once, and again when some are left over at the end.
            has_work = run.mutations_left() > 0 and not (busy and run.mutation_limit)
            with self._sending:
                if has_work and run.seconds_left() > 4 * HOMEWARD_SECONDS and not self._has_ended:
                    self._send(run, settings, [worker for worker in idle if self._prepared[worker].done()])
            time.sleep(LOOK_SECONDS)
        return ""

    def _send(self, run: Run, settings: Settings, workers: list[DaskWorker]) -> None:
        for worker, sub_run in zip(workers, share_out(run, 1, len(workers)) if workers else [], strict=True):
            seconds = sub_run.time_limit and max(sub_run.time_limit - HOMEWARD_SECONDS, 1e-3)
            options = replace(self._options_of(worker), time=seconds, mutations=sub_run.mutation_limit)
            order = Order(secrets.token_hex(8), len(self._envoys), options, settings.start, settings.parts)
            self._envoys.append(_Envoy(run, worker, order, self._envoys))
        self.threads = sum({envoy.worker: envoy.threads for envoy in self._envoys}.values())


class _Envoy:
    """Stands for one worker's search here."""

    def __init__(self, run: Run, worker: DaskWorker, order: Order, all_of_them: list["_Envoy"]) -> None:
        self.worker, self.threads, self.last = worker, order.options.threads or 1, News()
        self.recalled = threading.Event()
        self.elite: Indices | None = None
        self._run, self._order, self._all = run, order, all_of_them
        self._sent: list[Indices | None] = []
        self._is_dismissed, self._lock = False, threading.Lock()
        self.errand = in_the_background(self._attend)

    def dismiss(self) -> None:
        """Whatever still arrives must not change the run."""
        with self._lock:
            self._is_dismissed = True

    def _attend(self) -> None:
        run, order = self._run, self._order
        job = Job(remote_worker.serve, order, run.problem, str(id(run.problem)))
        outcome = in_the_background(partial(_outcome, self.worker, job))
        outcome.add_done_callback(lambda _: self.recalled.set())
        pause = min(max((run.time_limit or 0) / MAILS, MAIL_SECONDS[0]), MAIL_SECONDS[1])
        while not outcome.done():
            is_last = self.recalled.wait(pause)
            if self._is_dismissed:
                return
            letter = Letter(self._new_sets(), run.seconds_left() - HOMEWARD_SECONDS, is_last)
            # A call to a worker that has died hangs long after the job has said so.
            reply = in_the_background(partial(self.worker.call, remote_worker.deliver, order.token, letter))
            wait([reply, outcome], return_when=FIRST_COMPLETED)
            if reply.done() and not reply.exception() and (news := reply.result()):
                self._take(news)
            wait([outcome], LOOK_SECONDS * is_last)
        self._take(outcome.result())

    def _new_sets(self) -> list[Indices]:
        active = [envoy for envoy in self._all[:] if envoy is self or not envoy.recalled.is_set()]
        neighbour = active[active.index(self) - 1]
        sets = [self._run.seeds, None if neighbour is self else neighbour.elite]
        new = [seeds for seeds in sets if seeds is not None and not any(seeds is sent for sent in self._sent)]
        self._sent = sets
        return new

    def _take(self, news: News) -> None:
        run, last, name = self._run, self.last, f"The worker {self.worker.address}"
        with self._lock:
            if self._is_dismissed:
                return
            if news.best and run.problem.is_better(news.best[1], run.best):
                seeds, score = news.best
                if run.problem.uncertainty:
                    run.offer(seeds, run.problem.target or score)
                else:
                    run.count_and_offer(seeds)
                self._sent.append(run.seeds)
            self.elite = news.elites[-1] if news.elites else self.elite
            if news.failure:
                run.notices.append(f"{name} was dropped. {news.failure}")
                self.last = last._replace(failure=news.failure)
                return
            run.spend(news.mutations - last.mutations, news.evaluations - last.evaluations)
            run.notices += [f"{name} says: {notice}" for notice in news.notices if notice not in last.notices]
            self.last = news


def _outcome(worker: DaskWorker, job: Job) -> News:
    try:
        return worker.run(job)
    except WorkerLost:
        return News(failure="It left the cluster, or cannot be reached.")
    except Declined:
        return News(failure="Dask has paused it for want of memory.")
