import sys

import pytest

import dltm_gpu as dltm
from dltm_gpu.solving.context import Context
from dltm_gpu.solving.options import Options
from dltm_gpu.solving.plan import bounder_for, plan_for
from tests.proof.problems import problem_of, rings_of


@pytest.mark.parametrize(
    ("given", "is_bounded"),
    [
        ({"time": 2}, True),
        ({"time": 1}, False),
        ({"mutations": 1000}, False),
        ({"time": 600, "mutations": 1000}, False),
        ({"time": 2, "algorithm": "exact"}, False),
        ({"time": 2, "algorithm": "greedy"}, False),
    ],
)
def test_only_auto_on_the_clock_gives_time_to_the_relaxation(given, is_bounded):
    problem = rings_of(3)
    plan = plan_for(problem, Context(Options(coverage=1, backend="cpu", **given)))
    assert (bounder_for(plan, problem, lambda: True) is not None) == is_bounded


def test_a_goal_short_of_everyone_takes_more_time():
    everyone = rings_of(2000)
    plan = plan_for(everyone, Context(Options(coverage=1, backend="cpu", time=2)))
    assert bounder_for(plan, everyone, lambda: True)
    assert not bounder_for(plan, problem_of(everyone.graph, k=10), lambda: True)


@pytest.mark.parametrize("algorithm", ["auto", "exact"])
@pytest.mark.parametrize("module", ["ortools.math_opt.core.python", "ortools.util.python.solve_interrupter"])
@pytest.mark.slow
def test_without_or_tools_the_cheap_bound_stays(monkeypatch, algorithm, module):
    monkeypatch.setitem(sys.modules, module, None)
    network = dltm.generate(vertices=300, thresholds="majority")
    result = dltm.solve(network, coverage=1, time=2, algorithm=algorithm)
    assert result.stopped == "time"
    assert 0 < result.bound < result.size
    assert sum("OR-Tools does not work here" in notice for notice in result.notices) == 1


def test_a_changed_or_tools_costs_only_the_bound(monkeypatch):
    monkeypatch.delattr("ortools.math_opt.core.python.solver.solve")
    result = dltm.solve(dltm.generate(vertices=300, thresholds="majority"), coverage=1, time=2)
    assert "AttributeError" in result.notices[-1]


@pytest.mark.slow
def test_the_bound_is_asked_for_again_until_its_code_is_ready(monkeypatch):
    answers, tightened = iter([False, True]), []
    monkeypatch.setattr("dltm_gpu.solving.compiling.WarmUp.is_ready", lambda *_: next(answers, False))
    monkeypatch.setattr(
        "dltm_gpu.proof.relaxation.tightening.tighten", lambda *given: tightened.append(given)
    )
    network = dltm.generate(vertices=300, thresholds="majority")
    late, never = (dltm.solve(network, coverage=1, time=2, backend="cpu") for _ in range(2))
    assert (late.notices, len(tightened)) == ((), 1)
    assert "still being compiled" in never.notices[0]
