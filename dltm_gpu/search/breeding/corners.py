"""Seeds for the corners that no cascade enters, where everyone is needed.

Until the cascade catches they look useless, and would be traded away. So they are fixed.
"""

import numpy as np

from dltm_gpu.backends.course import FREE, SEED, Roles, seeds_of
from dltm_gpu.backends.protocol import Backend, rows_batch
from dltm_gpu.model.graph import indices
from dltm_gpu.model.simulation import simulate
from dltm_gpu.search.run import Run

MOST_SPARE_HUBS = 100
MOST_EXAMINED = 1024
AT_ONCE = 128


def anchor_corners(run: Run, backend: Backend, roles: Roles) -> None:
    """Fix those that stay needed with hubs to spare. Of very many seeds, only the largest are examined."""
    by_degree = indices(np.argsort(-run.problem.graph.out_degree(), kind="stable"))
    is_seed = roles[by_degree] & SEED > 0
    seeds, others = by_degree[is_seed], by_degree[~is_seed]
    helped = np.concatenate([seeds, others[: 5 + min(len(seeds) // 3, MOST_SPARE_HUBS)]])
    examined = seeds[:MOST_EXAMINED]
    is_needed = backend.spread(rows_batch(helped, examined[:, None]), run.halt) < run.problem.total_value
    run.spend(0, len(examined))
    roles[np.concatenate([examined[is_needed], seeds[MOST_EXAMINED:]])] &= SEED


def cover_a_corner(run: Run, backend: Backend, roles: Roles, rng: np.random.Generator) -> None:
    """Add a fixed seed for one that the cascade missed."""
    seeds = seeds_of(roles)
    outside = indices(np.flatnonzero((simulate(run.problem.graph, seeds)[1] < 0) & (roles == FREE)))
    candidates = rng.permutation(outside)[:AT_ONCE]
    if len(candidates):
        values = backend.spread(rows_batch(seeds, candidates[:, None]), run.halt)
        run.spend(0, len(candidates))
        roles[candidates[np.argmax((values - values.min() + 1) / run.problem.cost[candidates])]] = SEED
