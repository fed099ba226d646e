import numpy as np
import pytest
from scipy import stats

from dltm_gpu.model.graph import graph_from_arcs, indices
from dltm_gpu.search.paper.mutation import SeedSet, balanced_mutation, bit_flip_mutation
from tests.search.problems import plain_problem

N, CHILDREN = 100, 20_000


def parent_of(k):
    graph = graph_from_arcs([], [], [], np.ones(N))
    return SeedSet(plain_problem(graph, k=k), indices(np.random.default_rng(k).choice(N, k, replace=False)))


def masks(batch):
    children = np.zeros((batch.size, N), bool)
    children[:, batch.parent] = True
    children[np.repeat(np.arange(batch.size), np.diff(batch.starts)), batch.flips] ^= True
    return children


@pytest.mark.parametrize("k", [1, 2, 20, 50, 80, 99])
def test_mu_keeps_the_size_and_moves_two_bits_on_average(k):
    batch = balanced_mutation(np.random.default_rng(1))(parent_of(k), 0, CHILDREN)
    children = masks(batch)
    distances = (children != np.isin(np.arange(N), batch.parent)).sum(axis=1)
    assert (children.sum(axis=1) == k).all()
    assert distances.tolist() == np.diff(batch.starts).tolist()
    assert distances.mean() == pytest.approx(2, abs=0.05)
    side = min(k, N - k)
    shares = np.bincount(distances // 2, minlength=5)[:5] / CHILDREN
    assert shares == pytest.approx(stats.binom.pmf(range(5), side, 1 / side), abs=0.015)
    assert len(np.unique(batch.flips)) == N


def test_mu_returns_the_parent_when_all_are_seeds():
    assert masks(balanced_mutation(np.random.default_rng(1))(parent_of(N), 0, 50)).all()


@pytest.mark.parametrize("beta", [None, 3.0, 1.1])
def test_bit_flips_follow_their_definition(beta):
    rng, k = np.random.default_rng(2), 30
    batch = bit_flip_mutation(rng, N, beta)(parent_of(k), 0, CHILDREN)
    assert (masks(batch).sum(axis=1) <= k).all()
    alphas = np.arange(1, 2 if beta is None else N // 2 + 1)
    odds = alphas ** -(beta or 1.0)
    flips = rng.random((3 * CHILDREN, N)) < rng.choice(alphas, (3 * CHILDREN, 1), p=odds / odds.sum()) / N
    kept = flips[flips[:, k:].sum(axis=1) <= flips[:, :k].sum(axis=1)]
    assert np.diff(batch.starts).mean() == pytest.approx(kept.sum(axis=1).mean(), rel=0.07)


@pytest.mark.parametrize("make", [balanced_mutation, lambda rng: bit_flip_mutation(rng, N, 1.1)])
def test_a_child_does_not_depend_on_its_batch(make):
    mutation, parent = make(np.random.default_rng(3)), parent_of(70)
    assert np.array_equal(masks(mutation(parent, 0, 300))[200:], masks(mutation(parent, 200, 100)))
