"""Runs batches on the GPU, as a rule with one upload and one download, in the way that suits their shape."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dltm_gpu.backends.cuda import structs
from dltm_gpu.backends.cuda.device import Device
from dltm_gpu.backends.cuda.engine import Engine, Launch
from dltm_gpu.backends.cuda.program import LANES
from dltm_gpu.backends.cuda.structs import CHILDREN, CONTROL, LINE_UP, PARENTS, WORLD, filled
from dltm_gpu.backends.draws import Draws
from dltm_gpu.backends.exposure import LEVELS, STRATA, Tipping
from dltm_gpu.backends.protocol import Batch, Plain, batch_of
from dltm_gpu.base.halt import Halt, heed
from dltm_gpu.model.graph import Graph, Indices, Longs

MOST_FLIPS = 2**24
"""In one upload, unless a single child has more."""
MOST_COUNTS = 2**20
"""In one download."""
MOST_TALLIED = 2**27
"""Vertices and arcs of all worlds, in a launch that cannot pause."""
FEW_CHILDREN = 16
MANY_FLIPS = 32
IDLE = 8
"""A batch is small if it has groups for no more than one block in so many."""


class Masks(NamedTuple):
    address: int
    size: int
    row_stride: int
    column_stride: int

    def part(self, first: int, end: int) -> "Masks":
        return self._replace(address=self.address + first * self.row_stride, size=min(end, self.size) - first)


def masks_of(array: Any, n: int) -> Masks | None:
    """None unless it has n booleans a row. The array must outlive them."""
    interface = array.__cuda_array_interface__
    shape = tuple(interface["shape"])
    has_rows = shape[1:] == (n,) and shape[0]
    if interface["typestr"] != "|b1" or not has_rows or interface.get("mask") is not None:
        return None
    return Masks(interface["data"][0], shape[0], *(interface.get("strides") or (n, 1)))


Sets = Batch | Masks
Way = Callable[[Sets, Draws | None, Halt | None], Longs]


class CudaBackend(Plain):
    name = "cuda"
    notices: tuple[str, ...] = ()

    def __init__(
        self, graph: Graph, device: Device, *, cycles: int | None = None, large: int | None = None
    ) -> None:
        self.graph, self.engine = graph, Engine(graph, device, cycles, large)
        self.preferred_batch = LANES * self.engine.most_blocks

    def spread(self, batch: Sets, halt: Halt | None = None) -> Longs:
        return self.sample(batch, None, halt)[:, 0]

    def sample(self, batch: Sets, draws: Draws | None, halt: Halt | None = None) -> Longs:
        return self.engine.within_memory(lambda: self._in_parts(batch, draws, halt))

    def tipping(self, seeds: Indices, strata: Indices, draws: Draws, halt: Halt | None = None) -> Tipping:
        return self.engine.within_memory(lambda: self._tipping(batch_of(seeds, []), strata, draws, halt))

    def close(self) -> None:
        self.engine.close()

    def _tipping(self, parent: Batch, strata: Indices, draws: Draws, halt: Halt | None) -> Tipping:
        engine, n, cells = self.engine, self.engine.n, 2 * STRATA * LEVELS
        counts, held = np.empty(cells + 2 * n, np.int64), engine.device.resident(strata)
        address = engine.reserve("tipping", counts.nbytes)
        engine.device.clear(address, counts.nbytes)
        most = max(1, min(engine.most_blocks, MOST_TALLIED // self.graph.elements))
        for first in range(0, draws.size, most):
            some = draws.part(first, first + most)
            _Errand(engine, parent, some).run_from_parent(None, halt)
            arguments = engine.network, engine.worlds(some.size, 0, 0), engine.draws(some)
            scalars = np.uint32(some.first % 2**32), np.uint64(held.ptr), np.uint64(address)
            blocks = engine.blocks_for(n * some.size)
            engine.device.launch("count_tipping", blocks, engine.threads, *arguments, *scalars)
        engine.device.download(address, counts)
        return Tipping(counts[cells:].reshape(2, n), counts[:cells].reshape(STRATA, LEVELS, 2))

    def _in_parts(self, batch: Sets, draws: Draws | None, halt: Halt | None) -> Longs:
        columns = 1 if draws is None else draws.size
        way, most_draws = self._way(batch, draws)
        counts, first = np.empty((batch.size, columns), np.int64), 0
        while first < batch.size and columns:
            end = first + max(1, MOST_COUNTS // min(columns, most_draws))
            if isinstance(batch, Batch):
                within = int(np.searchsorted(batch.starts, batch.starts[first] + MOST_FLIPS, "right")) - 1
                end = min(end, max(within, first + 1))
            for draw in range(0, columns, most_draws):
                some = None if draws is None else draws.part(draw, draw + most_draws)
                counts[first:end, draw : draw + most_draws] = way(batch.part(first, end), some, halt)
            first = end
        return counts

    def _way(self, batch: Sets, draws: Draws | None) -> tuple[Way, int]:
        """With the most draws that it takes at once."""
        engine = self.engine
        is_small = IDLE * batch.size * (1 if draws is None else -(-draws.size // LANES)) <= engine.most_blocks
        if isinstance(batch, Batch):
            is_heavy = draws is not None or len(batch.flips) >= MANY_FLIPS * batch.size
        else:
            is_heavy = batch.column_stride == 1
        if engine.is_large and is_small and is_heavy:
            return self._one_by_one, engine.most_blocks
        if draws is not None and batch.size < FEW_CHILDREN and not len(draws.cuts):
            return self._with_draws_as_bits, MOST_COUNTS // FEW_CHILDREN
        return self._as_relatives, engine.most_blocks

    def _as_relatives(self, batch: Sets, draws: Draws | None, halt: Halt | None) -> Longs:
        """The parent's cascade once for each draw, and then what each child changes in it."""
        values, gains = _Errand(self.engine, batch, draws).run_from_parent(None, halt)
        return (gains + values[:, None]).T

    def _one_by_one(self, batch: Sets, draws: Draws | None, halt: Halt | None) -> Longs:
        """Each child as a parent, whose cascades all blocks share."""
        rows = []
        for child in range(batch.size):
            if isinstance(batch, Batch):
                seeds, roles = batch_of(_seeds_of(batch, child), []), None
            else:
                seeds, roles = batch_of([], []), batch.part(child, child + 1).address
            rows.append(_Errand(self.engine, seeds, draws).run_from_parent(roles, halt)[0])
        return np.array(rows)

    def _with_draws_as_bits(self, batch: Sets, draws: Draws | None, halt: Halt | None) -> Longs:
        if isinstance(batch, Batch):
            batch = batch_of([], [_seeds_of(batch, child) for child in range(batch.size)])
        return _Errand(self.engine, batch, draws).run_from_nothing(halt).T


def _seeds_of(batch: Batch, child: int) -> Indices:
    flips = batch.flips_of(child)
    return np.setxor1d(batch.parent, flips, assume_unique=True) if len(batch.parent) else flips


class _Errand:
    """One buffer goes up: the control, the worlds' states and the gains, which come back; and the lists."""

    def __init__(self, engine: Engine, batch: Sets, draws: Draws | None) -> None:
        self._engine, self._batch, self._draws = engine, batch, draws
        self._layers = 1 if draws is None else draws.size

    def run_from_parent(self, roles: int | None, halt: Halt | None) -> tuple[Longs, Longs]:
        """For each draw the parent's Φ, and the children's gains. `roles` may hold the parent."""
        engine, size, layers = self._engine, self._batch.size, self._layers
        width = engine.width_for(size, layers)
        address, seeds = self._upload(layers, width, PARENTS)
        if roles is None:
            roles = engine.reserve("roles", engine.n)
            engine.device.clear(roles, engine.n)
            if count := len(self._batch.parent) if isinstance(self._batch, Batch) else 0:
                parent = filled(structs.PARENT, seeds=seeds, roles=roles, size=count)
                engine.device.launch("mark_seeds", engine.blocks_for(count), engine.threads, parent)
        worlds, draws = engine.worlds(layers, address + CONTROL.itemsize, roles), engine.draws(self._draws)
        launches = engine.parents(worlds, draws, address)
        if size:
            launches.append(engine.children("children", -(-size // width) * layers, worlds, draws, address))
        return self._finish(launches, address, layers, halt)

    def run_from_nothing(self, halt: Halt | None) -> Longs:
        engine, groups = self._engine, self._batch.size * -(-self._layers // LANES)
        address, _ = self._upload(0, 1, CHILDREN)
        launch = engine.children("draws", groups, filled(structs.WORLDS), engine.draws(self._draws), address)
        return self._finish([launch], address, 0, halt)[1]

    def _offsets(self, worlds: int) -> tuple[int, int]:
        """Of the gains and of the lists."""
        gains = CONTROL.itemsize + worlds * WORLD.itemsize
        return gains, gains + 8 * self._layers * self._batch.size

    def _upload(self, worlds: int, width: int, stage: int) -> tuple[int, int]:
        """Returns the addresses of the buffer and of the parent's seeds."""
        batch, (gains, lists) = self._batch, self._offsets(worlds)
        parts = (batch.parent, batch.starts, batch.flips) if isinstance(batch, Batch) else ()
        words = np.concatenate([np.zeros(lists // 4, np.uint32), *parts], dtype=np.uint32, casting="unsafe")
        address = self._engine.reserve("batch", words.nbytes)
        if isinstance(batch, Batch):
            starts = address + lists + 4 * len(batch.parent)
            sets = {"starts": starts, "flips": starts + 4 * len(batch.starts)}
        else:
            strides = {"row_stride": batch.row_stride, "column_stride": batch.column_stride}
            sets = {"masks": batch.address, **strides}
        described = filled(
            structs.BATCH,
            **sets,
            worth=self._engine.network["value"],
            gains=address + gains,
            draw_stride=batch.size,
            size=batch.size,
            width=width,
            first_draw=0 if self._draws is None else self._draws.first % 2**32,
            draws=self._layers,
        )
        after_parents = CHILDREN if batch.size else LINE_UP
        control = filled(CONTROL, batch=described, stage=stage, after_parents=after_parents)
        words[: CONTROL.itemsize // 4] = control.view(np.uint32)
        self._engine.device.upload(address, words)
        return address, address + lists

    def _finish(
        self, launches: list[Launch], address: int, worlds: int, halt: Halt | None
    ) -> tuple[Longs, Longs]:
        gains, lists = self._offsets(worlds)
        back = np.zeros(lists, np.uint8)
        while back[: CONTROL.itemsize].view(CONTROL)["stage"][0] != LINE_UP:
            heed(halt)
            for launch in launches:
                launch()
            self._engine.device.download(address, back)
        values = back[CONTROL.itemsize : gains].view(WORLD)["value"].astype(np.int64)
        return values, back[gains:].view(np.int64).reshape(self._layers, self._batch.size)
