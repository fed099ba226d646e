import networkx as nx
import pytest

from dltm_gpu import InputError, generate
from dltm_gpu.model.synthetic import MODELS
from tests.networks import arcs, pairs


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("n", "degree", "expected"), [(1, 10, 0), (6, 10, 30), (50, 0, 0), (200, 4.5, 900)])
def test_sizes_are_exact(model, directed, n, degree, expected):
    network = generate(model, vertices=n, degree=degree, directed=directed)
    assert (network.vertices, network.arcs, network.directed) == (n, expected, directed)


@pytest.mark.parametrize("model", MODELS)
def test_the_seed_decides_the_network(model):
    one, same, other = (
        arcs(generate(model, vertices=99, rng=rng, weights="random:1:9")) for rng in (1, 1, 2)
    )
    assert one == same != other


def test_each_model_has_its_mark():
    networks = {model: generate(model, vertices=1000) for model in MODELS}
    highest = {model: network._instance.graph.out_degree().max() for model, network in networks.items()}
    assert highest["scale-free"] > 100 > 30 > highest["random"]
    clustering = {model: nx.transitivity(nx.Graph(pairs(network))) for model, network in networks.items()}
    assert clustering["small-world"] > 0.4 > 0.02 > clustering["random"]


@pytest.mark.parametrize(
    "options",
    [
        {"model": "tree"},
        {"vertices": 0},
        {"vertices": 10**12},
        {"degree": -1},
        {"vertices": 10**6, "degree": 10**5},
    ],
)
def test_bad_sizes_are_refused(options):
    with pytest.raises(InputError):
        generate(**{"vertices": 10, **options})
