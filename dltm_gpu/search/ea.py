"""The paper's (1+λ)-EA and its heavy-tailed variant, FEA, for a coverage."""

import numpy as np

from dltm_gpu.search.lineage import Lineage
from dltm_gpu.search.mutation import bit_flip_mutation


def ea(lineage: Lineage, rng: np.random.Generator, beta: float | None = None) -> None:
    """With `beta`, FEA."""
    mutation = bit_flip_mutation(rng, len(lineage.parent.members), beta)
    while lineage.parent.size and not lineage.run.over():
        lineage.breed(mutation, lineage.run.problem.enough_active, prefer_small=True)
