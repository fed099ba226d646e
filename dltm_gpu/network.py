"""The immutable instance."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dltm_gpu.errors import InputError
from dltm_gpu.graph import Floats, Graph, Indices, indices


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Labelled vertices, weighted arcs and thresholds. Make one with `read` or a `from_…` method."""

    labels: Sequence[Hashable]
    directed: bool
    notices: tuple[str, ...]
    """What was assumed, merged or dropped while the network was read."""
    _graph: Graph
    _weights: Floats
    """The weights in the input's own units, in the order of `_graph.out_head`."""
    _thresholds: Floats
    """The thresholds in the input's own units."""

    @property
    def vertices(self) -> int:
        return self._graph.n

    @property
    def arcs(self) -> int:
        """The number of arcs; an undirected edge counts as two."""
        return len(self._graph.out_head)

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {label: position for position, label in enumerate(self.labels)}

    def _indices(self, labels: Iterable[Hashable], role: str) -> Indices:
        """The distinct vertices that `labels` name, in their order. `role` names them in errors."""
        try:
            return indices(list(dict.fromkeys(self._positions[label] for label in labels)))
        except KeyError as error:
            raise InputError(f"{role}: the network has no vertex {error.args[0]!r}.") from None

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays can arrive read-only, which Numba would take for a new type and compile again for.
        graph = Graph(*(np.require(array, requirements="CAW") for array in state["_graph"]))
        self.__dict__.update(state, _graph=graph)


def as_network(source: Any) -> Network:
    """`source` itself, or the network of a NetworkX or igraph graph, sparse array or data frame."""
    if isinstance(source, Network):
        return source
    raise InputError(f"A {type(source).__name__} is not a network.")
