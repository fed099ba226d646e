"""Φ for many seed sets in one call."""

from collections.abc import Hashable, Iterable
from contextlib import closing, suppress
from typing import Any, Unpack, cast

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.api.keywords import ReadingKeywords, Vertices, spellchecked
from dltm_gpu.api.network import Network, NetworkLike, as_network, with_lists
from dltm_gpu.api.requests import behaviour_for
from dltm_gpu.backends import BACKENDS
from dltm_gpu.backends.cuda.launcher import masks_of
from dltm_gpu.backends.draws import Draws
from dltm_gpu.backends.protocol import Backend, Batch, batch_of
from dltm_gpu.base.checks import check_choice, check_whole
from dltm_gpu.base.cores import usable_cores
from dltm_gpu.base.errors import BackendError, InputError
from dltm_gpu.devices.diagnosis import open_beside
from dltm_gpu.devices.opening import open_backend
from dltm_gpu.model.chance.independent import behaving
from dltm_gpu.model.chance.uncertainty import Shifts
from dltm_gpu.model.graph import Mask, indices
from dltm_gpu.model.instance import Instance
from dltm_gpu.reading.objects.kinds import is_keyed, library_of
from dltm_gpu.reading.vertices.chosen import chosen_vertices
from dltm_gpu.search.estimator import Estimator
from dltm_gpu.solving.expectation import DRAW_EFFORT, reported_draws, sampling_of
from dltm_gpu.solving.options import MOST_THREADS


@spellchecked
def evaluate(
    network: NetworkLike,
    seed_sets: Iterable[Iterable[Hashable]] | Mask,
    *,
    deadline: int | None = None,
    block: Vertices | None = None,
    backend: str = "auto",
    threads: int | None = None,
    uncertainty: float | str | None = None,
    independent_cascade: float | str | None = None,
    samples: int | None = None,
    rng: int | np.random.Generator = 0,
    **reading: Unpack[ReadingKeywords],
) -> NDArray[Any]:
    """How many vertices, or how much value, each seed set activates, its seeds included.

    `seed_sets` holds collections of labels, or is a boolean array of shape (batch, n) whose columns follow
    `network.labels`; a CuPy array is read where it lies.
    `backend` is "auto", "cuda", "cpu" or "numpy"; all give the same counts.
    `deadline` and `block` are as in `solve`. With `uncertainty`, `independent_cascade`, `never`,
    `spontaneous` or `take_up` it gives each set's mean over the same `samples` draws, which `rng` seeds.
    Further keywords, such as `thresholds`, say how `network` is read.
    """
    network = with_lists(as_network(network, reading), block, None, [], reading)
    behaviour = behaviour_for(network, uncertainty, independent_cascade)
    sampling = sampling_of(behaviour, samples, rng)
    check_whole("deadline", deadline, 0)
    check_whole("threads", threads, 1, MOST_THREADS)
    check_choice("backend", backend, BACKENDS)
    instance = behaving(network._instance, behaviour, deadline)
    draws = reported_draws(Shifts(instance).ranges(sampling.behaviour), sampling) if sampling else None
    if hasattr(seed_sets, "__cuda_array_interface__"):
        if backend in ("auto", "cuda") and (found := _in_place(instance, seed_sets, draws)) is not None:
            return found
        seed_sets = _from_the_gpu(seed_sets)
    batch = _unrelated_batch(network, seed_sets)
    instance.refuse_barred(batch.flips, "the seed sets")
    cascades = batch.size * (DRAW_EFFORT * draws.size if draws else 1)
    batch = _as_children(batch, network.vertices)
    with closing(open_backend(backend, instance.graph, threads or usable_cores(), cascades)) as evaluator:
        return _outcomes(instance, evaluator, batch, draws)


def _outcomes(instance: Instance, evaluator: Backend, batch: Batch, draws: Draws | None) -> NDArray[Any]:
    if draws:
        return Estimator(evaluator, instance.graph, draws).means(batch) * float(instance.values.step)
    units = evaluator.spread(batch)
    return instance.values.amounts(units) if instance.has_values else units.astype(np.int32)


def _in_place(instance: Instance, array: Any, draws: Draws | None) -> NDArray[Any] | None:
    """On the GPU that holds the array. None where it must be copied after all; any error then shows anew."""
    if instance.blocked is not None or (masks := masks_of(array, instance.vertices)) is None:
        return None
    with suppress(BackendError), closing(open_beside(instance.graph, masks)) as evaluator:
        return _outcomes(instance, evaluator, cast(Batch, masks), draws)
    return None


def _from_the_gpu(array: Any) -> Any:
    for method in "get", "cpu", "copy_to_host":  # CuPy, PyTorch and Numba.
        if hasattr(array, method):
            return getattr(array, method)()
    return array


def _unrelated_batch(network: Network, seed_sets: Any) -> Batch:
    is_frame = library_of(seed_sets) == "frame" and hasattr(seed_sets, "iterrows")
    if is_frame and (seed_sets.dtypes == "bool").all():
        seed_sets = [row for _, row in seed_sets.iterrows()]  # Its columns are labels, in any order.
    elif hasattr(seed_sets, "toarray"):
        seed_sets = seed_sets.toarray()
    elif hasattr(seed_sets, "__array__"):
        seed_sets = np.asarray(seed_sets)
    if not np.iterable(seed_sets) or isinstance(seed_sets, str | bytes):
        raise InputError("seed_sets must hold collections of labels, or be a boolean array (batch, n).")
    if isinstance(seed_sets, np.ndarray) and seed_sets.dtype == bool and seed_sets.ndim != 2:
        raise InputError(f"A boolean array of seed sets needs the shape (batch, {network.vertices}).")
    return batch_of([], [_seeds(network, row, number) for number, row in enumerate(seed_sets)])


def _seeds(network: Network, row: Any, number: int) -> Any:
    role = f"Seed set {number}"
    if hasattr(row, "__cuda_array_interface__"):
        row = _from_the_gpu(row)
    if not np.iterable(row) or isinstance(row, str | bytes):
        raise InputError(f"{role} is {row!r}, not a collection of labels. For one set, pass [seeds].")
    is_array = hasattr(row, "__array__") or (isinstance(row, list | tuple) and row and all(map(_is_bit, row)))
    if is_keyed(row) or not is_array:
        return chosen_vertices(network._instance, row, role, [])
    row = np.asarray(row)
    if row.dtype == bool:
        if row.shape != (network.vertices,):
            raise InputError(
                f"{role} has {row.size} booleans; give one for each of {network.vertices} vertices."
            )
        return np.flatnonzero(row)
    if row.dtype.kind in "iuf" and row.shape == (network.vertices,) and np.isin(row, (0, 1)).all():
        raise InputError(
            "An array of zeros and ones with a column for each vertex could be masks or labels. "
            "Pass array.astype(bool) for masks, or a Python set a row for labels."
        )
    return network._instance.indices(row.tolist(), role)


def _is_bit(item: object) -> bool:
    return isinstance(item, int | np.integer | np.bool_) and item in (0, 1)


def _as_children(batch: Batch, n: int) -> Batch:
    """The same sets as flips of the vertices that most of them hold: backends are faster on relatives."""
    in_parent = np.bincount(batch.flips, minlength=n) * 2 > batch.size
    parent = indices(np.flatnonzero(in_parent))
    if not len(parent):
        return batch
    owner = np.repeat(np.arange(batch.size), np.diff(batch.starts))
    shared = in_parent[batch.flips]
    missing = np.ones((batch.size, len(parent)), bool)
    missing[owner[shared], (np.cumsum(in_parent) - 1)[batch.flips[shared]]] = False
    loser, lost = np.nonzero(missing)
    owner = np.concatenate([owner[~shared], loser])
    flips = np.concatenate([batch.flips[~shared], parent[lost]])
    order = np.argsort(owner, kind="stable")
    return Batch(parent, np.searchsorted(owner[order], np.arange(batch.size + 1)), flips[order])
