"""Every backend breeds the same generations, and what it says about them is true."""

from contextlib import closing
from functools import cache

import numpy as np
import pytest

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.cuda import engine
from dltm_gpu.base.halt import Halted, new_halt
from dltm_gpu.model.graph import NO_DEADLINE, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.breeding.protocol import FREE, seeds_of
from dltm_gpu.search.breeding.search import BreedingSpecs, breeder_on
from tests.backends.cases import naive_counts, random_batch
from tests.backends.cuda_variants import KERNELS, VARIANTS, open_variant
from tests.samples import random_graph, with_values

KINDS = ("k", "coverage", "costs and values", "deadline")


@cache
def case(kind):
    rng, n = np.random.default_rng(len(kind)), 150
    graph = random_graph(rng, n, 5, symmetric=kind != "k")
    graph = graph._replace(deadline=2 if "deadline" in kind else NO_DEADLINE)
    cost = np.ones(n, np.int64)
    if "costs" in kind:
        graph, cost = with_values(rng, graph, 2**36), rng.integers(1, 2**33, n)
    seeds = indices(range(70 if kind == "coverage" else 20))
    goal = (None, active_value(graph, seeds)) if kind == "coverage" else (None, None)
    budget = None if kind == "coverage" else int(cost[:25].sum())
    problem = Problem(graph, *goal, seeds[:2], np.arange(n) < 140, cost, budget=budget)
    specs = BreedingSpecs(problem)
    spec = specs.spec(specs.roles(seeds), len(seeds), 70, rng)
    return problem, spec, bred(CpuBackend(graph, 1), spec)


def bred(backend, spec):
    breeder = breeder_on(backend, spec)
    standings = [breeder.breed(count, heat, lambda: False, new_halt()) for count, heat in ((3, 0.05), (2, 0))]
    return standings, breeder.best().tolist(), breeder.roles().tolist()


@pytest.mark.parametrize("kind", KINDS)
def test_all_backends_agree(open_on, kind):
    problem, spec, expected = case(kind)
    with closing(open_on(problem.graph)) as backend:
        assert bred(backend, spec) == expected


@pytest.mark.parametrize("kind", KINDS)
def test_the_standing_is_true(kind):
    problem, spec, ((_, standing), best, roles) = case(kind)
    seeds = seeds_of(np.array(roles))
    assert standing["generation"] == 5
    assert standing["cost"] == problem.cost_of(seeds)
    assert roles != spec.roles.tolist()
    assert np.array_equal(np.array(roles)[spec.roles & FREE == 0], spec.roles[spec.roles & FREE == 0])
    assert standing["records"] > 1
    assert problem.score(indices(best), active_value(problem.graph, indices(best))) == (
        standing["goal"] + 1 if problem.target else standing["best_value"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("order", ["backward", "shuffled"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_thread_order_and_pauses_change_nothing(emulated_gpu, monkeypatch, variant, order):
    emulated_gpu.order = order
    monkeypatch.setattr(engine, "CYCLES", 12_000)
    for kind in "coverage", "costs and values", "deadline":
        problem, spec, expected = case(kind)
        with closing(open_variant(variant, problem.graph)) as backend:
            assert bred(backend, spec) == expected, kind


@pytest.mark.parametrize("open_on", KERNELS, indirect=True)
def test_a_generation_that_is_cut_off_leaves_no_trace(open_on, monkeypatch):
    monkeypatch.setattr(engine, "CYCLES", 0)
    problem, spec, _ = case("k")
    batch = random_batch(np.random.default_rng(0), 150, 20, 40, 3)
    with closing(open_on(problem.graph)) as backend:
        for looks in range(8):
            answers = iter([False] * looks + [True])
            breeder_on(backend, spec).breed(1, 0, answers.__next__, new_halt())
            assert backend.spread(batch.part(0, 4)).tolist() == naive_counts(problem.graph, batch.part(0, 4))
        with pytest.raises(Halted):
            breeder_on(backend, spec).breed(1, 0, lambda: False, np.ones(1, np.uint8))
