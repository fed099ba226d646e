import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dltm_gpu as dltm
from dltm_gpu.model.graph import indices
from dltm_gpu.solving.algorithms import ALGORITHMS
from dltm_gpu.solving.options import Options
from tests.naive import naive_spread
from tests.samples import random_graph
from tests.search.problems import medium_network, network_of

PAIRS = [(name, goal) for name, row in ALGORITHMS.items() for goal in row.goals]
GOAL = {"k": {"k": 20}, "budget": {"budget": 20}, "coverage": {"coverage": 0.75}}


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "kind"), PAIRS)
@settings(max_examples=25)
@given(seed=st.integers(0, 2**32), n=st.integers(1, 16), batch=st.sampled_from([None, 1, 5]))
def test_every_algorithm_honours_every_constraint(algorithm, kind, seed, n, batch):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, n)
    role = rng.choice(["free", "require", "exclude", "start"], n, p=[0.55, 0.15, 0.15, 0.15])
    role[0] = "free"
    lists = {name: np.flatnonzero(role == name).tolist() for name in ("require", "exclude", "start")}
    allowed, given_seeds = np.flatnonzero(role != "exclude"), lists["require"] + lists["start"]
    k = int(rng.integers(max(1, len(given_seeds)), len(allowed) + 1))
    target = int(rng.integers(1, naive_spread(graph, allowed) + 1))
    goal = {kind: f"{target}/{n}" if kind == "coverage" else k}
    result = dltm.solve(
        network_of(graph), **goal, **lists, algorithm=algorithm, mutations=150, batch=batch, rng=seed
    )
    assert set(lists["require"]) <= set(result.seeds) <= set(allowed)
    assert len(set(result.seeds)) == result.size
    assert result.active == naive_spread(graph, result.seeds)
    assert result.mutations <= 150
    if kind != "coverage":
        assert result.size == k if kind == "k" else result.size <= k
        assert naive_spread(graph, given_seeds) <= result.active <= result.bound
    else:
        assert result.active >= target
        assert result.size >= result.bound


@pytest.mark.parametrize(("algorithm", "kind"), PAIRS)
def test_a_limit_that_is_spent_at_once_still_gives_an_answer(algorithm, kind):
    result = dltm.solve(medium_network(), **GOAL[kind], algorithm=algorithm, time=1e-9)
    # The greedy may be through before the clock is first looked at.
    assert result.stopped in (("time", "finished") if algorithm == "greedy" else ("time",))
    assert result.active >= 225 if kind == "coverage" else result.size == 20


@pytest.mark.parametrize("algorithm", ["auto", "batch", "exact", "wea-v1", "ea"])
def test_ctrl_c_keeps_the_best_answer(algorithm):
    def interrupt(progress):
        if progress.best is not None:
            raise KeyboardInterrupt

    with pytest.raises(dltm.Interrupted) as caught:
        dltm.solve(medium_network(), coverage=0.75, algorithm=algorithm, time=600, progress=interrupt)
    assert caught.value.result.stopped == "interrupted"
    assert caught.value.result.active >= 225


def test_a_failing_callback_stops_the_search():
    with pytest.raises(ZeroDivisionError):
        dltm.solve(medium_network(), k=20, time=600, progress=lambda _: 1 / 0)


def test_a_drawn_seed_is_reported_and_repeats_the_run():
    network, options = medium_network(), {"k": 20, "algorithm": "wea", "mutations": 500}
    drawn = dltm.solve(network, **options, rng=np.random.default_rng())
    assert dltm.solve(network, **options, rng=drawn.rng).seeds == drawn.seeds


def test_the_default_limit_is_ten_thousand_generations():
    assert dltm.solve(medium_network(), k=20, algorithm="wea", batch=2, rng=1).mutations == 20_000


def test_an_answer_that_fails_its_recount_is_not_reported(monkeypatch):
    monkeypatch.setattr("dltm_gpu.search.auto.auto", lambda run, _: run.offer(indices([0]), 300))
    monkeypatch.setattr("dltm_gpu.solving.compiling.WarmUp.run", lambda *_: None)
    with pytest.raises(dltm.DltmError, match="recount"):
        dltm.solve(medium_network(), coverage=1)


@pytest.mark.parametrize(
    ("coverage", "vertices", "target"),
    [(0.07, 100, 7), ("7%", 100, 7), ("0,5", 5, 3), (1, 9, 9), ("2/3", 9, 6), (np.float32(0.1), 10, 1)],
)
def test_the_target_is_exact(coverage, vertices, target):
    assert Options(coverage=coverage).target(vertices) == target


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one goal"),
        ({"k": 1, "coverage": 1}, "exactly one goal"),
        *(({"k": k}, "^k must be a whole number") for k in (0, 1.5, True, "3")),
        *(({"coverage": c}, "above 0 and up to 1") for c in (0, 75, "nan", "x", "1/0", "1e-999999999", True)),
        *(({"k": 1, "time": time}, "^time must be") for time in (0, float("inf"), float("nan"))),
        *(({"k": 1, "uncertainty": u}, "uncertainty must be") for u in (5, -0.1, "nan", True, "", "1e-999")),
        *(({"coverage": 1, "uncertainty": 0.1, "confidence": p}, "confidence must be") for p in (0, 90)),
        ({"k": 1, "samples": 10}, "samples needs uncertainty"),
        ({"k": 1, "uncertainty": 0.1, "samples": 1}, "samples must be"),
        ({"coverage": 1, "confidence": 0.9}, "confidence needs uncertainty"),
        ({"k": 1, "uncertainty": 0.1, "confidence": 0.9}, "other confidence needs coverage"),
        (
            {"k": 1, "uncertainty": 0.1, "algorithm": "wea"},
            "wea cannot honour uncertainty.*auto.*confidence=1",
        ),
        ({"k": 4}, "only 3 vertices"),
        ({"k": 1, "algorithm": "best"}, "no algorithm 'best'"),
        ({"k": 1, "algorithm": "ea"}, "needs coverage"),
        ({"coverage": 1, "algorithm": "wea"}, "needs k"),
        ({"k": 1, "beta": 2}, "fea alone"),
        ({"k": 1, "require": ["z"]}, "'z'"),
        ({"k": 1, "require": ["a", "b"]}, " require lists 2"),
        ({"k": 3, "exclude": ["a"]}, "only 2 vertices are left by exclude"),
        ({"k": 1, "require": ["a"], "exclude": ["a"]}, "both require and exclude"),
        ({"coverage": 1, "exclude": ["a"]}, "at most 2 of 3 can be reached"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(dltm.InputError, match=message):
        dltm.solve(dltm.Network.from_edges([("a", "b"), ("b", "c")], directed=True), **options)


@pytest.mark.parametrize(
    "goal", ["k=20", "coverage=1", "budget=20", "k=20, deadline=3", "coverage=1, deadline=3"]
)
@pytest.mark.slow
def test_nothing_is_compiled_or_loaded_once_the_clock_runs(goal):
    program = f"""
import dltm_gpu as dltm
from dltm_gpu.solving.context import Context
from numba.core import event
network = dltm.generate(vertices=300, degree=6, weights="random:1:100", thresholds="0.4:0.9")
def watch(*arguments, watch=Context.watch):
    with event.install_recorder("numba:compiler_lock") as recorder:
        watch(*arguments)
    assert not recorder.buffer
Context.watch = watch
dltm.solve(network, {goal}, mutations=50_000, threads=2)
if "{goal}" in ("k=20", "coverage=1"):
    dltm.solve(network, {goal}, mutations=500, algorithm="wea" if "k" in "{goal}" else "fea")
dltm.solve(network, {goal}, time=0.6, algorithm="exact")
for uncertainty in 0.1, "full":
    dltm.solve(network, {goal}, mutations=5000, uncertainty=uncertainty)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
