import pytest

from dltm_gpu.solving.bounding import bounder_for
from dltm_gpu.solving.options import Options
from dltm_gpu.solving.setup import set_up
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
    setup = set_up(Options(coverage=1, backend="cpu", **given), problem.graph)
    assert (bounder_for(setup, problem) is not None) == is_bounded


def test_a_goal_short_of_everyone_takes_more_time():
    everyone = rings_of(2000)
    setup = set_up(Options(coverage=1, backend="cpu", time=2), everyone.graph)
    assert bounder_for(setup, everyone)
    assert not bounder_for(setup, problem_of(everyone.graph, k=10))
