"""Making a plan's runs, in processes here or on a Dask cluster, and the record that each hands back."""

import hashlib
import json
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from dltm_gpu.api.network import Network
from dltm_gpu.api.protection import protect
from dltm_gpu.api.searching import Result, solve
from dltm_gpu.base.cores import usable_cores
from dltm_gpu.base.errors import BackendError, InputError, cause_of
from dltm_gpu.base.processes import Job
from dltm_gpu.base.wording import counted
from dltm_gpu.cluster.dask import ClusterPool
from dltm_gpu.cluster.dispatch import LocalPool, Pool, dispatch
from dltm_gpu.devices import diagnosis
from dltm_gpu.experiment.instances import Loaded
from dltm_gpu.experiment.plan import Plan
from dltm_gpu.questions.protect.options import ProtectOptions
from dltm_gpu.solving.algorithms import ALGORITHMS
from dltm_gpu.solving.options import Options

MOST_STEPS = 500
_AS_IN_THE_RESULT = (
    *("size", "active", "cost", "bound", "optimal"),
    *("mutations", "evaluations", "stopped", "backend", "batch"),
)


class Key(NamedTuple):
    instance: str
    algorithm: str
    run: int
    """From 1."""


class Task(NamedTuple):
    key: Key
    options: Options
    lists: dict[str, Any] | None = None


@dataclass(frozen=True, kw_only=True)
class Record:
    """A line of runs.jsonl. A failed run has an `error`, and what follows only if it had an answer."""

    instance: str
    algorithm: str
    run: int
    rng: int | None
    error: str | None = None
    value: float | None = None
    """What is optimized: `cost` for a coverage; else `active_value`, the mean or the worst case."""
    size: int | None = None
    active: int | None = None
    cost: float | None = None
    active_value: float | None = None
    bound: float | None = None
    optimal: bool | None = None
    seconds: float | None = None
    mutations: int | None = None
    evaluations: int | None = None
    stopped: str | None = None
    backend: str | None = None
    batch: int | None = None
    expected: dict[str, Any] | None = None
    notices: list[str] = field(default_factory=list)
    history: list[list[float]] = field(default_factory=list)
    """Seconds, mutations and value of each better answer."""
    seeds: list[str] = field(default_factory=list)
    groups: list[dict[str, Any]] | None = None
    substitutes: dict[str, Any] | None = None
    incentives: dict[str, float] | None = None

    @property
    def key(self) -> Key:
        return Key(self.instance, self.algorithm, self.run)


def tasks_of(plan: Plan) -> list[Task]:
    tasks = []
    for cell in plan.cells:
        for run in range(1, cell.runs + 1):
            options = replace(cell.options, rng=_rng(plan, cell.instance, run))
            tasks.append(Task(Key(cell.instance, cell.algorithm, run), options))
    return tasks


def _rng(plan: Plan, instance: str, run: int) -> int:
    """The same for every algorithm, which is what pairs their runs."""
    return int.from_bytes(hashlib.sha256(json.dumps([plan.rng, instance, run]).encode()).digest()[:4])


def perform(task: Task, network: Network) -> Record:
    try:
        search: Any = protect if isinstance(task.options, ProtectOptions) else solve
        result = search(network, **task.options.keywords(), **(task.lists or {}))
        expected, document = result.expected, result.to_dict()
    except Exception as error:
        return failure(task, cause_of(error))
    stride = math.ceil(len(result.history) / MOST_STEPS) or 1
    steps = [*result.history[:-1:stride], *result.history[-1:]]
    return Record(
        **task.key._asdict(),
        **{name: getattr(result, name) for name in _AS_IN_THE_RESULT},
        rng=task.options.rng,
        error=result.notices[-1] if result.stopped == "failed" else None,
        value=result.cost if task.options.share is not None else _value(result),
        active_value=result.value,
        seconds=round(result.seconds, 6),
        expected=expected._asdict() if expected else None,
        notices=list(result.notices),
        history=[[round(step.seconds, 6), step.mutations, step.best] for step in steps],
        seeds=document.get("protected", document["seeds"]),
        groups=document["groups"],
        incentives=document.get("incentives"),
        substitutes=document.get("substitutes"),
    )


def _value(result: Result) -> float:
    if result.expected is None:
        return result.value
    return result.expected.worst if result.confidence == 1 else result.expected.mean


def failure(task: Task, error: str) -> Record:
    return Record(**task.key._asdict(), rng=task.options.rng, error=error)


def open_pool(plan: Plan, workers: int | None, scheduler: str | None, notify: Callable[[str], None]) -> Pool:
    if scheduler is not None:
        return ClusterPool(scheduler, plan.threads, notify)
    cores = usable_cores()
    if (workers or 1) * plan.threads > cores:
        raise InputError(
            f"{workers or 1} × {plan.threads} threads need more than the {cores} cores here, and "
            f"runs never share a core. Lower {'--workers or ' if workers else ''}the plan's threads."
        )
    workers, gpus = workers or cores // plan.threads, _gpus_for(plan)
    if 0 < len(gpus) < workers:
        notify(
            f"{workers} workers share {counted(len(gpus), 'GPU')}, so each run has only part of one. "
            f"To time runs on a whole GPU, give --workers {len(gpus)}."
        )
    return LocalPool(workers, gpus)


def make_runs(
    tasks: Sequence[Task], instances: dict[str, Loaded], pool: Pool, keep: Callable[[Record], None]
) -> None:
    """Pass one record for each task to `keep`, and close `pool`."""
    jobs = []
    for task in tasks:
        network, digest, lists, _ = instances[task.key.instance]
        jobs.append(Job(perform, task._replace(lists=lists), network, digest))
    dispatch(jobs, pool, keep, failure)


def _gpus_for(plan: Plan) -> list[str]:
    """None unless some run would use one."""
    settings = [cell.options for cell in plan.cells]
    wanted = any(
        each.backend in ("auto", "cuda") and ALGORITHMS[each.algorithm].uses_backend(each.batch)
        for each in settings
    )
    demanded = any(each.backend == "cuda" for each in settings)
    gpus = _visible_gpus() if wanted or demanded else []
    if demanded and not gpus:
        raise BackendError(
            'The plan asks for backend = "cuda", and no GPU can be used here (`dltm-gpu doctor` says why). '
            'Set backend = "auto", or give --scheduler for a cluster with GPUs.'
        )
    return gpus if wanted else []


def _visible_gpus() -> list[str]:
    """The usable GPUs, as CUDA_VISIBLE_DEVICES names them."""
    count, visible = diagnosis.device_count(), os.environ.get("CUDA_VISIBLE_DEVICES")
    return [name.strip() for name in visible.split(",")][:count] if visible else [*map(str, range(count))]
