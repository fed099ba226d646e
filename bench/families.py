"""Generated networks of many families, by name and about so many vertices."""

from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

import dltm_gpu as dltm


def _model(name: str, degree: float, directed: bool = False):
    def edges(n: int, rng: np.random.Generator):
        n = round(n ** (2 / degree)) ** int(degree // 2) if name == "lattice" else n
        made = dltm.generate(name, vertices=n, degree=degree, directed=directed, rng=int(rng.integers(2**31)))
        graph = made._instance.graph
        return graph.out_tail(), graph.out_head, directed

    return edges


def _geometric(n: int, rng: np.random.Generator):
    pairs = KDTree(rng.random((n, 2))).query_pairs(np.sqrt(8 / np.pi / n), output_type="ndarray")
    return *pairs.T, False


def _communities(n: int, rng: np.random.Generator):
    """Of a hundred, with a fifth of the ties between them."""
    tails, heads = rng.integers(n, size=(2, 4 * n))
    return tails, np.where(rng.random(4 * n) < 0.2, heads, tails // 100 * 100 + heads % 100) % n, False


def _rewired(n: int, rng: np.random.Generator):
    lap, tails = np.divmod(np.arange(3 * n), n)
    return tails, np.where(rng.random(3 * n) < 0.3, rng.integers(n, size=3 * n), (tails + lap + 1) % n), False


def _bipartite(n: int, rng: np.random.Generator):
    return rng.integers(n // 4, size=3 * n), rng.integers(n // 4, n, size=3 * n), False


def _acyclic(n: int, rng: np.random.Generator):
    return *np.sort(rng.integers(n, size=(2, 5 * n)), axis=0), True


FAMILIES = {
    "5-regular": _model("regular", 5),
    "6-regular": _model("regular", 6),
    "8-regular": _model("regular", 8),
    "uniform 3.5": _model("random", 3.5),
    "uniform 6": _model("random", 6),
    "uniform 10": _model("random", 10),
    "small world": _rewired,
    "square lattice": _model("lattice", 4),
    "cubic lattice": _model("lattice", 6),
    "geometric": _geometric,
    "communities": _communities,
    "scale-free": _model("scale-free", 8),
    "bipartite": _bipartite,
    "directed": _model("random", 5, True),
    "acyclic": _acyclic,
}


@lru_cache(1)
def network_of(family: str, vertices: int, thresholds: str | None, rng: int = 0) -> dltm.Network:
    """`thresholds` are as in `read`; or "weighted", for 0.7 of weights from 1 to 100; or "decycling"."""
    tails, heads, directed = FAMILIES[family](vertices, generator := np.random.default_rng(rng))
    names = generator.permutation(n := int(max(tails.max(), heads.max())) + 1)  # File order says nothing.
    ends = np.column_stack([names[tails], names[heads]])[tails != heads]
    keys = np.sort((ends if directed else np.sort(ends, axis=1)) @ [n, 1])
    ends = np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], n))
    keywords = {"weights": "unit", "thresholds": thresholds}
    if thresholds == "weighted":
        keywords = {"weights": "random:1:100", "thresholds": 0.7}
    if thresholds == "decycling":
        while ((degrees := np.bincount(ends.ravel(), minlength=n)) == 1).any():  # Trees have no cycles.
            ends = ends[(degrees[ends] > 1).all(axis=1)]
        keywords["thresholds"] = lambda vertex: int(degrees[vertex]) - 1
    return dltm.Network.from_edges(ends, directed=directed, instance_rng=rng, **keywords)
