"""Synthetic networks of any size."""

import math
from collections.abc import Callable
from numbers import Real

import numpy as np

from dltm_gpu.base.errors import InputError
from dltm_gpu.model.graph import indices
from dltm_gpu.model.listing import Listing, check_size
from dltm_gpu.model.rules import Rules, whole_number

Ends = tuple[np.ndarray, np.ndarray]
Proposal = Callable[[np.random.Generator, int, int, bool], Ends]

NAME = "The synthetic network"
DEGREE_EXPONENT = 2.5
REWIRED_SHARE = 0.1


def synthesize(model: str, vertices: int, degree: float, rules: Rules, notices: list[str]) -> Listing:
    if not isinstance(model, str) or model not in MODELS:
        raise InputError(f"There is no model {model!r}. Choose one of: {', '.join(MODELS)}.")
    n = whole_number(vertices, "The number of vertices", 1)
    if not isinstance(degree, Real) or not 0 <= float(degree) < math.inf:
        raise InputError(f"The degree must be a number of at least 0, not {degree!r}.")
    directed = bool(rules.directed)
    check_size(NAME, n, 0)
    if degree > n - 1:
        notices.append(f"With {n:,} vertices the degree is at most {n - 1:,}: the network is complete.")
    arcs = round(n * min(float(degree), n - 1))
    check_size(NAME, n, arcs)
    keys = _distinct_edges(MODELS[model], np.random.default_rng(rules.rng), n, arcs, directed)
    tails, heads = indices(keys // n), indices(keys % n)
    del keys
    return Listing(list(map(str, range(n))), tails, heads, directed=directed)


def _distinct_edges(
    propose: Proposal, rng: np.random.Generator, n: int, arcs: int, directed: bool
) -> np.ndarray:
    """The sorted keys tail × n + head. Uniform edges make up for the model's loops and repeats."""

    def keys_of(tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
        if not directed:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        keys = (tails.astype(np.int64) * n + heads)[tails != heads]
        keys.sort()
        return keys[np.diff(keys, prepend=-1) > 0]

    wanted = arcs if directed else arcs // 2
    possible = n * (n - 1) // (1 if directed else 2)
    keys = keys_of(*propose(rng, n, wanted, directed))
    while len(keys) < wanted:
        missing = wanted - len(keys)
        fresh = keys_of(*_uniform(rng, n, 16 + missing * possible // (possible - len(keys)), directed))
        fresh = fresh[np.searchsorted(keys, fresh) == np.searchsorted(keys, fresh, side="right")]
        fresh = np.sort(rng.permutation(fresh)[:missing])
        keys = np.insert(keys, np.searchsorted(keys, fresh), fresh)
    return keys


def _uniform(rng: np.random.Generator, n: int, count: int, directed: bool) -> Ends:
    return rng.integers(n, size=count, dtype=np.int32), rng.integers(n, size=count, dtype=np.int32)


def _scale_free(rng: np.random.Generator, n: int, count: int, directed: bool) -> Ends:
    power = (DEGREE_EXPONENT - 2) / (DEGREE_EXPONENT - 1)
    vertex_of_rank = rng.permutation(n).astype(np.int32)  # So that file order says nothing about degree.

    def ends() -> np.ndarray:
        # The inverse of the distribution in which rank r has a chance proportional to r^(power - 1).
        ranks = rng.uniform(1, (n + 1) ** power, count) ** (1 / power)
        return vertex_of_rank.take(ranks.astype(np.int32) - 1, mode="clip")

    return ends(), ends()


def _small_world(rng: np.random.Generator, n: int, count: int, directed: bool) -> Ends:
    lap, tails = np.divmod(np.arange(count, dtype=np.int32), n)
    offset = (lap // 2 + 1) * (1 - 2 * (lap % 2)) if directed else lap + 1
    heads = (tails + offset) % n
    rewired = rng.random(count) < REWIRED_SHARE
    heads[rewired] = rng.integers(n, size=int(rewired.sum()))
    return tails, heads


MODELS: dict[str, Proposal] = {"scale-free": _scale_free, "small-world": _small_world, "random": _uniform}
