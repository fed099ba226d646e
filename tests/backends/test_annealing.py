"""Every backend makes the same steps, and what it says about them is true."""

from contextlib import closing
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.cuda import engine
from dltm_gpu.backends.cuda.device import OutOfMemory
from dltm_gpu.base.halt import Halted, heed, new_halt
from dltm_gpu.model.chance.quantiles import quantiles_of
from dltm_gpu.model.chance.uncertainty import Ranges
from dltm_gpu.model.graph import NO_DEADLINE, graph_from_arcs, indices
from dltm_gpu.model.people.traits import Traits
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.annealing import cuda as replicas
from dltm_gpu.search.annealing import host, protocol
from dltm_gpu.search.annealing.protocol import STATUS, STRATA, Landscape
from dltm_gpu.search.annealing.walks import replicas_on, set_goal, set_prices
from tests.backends.cases import draws_about
from tests.backends.cuda_variants import GPUS, open_variant
from tests.samples import random_graph, random_traits, with_values

KINDS = (
    *("k", "coverage", "everyone", "budget and values", "coverage and costs", "hubs", "vast"),
    *("deadline", "deadline and coverage", "deadline and hubs", "draws", "bell draws, budget and deadline"),
    *("draws and traits", "draws, traits, deadline and coverage"),
)


class Case(NamedTuple):
    problem: Problem
    seeds: np.ndarray
    landscape: Landscape


def with_a_hub(graph):
    """It has more supporters than a move looks at, and needs few of them."""
    n, leaves = graph.n, np.arange(graph.n, graph.n + protocol.MOST_SUPPORTERS + 40)
    arcs = zip(
        (graph.out_tail(), graph.out_head, graph.out_weight),
        (leaves, np.full(len(leaves), n - 1), 1 + leaves % 5),
        (np.full(len(leaves), n - 1), leaves, np.ones(len(leaves))),
        strict=True,
    )
    hubbed = graph_from_arcs(*map(np.concatenate, arcs), [*graph.threshold[:-1], 40, *(1 + leaves % 2)])
    return hubbed._replace(value=1 * (np.arange(hubbed.n) < n))


@cache
def case(kind):
    rng, n = np.random.default_rng(len(kind)), 700 if kind == "vast" else 150
    graph = random_graph(rng, n, 40 if "hubs" in kind else 5, symmetric=kind != "k")
    graph = with_a_hub(graph) if "hubs" in kind else graph
    graph = graph._replace(deadline=3 if "deadline" in kind else NO_DEADLINE)
    cost = rng.integers(1, 2**33, graph.n) if "cost" in kind or "budget" in kind else None
    graph = with_values(rng, graph, 2**36) if "values" in kind else graph
    seeds = indices(
        range(n if kind == "everyone" else 70 if "coverage" in kind else 5 if kind == "vast" else 20)
    )
    target = active_value(graph, seeds) if "coverage" in kind or kind == "everyone" else None
    k, budget = (None, int(cost[:20].sum())) if "budget" in kind else (None if target else len(seeds), None)
    allowed = (np.arange(graph.n) % 15 != 14) | np.isin(np.arange(graph.n), seeds)
    problem = Problem(graph, k, target, seeds[:2], allowed, cost, budget=budget)
    ranges, worlds = (draws_about(graph, 0.2, 1).ranges, STRATA + 3) if "draws" in kind else (None, 1)
    width = 6 if "draws" in kind else 40
    landscape = Landscape(graph.threshold, ranges, problem.cost, problem.free(), width, worlds, 2)
    if "traits" in kind:
        landscape = landscape._replace(cuts=random_traits(graph.n).cuts())
    return Case(
        problem, seeds, landscape._replace(quantiles=quantiles_of("normal" if "bell" in kind else "even"))
    )


def begun(backend, problem, seeds, landscape):
    chains = replicas_on(backend, landscape)
    room = chains.room()
    statuses, value = np.zeros(room.replicas, STATUS), active_value(problem.graph, seeds)
    set_prices(statuses, problem, seeds, value)
    set_goal(statuses, problem, problem.cost_of(seeds) - 1 if problem.target else problem.most_cost)
    statuses["target"], statuses["drift"] = problem.target or 0, 0.02
    statuses["to_beat"] = statuses["goal"] + 1 if problem.target else value
    statuses["key"], statuses["worlds"], statuses["work_a_draw"] = (
        1 + np.arange(room.replicas),
        room.worlds,
        1500,
    )
    statuses["width"] = room.width - np.arange(room.replicas)
    chains.restart(seeds, statuses, new_halt())
    return chains, statuses


def annealed(backend, problem, seeds, landscape, stretches=((9, 0.3), (2, 0.02))):
    chains, statuses = begun(backend, problem, seeds, landscape)
    seen = []
    for steps, heat in stretches:
        statuses["heat"], statuses["last_step"] = heat, statuses["step"] + steps
        chains.advance(statuses, new_halt())
        for own, status in enumerate(statuses):
            arrays = {name: getattr(chains, name)(own).tolist() for name in ("seeds", "best", "effect")}
            seen.append(dict(zip(STATUS.names, status.tolist(), strict=True)) | arrays)
        if len(seen) == len(statuses):  # A restart must not depend on what was there.
            chains.restart(chains.seeds(0), statuses, new_halt())
    return seen


@cache
def expected(kind):
    return annealed(CpuBackend(case(kind).problem.graph, 1), *case(kind))


@pytest.fixture(params=GPUS)
def gpu_for(request):
    if request.param == "emulated":
        request.getfixturevalue("emulated_gpu").processors = 1
    return lambda problem: closing(open_variant("small", problem.graph))


@pytest.mark.parametrize("kind", KINDS)
def test_the_gpu_agrees_number_for_number(gpu_for, kind):
    with gpu_for(case(kind).problem) as backend:
        assert annealed(backend, *case(kind)) == expected(kind)


@pytest.mark.parametrize("kind", ["k", "deadline and coverage", "draws"])
@pytest.mark.parametrize("count", [1, 2])
def test_threads_change_nothing(monkeypatch, kind, count):
    monkeypatch.setattr(host, "LEAST_MOVES_A_THREAD", 2)
    problem, seeds, landscape = case(kind)
    outcomes = []
    for threads in 1, 3:
        with closing(CpuBackend(problem.graph, threads)) as backend:
            outcomes.append(annealed(backend, problem, seeds, landscape._replace(replicas=count)))
    assert outcomes[0] == outcomes[1]


@pytest.mark.parametrize("kind", KINDS)
def test_the_status_is_true(kind):
    problem, seeds, landscape = case(kind)
    fixed = problem.cost_of(problem.required)
    for now in expected(kind):
        own, best = indices(now["seeds"]), indices(now["best"])
        assert now["seeds"] != seeds.tolist()
        assert problem.allowed[own].all()
        assert np.isin(problem.required, own).all()
        assert now["cost"] + fixed == problem.cost_of(own)
        assert now["best_value"] < 0 or problem.score(best, active_value(problem.graph, best)) is not None
        if landscape.ranges is None:
            assert now["value"] == active_value(problem.graph, own)
        else:
            assert now["draws"] > 1
        if landscape.ranges is None and now["best_value"] >= 0:
            assert now["best_value"] == active_value(problem.graph, best)
            assert now["to_beat"] == (problem.cost_of(best) - fixed if problem.target else now["best_value"])


@pytest.mark.parametrize("order", ["backward", "shuffled"])
@pytest.mark.parametrize("kind", ["coverage and costs", "draws, budget and deadline", "draws and traits"])
def test_thread_order_and_pauses_change_nothing(emulated_gpu, monkeypatch, kind, order):
    emulated_gpu.order, emulated_gpu.processors = order, 1
    monkeypatch.setattr(engine, "CYCLES", 0 if order == "backward" else 12_000)
    problem, seeds, landscape = case(kind)
    short = problem, seeds, landscape._replace(worlds=min(landscape.worlds, 3)), ((3, 0.3),)
    with closing(open_variant("small", problem.graph)) as backend:
        assert annealed(backend, *short) == annealed(CpuBackend(problem.graph, 1), *short)


@pytest.mark.parametrize("kind", ["everyone", "deadline and coverage", "draws"])
def test_moves_that_are_cut_off_agree(gpu_for, monkeypatch, kind):
    """The tables are then smaller than the network too, so their slots clash."""
    for module in host, replicas:
        monkeypatch.setattr(module, "most_arcs", lambda graph: 14)
    problem, seeds, landscape = case(kind)
    n, far = problem.graph.n, 512
    spread = graph_from_arcs(
        *(ends % 10 * far + ends // 10 for ends in (problem.graph.out_tail(), problem.graph.out_head)),
        problem.graph.out_weight,
        np.ones(10 * far),
    )
    places = indices(np.arange(n) % 10 * far + np.arange(n) // 10)
    spread.threshold[places], spread.value[:], spread.value[places] = problem.graph.threshold, 0, 1
    spread = spread._replace(deadline=problem.graph.deadline)
    problem = replace(problem, graph=spread, required=places[:2], allowed=spread.value > 0)
    ranges = None if landscape.ranges is None else draws_about(spread, 0.2, 1).ranges
    landscape = Landscape(
        spread.threshold, ranges, problem.cost, problem.free(), 20, min(landscape.worlds, 3), 1
    )
    moved = problem, places[seeds], landscape
    with gpu_for(problem) as backend:
        assert annealed(backend, *moved) == annealed(CpuBackend(spread, 1), *moved)


@pytest.mark.parametrize("deadline", [NO_DEADLINE, 2])
def test_worlds_with_certain_traits_count_as_a_plain_cascade_does(deadline):
    problem, seeds, landscape = case("draws")
    problem = replace(problem, graph=(graph := problem.graph._replace(deadline=deadline)))
    kind = np.arange(graph.n) % 7
    traits = Traits(1.0 * (kind == 1), 1.0 * (kind == 2), 1.0 * (kind != 3), {})
    certain = Ranges(graph.threshold - 0.5, np.zeros(graph.n), graph.threshold, traits=traits)
    landscape = landscape._replace(ranges=certain.packed, cuts=certain.cuts, worlds=3)
    for now in annealed(CpuBackend(graph, 1), problem, seeds, landscape):
        assert now["seeds"] != seeds.tolist()
        assert now["value"] == active_value(*certain.worst_case(graph, indices(now["seeds"])))


def test_a_step_costs_what_its_moves_touch(emulated_gpu):
    work = []
    for n in 300, 30_000:
        ring = graph_from_arcs(range(n), np.roll(range(n), -1), np.ones(n), 1 + np.arange(n) % 2)
        problem, seeds = Problem(ring, 10, None, indices([]), np.ones(n, bool)), indices(range(10))
        with closing(open_variant("small", ring)) as backend:
            landscape = Landscape(ring.threshold, None, problem.cost, problem.free(), 32, 1, 1)
            chains, statuses = begun(backend, problem, seeds, landscape)
            emulated_gpu.forget_history()
            statuses["last_step"] = 16
            chains.advance(statuses, new_halt())
        work.append(sum(launch.work.sum() for launch in emulated_gpu.launches))
        assert len(emulated_gpu.replays) == 2
        assert max(emulated_gpu.uploads + emulated_gpu.downloads) < 300
    assert work[1] < 2 * work[0]


def test_a_halted_step_leaves_its_seeds_and_no_trace(gpu_for, monkeypatch):
    monkeypatch.setattr(engine, "CYCLES", 0)
    problem, seeds, landscape = case("k")
    with gpu_for(problem) as backend:
        chains, statuses = begun(backend, problem, seeds, landscape)
        statuses["last_step"], halts = 1, iter(np.array([[0], [1]], np.uint8))
        with monkeypatch.context() as patch:
            patch.setattr(replicas, "heed", lambda _: heed(next(halts)))
            with pytest.raises(Halted):
                chains.advance(statuses, new_halt())
        assert chains.seeds(1).tolist() == chains.best(1).tolist() == seeds.tolist()
        monkeypatch.setattr("dltm_gpu.search.annealing.walks.CudaReplicas", lambda *_: chains)
        short = problem, seeds, landscape, ((2, 0.3),)
        assert annealed(backend, *short) == annealed(CpuBackend(problem.graph, 1), *short)


def test_a_restart_halts(gpu_for):
    problem, seeds, landscape = case("draws")
    with gpu_for(problem) as gpu:
        for backend in gpu, CpuBackend(problem.graph, 1):
            chains, statuses = begun(backend, problem, seeds, landscape)
            with pytest.raises(Halted):
                chains.restart(seeds[:5], statuses, np.ones(1, np.uint8))
            assert chains.best(1).tolist() == seeds[:5].tolist()


@pytest.mark.parametrize("kind", ["everyone", "draws"])
def test_moves_are_cut_off_sooner_if_the_status_says_so(gpu_for, kind):
    problem, seeds, landscape = case(kind)

    def efforts(backend, halvings):
        chains, statuses = begun(backend, problem, seeds, landscape._replace(worlds=min(landscape.worlds, 3)))
        statuses["halvings"], statuses["last_step"] = halvings, 3
        chains.advance(statuses, new_halt())
        return statuses[["work", "value", "cost"]].tolist()

    with gpu_for(problem) as gpu:
        cpu = CpuBackend(problem.graph, 1)
        assert efforts(gpu, 14) == efforts(cpu, 14) != efforts(cpu, 0)


def test_short_memory_cuts_tables_then_replicas_then_worlds(emulated_gpu):
    problem, seeds, landscape = case("draws")
    rooms = []
    with closing(open_variant("small", problem.graph)) as backend:
        replicas_on(backend, landscape)  # Its arrays stay.
        for spare in 2_000_000, 520_000, 420_000, 70_000:
            emulated_gpu.memory = emulated_gpu.allocated() + spare
            rooms.append(room := replicas_on(backend, landscape).room())
            short = problem, seeds, room, ((1, 0.3),)
            assert annealed(backend, *short) == annealed(CpuBackend(problem.graph, 1), *short)
        emulated_gpu.memory = emulated_gpu.allocated() + 1000
        with pytest.raises(OutOfMemory):
            replicas_on(backend, landscape)
    assert [(room.replicas, room.worlds) for room in rooms] == [(2, 19), (1, 19), (1, 9), (1, 2)]


def test_more_worlds_than_a_small_gpu_holds_share_its_time(emulated_gpu):
    emulated_gpu.processors = 1
    problem, seeds, landscape = case("draws")
    with closing(open_variant("small", problem.graph)) as backend:
        begun(backend, problem, seeds, landscape)
    launch = next(launch for launch in emulated_gpu.launches if launch.kernel == "make_moves")
    assert launch.blocks > engine.BLOCKS_A_PROCESSOR
    assert launch.blocks * launch.arguments[-1] <= engine.BLOCKS_A_PROCESSOR * engine.CYCLES
