import networkx as nx
import pytest

from dltm_gpu import InputError, generate
from tests.networks import arcs, pairs

OF_ANY_SIZE = "scale-free", "small-world", "random"


@pytest.mark.parametrize("model", OF_ANY_SIZE)
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("n", "degree", "expected"), [(1, 10, 0), (6, 10, 30), (50, 0, 0), (200, 4.5, 900)])
def test_sizes_are_exact(model, directed, n, degree, expected):
    network = generate(model, vertices=n, degree=degree, directed=directed)
    assert (network.vertices, network.arcs, network.directed) == (n, expected, directed)


@pytest.mark.parametrize("model", [*OF_ANY_SIZE, "regular"])
def test_the_seed_decides_the_network(model):
    one, same, other = (
        arcs(generate(model, vertices=99, rng=rng, weights="random:1:9")) for rng in (1, 1, 2)
    )
    assert one == same != other


def test_each_model_has_its_mark():
    networks = {model: generate(model, vertices=1000) for model in OF_ANY_SIZE}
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
        {"model": "regular", "degree": 2.5},
        {"model": "regular", "degree": 3, "vertices": 11},
        {"model": "lattice", "degree": 3},
        {"model": "lattice", "degree": 0},
        {"model": "lattice", "degree": 4, "vertices": 4},
        {"vertices": 10**6, "degree": 10**5},
    ],
)
def test_bad_sizes_are_refused(options):
    with pytest.raises(InputError):
        generate(**{"vertices": 10, **options})


@pytest.mark.parametrize("directed", [False, True])
def test_a_regular_network_is_simple_and_even_at_every_density(directed):
    for n, degree in [(size, own) for size in (1, 2, 5, 6, 13, 40) for own in range(size)]:
        if directed or n * degree % 2 == 0:
            network = generate("regular", vertices=n, degree=degree, directed=directed, rng=degree)
            graph = network._instance.graph
            assert set(graph.in_degree()) == set(graph.out_degree()) == {degree}
            assert len({(tail, head) for tail, head in pairs(network) if tail != head}) == n * degree


@pytest.mark.parametrize("sides", [[7], [5, 5], [3, 3, 3]], ids=str)
def test_a_lattice_is_a_torus(sides):
    torus = nx.grid_graph(sides, periodic=True)
    both_ways = generate("lattice", vertices=len(torus), degree=2 * len(sides))
    one_way = generate("lattice", vertices=len(torus), degree=len(sides), directed=True)
    assert nx.is_isomorphic(nx.Graph(pairs(both_ways)), torus)
    assert (nx.Graph(pairs(one_way)).edges, one_way.arcs) == (
        nx.Graph(pairs(both_ways)).edges,
        len(torus.edges),
    )


def test_a_lattice_of_another_size_names_the_nearest():
    with pytest.raises(InputError, match="vertices=97336"):
        generate("lattice", vertices=100_000, degree=6)
