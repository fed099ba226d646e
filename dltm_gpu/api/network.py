"""`Network`, and the ways between one and Python's objects."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Protocol, Unpack

import numpy as np

from dltm_gpu.api.keywords import (
    MoreKeywords,
    NamingKeywords,
    PerEdge,
    PerVertex,
    ReadingKeywords,
    parse_keywords,
    spellchecked,
)
from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option, warnings_among
from dltm_gpu.model.graph import Floats, Indices
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.rules import Rules
from dltm_gpu.model.scaling import totals_by
from dltm_gpu.present.figures import network_facts, network_figures
from dltm_gpu.present.units import given_measures
from dltm_gpu.reading.objects.kinds import library_of
from dltm_gpu.reading.vertices.chosen import chosen_vertices

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Labelled vertices, weighted arcs and thresholds. Make one with `read` or a `from_…` method.

    The `from_…` methods keep the caller's labels, leave their input unchanged, and take the keywords
    of `read` that are not about a file's text.
    """

    _instance: Instance

    @staticmethod
    @spellchecked
    def from_edges(
        edges: Any,
        *,
        vertices: Iterable[Hashable] = (),
        directed: bool | None = None,
        weights: PerEdge | None = None,
        thresholds: PerVertex | None = None,
        instance_rng: int = 0,
        **more: Unpack[NamingKeywords],
    ) -> "Network":
        """The network of (source, target) or (source, target, weight) rows, a data frame, or a mapping.

        A mapping goes from (source, target) to weight, or from each vertex to its neighbours.
        `vertices` come first in `labels`, and need no edge.
        """
        rules = parse_keywords(directed, weights, thresholds, instance_rng, more)
        return _converted("edges", (edges, vertices), rules)

    @staticmethod
    @spellchecked
    def from_networkx(
        graph: Any,
        *,
        directed: bool | None = None,
        weights: PerEdge | None = None,
        thresholds: PerVertex | None = None,
        instance_rng: int = 0,
        **more: Unpack[NamingKeywords],
    ) -> "Network":
        """The network of a NetworkX graph, with its `weight` and `threshold` attributes if it has them."""
        rules = parse_keywords(directed, weights, thresholds, instance_rng, more)
        return _converted("networkx", (graph,), rules)

    @staticmethod
    @spellchecked
    def from_igraph(
        graph: Any,
        *,
        directed: bool | None = None,
        weights: PerEdge | None = None,
        thresholds: PerVertex | None = None,
        instance_rng: int = 0,
        **more: Unpack[NamingKeywords],
    ) -> "Network":
        """The network of an igraph graph, labelled by `name` if every vertex has its own, else by index."""
        rules = parse_keywords(directed, weights, thresholds, instance_rng, more)
        return _converted("igraph", (graph,), rules)

    @staticmethod
    @spellchecked
    def from_scipy(
        matrix: Any,
        *,
        labels: Iterable[Hashable] | None = None,
        directed: bool | None = None,
        weights: PerEdge | None = None,
        thresholds: PerVertex | None = None,
        instance_rng: int = 0,
        **more: Unpack[MoreKeywords],
    ) -> "Network":
        """The network in which `matrix[u, v]` weighs the arc from u to v. A zero is no arc."""
        rules = parse_keywords(directed, weights, thresholds, instance_rng, more)
        return _converted("scipy", (matrix, labels), rules)

    @spellchecked
    def with_(self, **reading: Unpack[ReadingKeywords]) -> "Network":
        """A network in which only what the keywords name is changed, such as `costs`, `groups` or `nodes`.

        Thresholds that are shares or counts stay so under other weights or another direction.
        """
        return as_network(self, reading)

    @property
    def labels(self) -> Sequence[Hashable]:
        return self._instance.labels

    @property
    def directed(self) -> bool:
        return self._instance.directed

    @property
    def notices(self) -> tuple[str, ...]:
        """What was assumed, merged or dropped while the network was read."""
        return self._instance.notices

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the notices that put the reading in doubt."""
        return warnings_among(self.notices)

    @property
    def vertices(self) -> int:
        return self._instance.vertices

    @property
    def arcs(self) -> int:
        """The number of arcs; an undirected edge counts as two."""
        return self._instance.arcs

    @property
    def thresholds(self) -> Mapping[Hashable, float]:
        """Each vertex's threshold, as an amount of incoming weight."""
        return self._by_label(self._instance.thresholds)

    @property
    def costs(self) -> Mapping[Hashable, float]:
        """What seeding each vertex costs; 1 unless costs were given."""
        return self._by_label(self._instance.costs.all_amounts)

    @property
    def values(self) -> Mapping[Hashable, float]:
        """What each vertex is worth when it is active; 1 unless values were given."""
        return self._by_label(self._instance.values.all_amounts)

    def _by_label(self, numbers: Any) -> Mapping[Hashable, float]:
        return MappingProxyType(dict(zip(self.labels, numbers.tolist(), strict=True)))

    def to_networkx(self) -> "nx.Graph":
        """With `weight`, `threshold`, any `cost` and `value`, and the columns of `nodes`.

        It is a DiGraph if any two directions differ.
        """
        import networkx as nx

        instance = self._instance
        tails, heads, weights, directed = _edges(instance)
        graph = nx.DiGraph() if directed else nx.Graph()
        columns = {"threshold": instance.thresholds, **given_measures(instance)}
        lists = {**instance.columns, **{name: column.tolist() for name, column in columns.items()}}
        graph.add_nodes_from(
            (label, {name: own[vertex] for name, own in lists.items() if own[vertex] is not None})
            for vertex, label in enumerate(self.labels)
        )
        graph.add_weighted_edges_from(
            zip(instance.labels_of(tails), instance.labels_of(heads), weights.tolist(), strict=True)
        )
        return graph

    def edge_frame(self) -> "pd.DataFrame":
        """One row an edge: `source`, `target`, `weight`, and its `type`, Directed or Undirected."""
        import pandas as pd

        tails, heads, weights, directed = _edges(self._instance)
        labels, kind = _labels(self._instance), "Directed" if directed else "Undirected"
        return pd.DataFrame(
            {"source": labels.take(tails), "target": labels.take(heads), "weight": weights, "type": kind}
        )

    def vertex_frame(self) -> "pd.DataFrame":
        """One row a vertex, with its threshold, degrees, incoming weight, any cost and value, and `nodes`."""
        import pandas as pd

        instance, graph = self._instance, self._instance.graph
        own = {
            "vertex": _labels(instance),
            "threshold": instance.thresholds,
            "in_weight": totals_by(graph.out_head, instance.weights, graph.n),
            "in_degree": graph.in_degree(),
            "out_degree": graph.out_degree(),
            **given_measures(instance),
        }
        others = {name: column for name, column in instance.columns.items() if name not in own}
        return pd.DataFrame(own | others)

    def to_dict(self) -> dict[str, Any]:
        """The network's figures and how it was read, in types that JSON takes."""
        return network_figures(self._instance)

    def summary(self) -> str:
        """The figures of `to_dict` as a few lines of text, without the notices."""
        return "\n".join(f"{name:<13}{text}" for name, text in network_facts(self._instance).items())

    def __repr__(self) -> str:
        direction = "directed" if self.directed else "undirected"
        return f"<Network: {self.vertices:,} vertices, {self.arcs:,} arcs, {direction}>"


class _HasEdges(Protocol):
    def ecount(self) -> int: ...


class _HasShape(Protocol):
    @property
    def shape(self) -> tuple[int, ...]: ...


NetworkLike = Network | Iterable[Any] | _HasEdges | _HasShape
"""A `Network`, a NetworkX or igraph graph, a SciPy sparse array, or a data frame of edges."""


def _converted(kind: str, source: tuple[Any, ...], rules: Rules) -> Network:
    from dltm_gpu.reading.conversion import convert

    return Network(convert(kind, source, rules))


def as_network(source: Any, keywords: ReadingKeywords | None = None) -> Network:
    """The network of a NetworkX or igraph graph, sparse array or data frame; or `source` itself."""
    more: dict[str, Any] = dict(keywords or {})
    first = [more.pop(name, None) for name in ("directed", "weights", "thresholds")]
    rules = parse_keywords(first[0], first[1], first[2], more.pop("instance_rng", 0), more)
    if isinstance(source, Network) and not keywords:
        return source
    if isinstance(source, Network):
        from dltm_gpu.reading.conversion import read_again

        instance = read_again(source._instance, rules)
        return source if instance is source._instance else Network(instance)
    library = library_of(source)
    if library in ("networkx", "igraph"):
        return _converted(library, (source,), rules)
    if library == "scipy":
        return _converted("scipy", (source, None), rules)
    if library is not None:
        return _converted("edges", (source, ()), rules)
    raise InputError(
        f"A {type(source).__name__} is not a network. Use dltm_gpu.read for a file, Network.from_edges for "
        "pairs of labels, or Network.from_scipy for a matrix."
    )


def with_lists(
    network: Network, block: Any, already: Any, notices: list[str], keywords: ReadingKeywords
) -> Network:
    instance, column = network._instance, keywords.get("label_column")
    if block is not None:
        instance = instance.blocking(chosen_vertices(instance, block, option("block"), notices, column))
    if already is not None:
        instance = instance.after(chosen_vertices(instance, already, option("already"), notices, column))
    return network if instance is network._instance else Network(instance)


def _labels(instance: Instance) -> Any:
    import pandas as pd

    # Objects, since pandas would turn a mix of integer and float labels into floats.
    labels = pd.Series(np.fromiter(instance.labels, object, instance.vertices), dtype=object)
    return (labels.infer_objects() if len(set(map(type, instance.labels))) == 1 else labels).array


def _edges(instance: Instance) -> tuple[Indices, Indices, Floats, bool]:
    """Each edge once if its two directions weigh the same everywhere; else the arcs, and True."""
    tails, heads, weights = instance.graph.out_tail(), instance.graph.out_head, instance.weights
    if (
        instance.directed
        or (weights[np.lexsort((heads, tails))] != weights[np.lexsort((tails, heads))]).any()
    ):
        return tails, heads, weights, True
    return tails[tails < heads], heads[tails < heads], weights[tails < heads], False
