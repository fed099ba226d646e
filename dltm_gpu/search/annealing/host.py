"""Steps on the CPU. The threads share out the replicas, or the moves if there is just one replica."""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.base.halt import Halt, heed
from dltm_gpu.base.teamwork import on_each
from dltm_gpu.model.graph import Graph, Indices, indices, union
from dltm_gpu.search.annealing.chain import Chain, list_seeds, new_chain
from dltm_gpu.search.annealing.protocol import MOST_ENTRANTS, MOVE, Landscape, Statuses, most_arcs
from dltm_gpu.search.annealing.steps import Lists, make_moves, run_steps
from dltm_gpu.search.annealing.trials import Trials, try_moves
from dltm_gpu.search.annealing.worlds import Worlds, draw_world, new_worlds

LEAST_MOVES_A_THREAD = 128
"""With fewer, waiting for each other would take longer than the moves."""


class _Copy(NamedTuple):
    """A whole state. A move is tried in place, so each thread that shares a replica needs one."""

    chain: Chain
    worlds: Worlds
    trials: Trials
    lists: Lists


class HostReplicas:
    def __init__(self, graph: Graph, landscape: Landscape, threads: int, pool: Executor | None) -> None:
        self._landscape, self._pool = landscape, pool if threads > 1 else None
        graph = graph._replace(threshold=landscape.threshold)
        may_share = landscape.replicas == 1 and landscape.ranges is None
        copies = min(threads, landscape.width // LEAST_MOVES_A_THREAD) if may_share else 0
        self._copies = [_new_copy(graph, landscape) for _ in range(max(copies, landscape.replicas))]

    def room(self) -> Landscape:
        return self._landscape

    def restart(self, seeds: Indices, statuses: Statuses, halt: Halt) -> None:
        fixed = seeds[~self._landscape.free[seeds]]
        self._copies = [own._replace(lists=own.lists._replace(fixed=len(fixed))) for own in self._copies]

        def restart(own: _Copy) -> None:
            own.lists.planted[: len(fixed)], own.trials.owner[:] = fixed, 0
            list_seeds(own.chain, seeds)
            for world in range(statuses["worlds"][0]):
                if not halt[0]:
                    draw_world(own.chain, own.worlds, world, seeds)

        self._hand_out(statuses)
        on_each(self._pool, restart, self._copies)
        self._collect(statuses)
        heed(halt)

    def advance(self, statuses: Statuses, halt: Halt) -> None:
        self._hand_out(statuses)
        if len(self._copies) == len(statuses):
            on_each(self._pool, lambda own: run_steps(*own, halt), self._copies)
        else:
            self._share_steps(int(statuses["last_step"][0] - statuses["step"][0]), halt)
        self._collect(statuses)
        heed(halt)

    def seeds(self, replica: int) -> Indices:
        chain, *_, lists = self._copies[replica]
        return union(lists.planted[: lists.fixed], chain.seeds[: chain.status[0]["seeds"]])

    def best(self, replica: int) -> Indices:
        return indices(np.flatnonzero(self._copies[replica].chain.best))

    def effect(self, replica: int) -> NDArray[np.float32]:
        return self._copies[replica].chain.effect.copy()

    def _hand_out(self, statuses: Statuses) -> None:
        for number, own in enumerate(self._copies):
            own.chain.status[0] = statuses[number % len(statuses)]

    def _collect(self, statuses: Statuses) -> None:
        for number in range(len(statuses)):
            statuses[number] = self._copies[number].chain.status[0]

    def _share_steps(self, count: int, halt: Halt) -> None:
        """Two sets of trials take turns, so that the threads meet only once a step."""
        first = self._copies[0].trials
        both = first, self._copies[1].trials._replace(owner=first.owner)

        def take_turn(own: _Copy) -> None:
            if turn > 0:
                make_moves(own.chain, own.worlds, both[1 - turn % 2], own.lists)
            if turn < count:
                try_moves(own.chain, own.worlds, both[turn % 2], halt)

        for turn in range(count + 1):
            if halt[0]:
                return
            both[turn % 2].counts.fill(0)
            on_each(self._pool, take_turn, self._copies)


def _new_copy(graph: Graph, landscape: Landscape) -> _Copy:
    chain, n, width = new_chain(graph, landscape.cost, landscape.free), graph.n, landscape.width
    racing, chosen, leaving = np.empty((3, width), np.uint32)
    moves, owner, counts = np.zeros(width, MOVE), np.zeros(n, np.int64), np.zeros(3, np.int64)
    trials = Trials(moves, owner, counts, racing, most_arcs(graph))
    lists = Lists(chosen, np.empty(MOST_ENTRANTS * width, np.uint32), leaving, np.empty(n, np.uint32), 0)
    return _Copy(chain, new_worlds(chain, landscape), trials, lists)
