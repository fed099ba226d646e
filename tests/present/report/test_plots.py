from dataclasses import replace

import networkx as nx
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import dltm_gpu as dltm
from dltm_gpu import plots
from dltm_gpu.present.report.page import new_axes
from dltm_gpu.questions.compare.baselines import baselines
from dltm_gpu.search.records import Proof
from tests.answers import one_way_path, relay, result_of


@pytest.fixture
def result(tmp_path):
    return result_of(dltm.read(relay(tmp_path)), ["a", "e"])


@pytest.mark.parametrize("name", plots.__all__)
def test_draws_on_given_or_new_axes(result, name):
    pyplot.switch_backend("agg")
    plot, ax = getattr(plots, name), new_axes()
    if name == "distribution":
        result = replace(result, uncertainty=0.1)
    elif name == "before_and_after":
        result = dltm.protect(result.network, ["a", "e"], k=1, mutations=100)
    elif name == "curves":
        result = dltm.sweep(dltm.solve, result.network, vary={"k": [1, 2]}, mutations=100)
    elif name.startswith("by_"):
        result = dltm.fit(nx.karate_club_graph(), [0], adopted=set(range(12)), time=0.1)
    assert plot(result, ax=ax) is ax
    assert ax.has_data()
    assert plot(result).figure is pyplot.gcf()
    pyplot.close("all")
    with pytest.raises(dltm.InputError, match="Network"):
        plot(result.network)


def test_rounds_and_convergence_show_the_figures(result):
    ax = plots.rounds(result, new_axes())
    assert [bar.get_height() for bar in ax.patches] == [2, 1, 1, 1]
    assert ax.lines[0].get_ydata().tolist() == [2, 3, 4, 5]
    (best,) = plots.convergence(result, new_axes()).lines  # Its bound allows all six.
    assert best.get_xydata().tolist() == [[0.1, 4], [0.2, 5], [0.5, 5]]
    proven = replace(result, bound=5, bound_history=(Proof(0, 6), Proof(0.3, 5)))
    assert plots.convergence(proven, new_axes()).lines[1].get_xydata().tolist() == [[0.3, 5], [0.5, 5]]


def test_many_rounds_share_bars():
    ax = plots.rounds(dltm.spread(one_way_path(1234), [0]), new_axes())
    assert len(ax.patches) <= 100
    assert sum(bar.get_height() for bar in ax.patches) == 1234


def test_comparison_takes_vertices_by_degree(result):
    # a and c have the most outgoing arcs; they activate b, but d needs e.
    assert [bar.get_width() for bar in plots.comparison(result, new_axes()).patches][:2] == [5, 3]
    spread = result.spread._assessment
    assert baselines(spread, replace(result, target=3)).by_degree == 1
    assert baselines(spread, replace(result, target=5)).by_degree == 4
    assert baselines(dltm.spread(result.network, list("abcdef"))._assessment, None) == (6, 6, 500)


def test_returns_take_the_best_seed_for_its_cost_first(result):
    spread = dltm.spread(result.network, ["f", "e", "a"], costs=[2, 9, 9, 9, 1.5, 4])
    assert plots.returns(spread, new_axes()).lines[0].get_xydata().tolist() == [
        [0, 0],
        [2, 3],
        [3.5, 5],
        [7.5, 6],
    ]


def test_random_seeds_are_unrelated_to_the_generators_hubs(monkeypatch):
    monkeypatch.setattr("dltm_gpu.questions.compare.baselines.MOST_ORDERS", 1)
    result = result_of(dltm.generate(vertices=3000, thresholds="majority"), ["0"], k=None, target=2250)
    found = baselines(result.spread._assessment, result)
    assert found.at_random > 3 * found.by_degree


@pytest.mark.parametrize("n", [1, 2, 5])
def test_draws_networks_without_arcs(n):
    ax = plots.drawing(dltm.spread(nx.empty_graph(n), [0]), new_axes())
    assert len({label.xy for label in ax.texts}) == n


def test_a_large_drawing_is_refused():
    with pytest.raises(dltm.InputError, match="Gephi"):
        plots.drawing(dltm.spread(one_way_path(401), [0]), new_axes())


def test_stress_and_the_distribution_show_the_answers_figures():
    network = dltm.generate(vertices=60, degree=4, weights="random:1:100", thresholds=0.5)
    spread = dltm.spread(network, network.labels[:8], uncertainty=0.2)
    drawn = plots.stress(spread, Figure().subplots()).lines[0].get_ydata()
    assert list(drawn) == [spread.active, *(step.value for step in spread.stress)]
    ax = plots.distribution(spread, Figure().subplots())
    names, means = zip(*(text.get_text().split(": mean ") for text in ax.get_legend().texts), strict=True)
    assert names == ("these seeds", "by most ties")
    assert means[0] == f"{spread.expected.mean:.0f}"
    assert [patch.get_data().values.sum() for patch in ax.patches] == pytest.approx([100] * 2)
    with pytest.raises(dltm.InputError, match="one outcome"):
        plots.distribution(dltm.spread(network, []))
