import numpy as np

from dltm_gpu.base.halt import new_halt
from dltm_gpu.model.graph import graph_from_arcs, indices
from dltm_gpu.search.annealing.chain import current_seeds, new_chain, restart
from dltm_gpu.search.annealing.crossover import cross


def test_each_region_comes_from_the_set_that_does_better_there():
    paths = graph_from_arcs([0, 1, 2, 4, 5, 6], [1, 2, 3, 5, 6, 7], np.ones(6), np.ones(8))
    chain = new_chain(paths, np.ones(8, np.int64), np.ones(8, bool))
    chain.status["goal"], chain.status["unit"], chain.status["price"] = 2, 1, 1.5
    restart(chain, indices([0, 6]))
    cross(chain, paths, indices([2, 4]), new_halt())
    assert current_seeds(chain).tolist() == np.flatnonzero(chain.best).tolist() == [0, 4]
    assert chain.status[0]["best_value"] == 8
