"""What a comparison can be asked, and what its choices are called."""

import os
from collections.abc import Iterable
from typing import Any

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option

OPTIMIZED = "optimized"
MEANINGS = {
    OPTIMIZED: "the seeds that the search found",
    "degree": "those with the most ties that lead out",
    "eigenvector": "those that influence the influential",
    "pagerank": "likewise, but each vertex shares its credit among those that influence it",
    "betweenness": "those on the most shortest paths",
    "diffusion": "those whose news would be heard most often (Banerjee and others, 2013)",
    "nomination": "a random contact of a random vertex, which needs no map of the network",
    "random": "any vertices, which needs no map either",
    "core": "those deepest in the network's core, by the k-core number",
}


def check_goal(k: object, budget: object, coverage: object) -> None:
    if coverage is not None or (k is None) == (budget is None):
        raise InputError(
            f"A comparison gives every way of choosing the same means. Give one of {option('k')} and "
            f"{option('budget')}{', and no ' + option('coverage') if coverage is not None else ''}."
        )


def names_for(paths: Iterable[Any]) -> dict[str, Any]:
    """Files go by their names, and by their paths where those would clash."""
    paths = list(paths)
    names = [*map(os.path.basename, paths), *MEANINGS]
    return {
        name if names.count(name) == 1 else os.path.join(os.path.dirname(path) or ".", name): path
        for name, path in zip(names, paths, strict=False)
    }
