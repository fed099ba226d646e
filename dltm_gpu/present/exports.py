"""A network as NetworkX's graph, and as data frames."""

from typing import TYPE_CHECKING, Any

import numpy as np

from dltm_gpu.model.graph import Floats, Indices
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.scaling import totals_by
from dltm_gpu.present.units import given_measures

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd


def to_networkx(instance: Instance) -> "nx.Graph":
    import networkx as nx

    tails, heads, weights, directed = _edges(instance)
    graph = nx.DiGraph() if directed else nx.Graph()
    columns = {"threshold": instance.thresholds, **given_measures(instance)}
    lists = {**instance.columns, **{name: column.tolist() for name, column in columns.items()}}
    graph.add_nodes_from(
        (label, {name: own[vertex] for name, own in lists.items() if own[vertex] is not None})
        for vertex, label in enumerate(instance.labels)
    )
    graph.add_weighted_edges_from(
        zip(instance.labels_of(tails), instance.labels_of(heads), weights.tolist(), strict=True)
    )
    return graph


def edge_frame(instance: Instance) -> "pd.DataFrame":
    import pandas as pd

    tails, heads, weights, directed = _edges(instance)
    labels, kind = _labels(instance), "Directed" if directed else "Undirected"
    return pd.DataFrame(
        {"source": labels.take(tails), "target": labels.take(heads), "weight": weights, "type": kind}
    )


def vertex_frame(instance: Instance) -> "pd.DataFrame":
    import pandas as pd

    graph = instance.graph
    own = {
        "vertex": _labels(instance),
        "threshold": instance.thresholds,
        "in_weight": totals_by(graph.out_head, instance.weights, graph.n),
        "in_degree": graph.in_degree(),
        "out_degree": graph.out_degree(),
        **given_measures(instance),
    }
    return pd.DataFrame(own | {name: column for name, column in instance.columns.items() if name not in own})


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
