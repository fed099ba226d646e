"""What a seed set activates, and why."""

import os
from collections.abc import Hashable, Iterable
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from dltm_gpu.backends import open_backend
from dltm_gpu.backends.protocol import rows_batch
from dltm_gpu.cores import usable_cores
from dltm_gpu.graph import Indices, Integers, Mask
from dltm_gpu.network import Network, as_network
from dltm_gpu.output import formats, summaries, tables
from dltm_gpu.simulation import simulate

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Spread:
    """The cascade from one seed set, round by round. Make one with `spread`."""

    network: Network
    _order: Indices
    """The active vertices in the order of their activation, so the seeds first."""
    _round: Integers
    """Each vertex's round; -1 if it stays inactive."""
    _backend: str = "auto"
    """Where losses are computed, and on how many threads."""
    _threads: int | None = None

    @cached_property
    def rounds(self) -> list[int]:
        """How many vertices became active in each round, round 0 first."""
        return np.bincount(self._round[self._order], minlength=1).tolist()

    @property
    def size(self) -> int:
        return self.rounds[0]

    @property
    def active(self) -> int:
        """Φ: the number of active vertices, seeds included."""
        return len(self._order)

    @cached_property
    def seeds(self) -> list[Hashable]:
        return self._labels(self._seeds)

    @cached_property
    def activated(self) -> list[Hashable]:
        """The active vertices in the order of their rounds, seeds included."""
        return self._labels(self._order)

    def round_of(self, vertex: Hashable) -> int | None:
        """The round in which `vertex` became active; None if it never did."""
        number = int(self._round[self.network._indices([vertex], "vertex")[0]])
        return number if number >= 0 else None

    def activated_by(self, vertex: Hashable) -> list[Hashable]:
        """The neighbours that tipped `vertex`: those active before it, with an arc of some weight into it."""
        return self._causes(self.network._indices([vertex], "vertex")[0])

    def losses(self) -> dict[Hashable, int]:
        """For each seed, how many fewer vertices are active without it. Costs one evaluation a seed."""
        return dict(zip(self.seeds, self._losses.tolist(), strict=True))

    def summary(self) -> str:
        """A few lines for a person to read."""
        return summaries.describe(self)

    def to_dict(self, *, losses: bool = False) -> dict[str, Any]:
        """What `--json` prints. Labels are strings here."""
        return {**formats.common_keys(self, losses), "activated": list(map(str, self.activated))}

    def to_frame(self, *, losses: bool = False) -> "pd.DataFrame":
        """One row a vertex, in the order of activation, with its round and the neighbours that tipped it."""
        return tables.vertex_table(self, losses).to_frame()

    def save(self, path: str | os.PathLike[str], *, losses: bool = False) -> None:
        """Write a .json, .csv, .txt or .graphml file, or the report as .html."""
        formats.save(path, self, None, losses)

    def __repr__(self) -> str:
        return f"<Spread: {summaries.headline(self)}>"

    def __str__(self) -> str:
        return summaries.with_notices(self.summary(), self.network.notices)

    def _repr_html_(self) -> str:
        from dltm_gpu.report.answer import notebook_view

        return notebook_view(self)

    @property
    def _seeds(self) -> Indices:
        return self._order[: self.size]

    @cached_property
    def _losses(self) -> Integers:
        return self._losses_of(self._seeds)

    def _losses_of(self, seeds: Indices) -> Integers:
        if not len(seeds):
            return np.empty(0, np.int32)
        without_each = rows_batch(self._seeds, seeds[:, None])
        backend, _ = open_backend(self._backend, self.network._graph, self._threads or usable_cores())
        with closing(backend):
            return self.active - backend.spread(without_each)

    @cached_property
    def _cause_lists(self) -> tuple[list[int], list[Hashable]]:
        """Where each vertex's run starts, and in those runs the labels of the neighbours that tipped it."""
        graph = self.network._graph
        heads = np.repeat(np.arange(graph.n, dtype=np.uint32), graph.in_degree())
        arcs = np.flatnonzero(self._tipped(graph.in_tail, heads, graph.in_weight))
        labels = np.fromiter(self.network.labels, object, graph.n)
        return np.searchsorted(arcs, graph.in_start).tolist(), labels[graph.in_tail[arcs]].tolist()

    def _causes(self, vertex: int) -> list[Hashable]:
        start, labels = self._cause_lists
        return labels[start[vertex] : start[vertex + 1]]

    def _tipped(self, tails: Indices, heads: Indices, weights: Integers) -> Mask:
        """Which of these arcs helped to activate their heads."""
        before = self._round[tails]
        return (before >= 0) & (before < self._round[heads]) & (weights > 0)

    def _labels(self, vertices: Indices) -> list[Hashable]:
        labels = self.network.labels
        return [labels[vertex] for vertex in vertices.tolist()]


def spread(network: Any, seeds: Iterable[Hashable]) -> Spread:
    """Run the cascade from `seeds`, which are labels.

    `network` is a `Network`, a NetworkX or igraph graph, a SciPy sparse array or a data frame of edges.
    """
    network = as_network(network)
    return Spread(network, *simulate(network._graph, network._indices(seeds, "seeds")))
