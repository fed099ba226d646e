"""The immutable instance."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dltm_gpu.errors import InputError
from dltm_gpu.graph import Floats, Graph, Indices, indices


class Origin(NamedTuple):
    """Where a network and its numbers came from, in words."""

    name: str = "the network"
    format: str = "arrays"
    weights: str = "from the input"
    thresholds: str = "from the input"
    rounded: int = 0
    """The number of vertices whose numbers were rounded to fit 32-bit integers."""


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Labelled vertices, weighted arcs and thresholds. Make one with `read` or a `from_…` method.

    The `from_…` methods keep the caller's labels, leave their input unchanged, and take `directed`,
    `weights`, `thresholds` and `instance_rng` as `read` does.
    """

    labels: Sequence[Hashable]
    directed: bool
    notices: tuple[str, ...]
    """What was assumed, merged or dropped while the network was read."""
    _graph: Graph
    _weights: Floats
    """The weights in the input's own units, in the order of `_graph.out_head`."""
    _thresholds: Floats
    """The thresholds in the input's own units."""
    _origin: Origin = field(default_factory=Origin)

    @staticmethod
    def from_edges(
        edges: Any,
        *,
        vertices: Iterable[Hashable] = (),
        directed: bool | None = None,
        weights: Any = None,
        thresholds: Any = None,
        instance_rng: int = 0,
    ) -> "Network":
        """The network of (source, target) or (source, target, weight) rows, or of a data frame of edges.

        `vertices` come first in `labels`, and need no edge.
        """
        from dltm_gpu.io.objects import convert, list_edges

        return convert(list_edges, (edges, vertices), "edges", directed, weights, thresholds, instance_rng)

    @staticmethod
    def from_networkx(
        graph: Any,
        *,
        directed: bool | None = None,
        weights: Any = None,
        thresholds: Any = None,
        instance_rng: int = 0,
    ) -> "Network":
        """The network of a NetworkX graph, with its `weight` and `threshold` attributes if it has them."""
        from dltm_gpu.io.objects import convert, list_networkx

        return convert(list_networkx, (graph,), "networkx", directed, weights, thresholds, instance_rng)

    @staticmethod
    def from_igraph(
        graph: Any,
        *,
        directed: bool | None = None,
        weights: Any = None,
        thresholds: Any = None,
        instance_rng: int = 0,
    ) -> "Network":
        """The network of an igraph graph, labelled by `name` if every vertex has its own, else by index."""
        from dltm_gpu.io.objects import convert, list_igraph

        return convert(list_igraph, (graph,), "igraph", directed, weights, thresholds, instance_rng)

    @staticmethod
    def from_scipy(
        matrix: Any,
        *,
        labels: Iterable[Hashable] | None = None,
        directed: bool | None = None,
        weights: Any = None,
        thresholds: Any = None,
        instance_rng: int = 0,
    ) -> "Network":
        """The network in which `matrix[u, v]` weighs the arc from u to v. A zero is no arc."""
        from dltm_gpu.io.objects import convert, list_matrix

        return convert(list_matrix, (matrix, labels), "scipy", directed, weights, thresholds, instance_rng)

    @property
    def vertices(self) -> int:
        return self._graph.n

    @property
    def arcs(self) -> int:
        """The number of arcs; an undirected edge counts as two."""
        return len(self._graph.out_head)

    def to_dict(self) -> dict[str, Any]:
        """The network's figures and how it was read, in types that JSON takes."""
        graph = self._graph
        out_degree, in_degree = graph.out_degree(), graph.in_degree()
        return {
            "vertices": self.vertices,
            "arcs": self.arcs,
            "directed": self.directed,
            "format": self._origin.format,
            "weights": {"source": self._origin.weights, **_span(self._weights)},
            "thresholds": {"source": self._origin.thresholds, **_span(self._thresholds)},
            "out_degree": _span(out_degree),
            "in_degree": _span(in_degree),
            "isolated": int((out_degree + in_degree == 0).sum()),
            "unreachable": int((graph.inflow() < graph.threshold).sum()),
            "rounded": self._origin.rounded,
            "notices": list(self.notices),
        }

    def summary(self) -> str:
        """The figures of `to_dict` as a few lines of text, without the notices."""
        figures = self.to_dict()
        direction = "directed" if self.directed else f"undirected, {self.arcs // 2:,} edges"
        lines = {
            "Format": figures["format"],
            "Vertices": f"{self.vertices:,} ({figures['isolated']:,} isolated)",
            "Arcs": f"{self.arcs:,} ({direction})",
            "Out-degree": _span_text(figures["out_degree"]),
            "In-degree": _span_text(figures["in_degree"]),
            "Weights": f"{self._origin.weights}; {_span_text(figures['weights'])}",
            "Thresholds": f"{self._origin.thresholds}; {_span_text(figures['thresholds'])}",
            "Unreachable": f"{figures['unreachable']:,} (active only as seeds)",
        }
        return "\n".join(f"{name:<13}{text}" for name, text in lines.items())

    def __repr__(self) -> str:
        direction = "directed" if self.directed else "undirected"
        return f"<Network: {self.vertices:,} vertices, {self.arcs:,} arcs, {direction}>"

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {label: position for position, label in enumerate(self.labels)}

    def _indices(self, labels: Iterable[Hashable], role: str) -> Indices:
        """The distinct vertices that `labels` name, in their order. `role` names them in errors."""
        if hasattr(labels, "seeds") and not isinstance(labels, Iterable):
            raise InputError(f"{role}: give the {type(labels).__name__}'s .seeds.")
        if len(getattr(labels, "shape", ())) > 1:
            raise InputError(f"{role}: give one column of labels, not a table.")
        if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
            raise InputError(f"{role}: give a collection of labels, such as [{labels!r}].")
        positions, found = self._positions, {}
        for label in labels:
            # True equals 1, so a mask would pass for the labels 0 and 1.
            if isinstance(label, bool | np.bool_) and not any(own is bool(label) for own in self.labels):
                raise InputError(
                    f"{role}: give labels, not a mask: itertools.compress(network.labels, mask)."
                )
            try:
                found[positions[label]] = True
            except (KeyError, TypeError):
                shown = label.item() if isinstance(label, np.generic) else label
                hint = f"Its labels look like {self.labels[0]!r}."
                if str(shown) in positions:
                    hint = f"Labels from a file are text: use {str(shown)!r}."
                raise InputError(f"{role}: the network has no vertex {shown!r}. {hint}") from None
        return indices(list(found))

    def __getstate__(self) -> dict[str, Any]:
        return {part.name: getattr(self, part.name) for part in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays can arrive read-only, which Numba would take for a new type and compile again for.
        graph = Graph(*(np.require(array, requirements=["C", "A", "W"]) for array in state["_graph"]))
        self.__dict__.update(state, _graph=graph)


def _span(values: np.ndarray) -> dict[str, Any]:
    if len(values) == 0:
        return {"min": None, "mean": None, "max": None}
    mean = float((values / len(values)).sum())  # Dividing first cannot overflow.
    return {"min": values.min().item(), "mean": float(f"{mean:.12g}"), "max": values.max().item()}


def _span_text(span: dict[str, Any]) -> str:
    if span["min"] is None:
        return "none"
    if span["min"] == span["max"]:
        return f"all {span['min']:,.7g}"
    return f"{span['min']:,.7g} to {span['max']:,.7g}, mean {round(span['mean'], 12):,.5g}"


def as_network(source: Any) -> Network:
    """`source` itself, or the network of a NetworkX or igraph graph, sparse array or data frame."""
    if isinstance(source, Network):
        return source
    from dltm_gpu.io.objects import library_of

    library = library_of(source)
    if library == "networkx":
        return Network.from_networkx(source)
    if library == "igraph":
        return Network.from_igraph(source)
    if library == "scipy":
        return Network.from_scipy(source)
    if library == "frame":
        return Network.from_edges(source)
    raise InputError(
        f"A {type(source).__name__} is not a network. Use dltm_gpu.read for a file, Network.from_edges for "
        "pairs of labels, or Network.from_scipy for a matrix."
    )
