"""Generations on the CPU, around any backend's Φ."""

from collections.abc import Callable

import numpy as np

from dltm_gpu.backends.draws import vertex_word
from dltm_gpu.backends.protocol import Backend, Batch, prefix_batch
from dltm_gpu.base.halt import Halt
from dltm_gpu.model.graph import Graph, Indices, Longs, indices
from dltm_gpu.model.simulation import run_cascade
from dltm_gpu.search.breeding import merging, protocol
from dltm_gpu.search.breeding.moves import BreedingState, propose, survey
from dltm_gpu.search.breeding.protocol import MOVE, NOBODY, BreedingSpec, Roles, Standing


class HostBreeder:
    def __init__(self, graph: Graph, spec: BreedingSpec, by_value: Backend, by_worth: Backend) -> None:
        self._graph, self._spec, self._by_value, self._by_worth = graph, spec, by_value, by_worth
        n, depth = graph.n, protocol.tree_depth(graph.n)
        given = spec.standing.copy(), spec.roles.copy(), spec.cost, spec.appeal
        loss, promise = np.zeros(n, np.int64), np.empty(n, np.uint32)
        rounds, lack = np.empty((2, n), np.int32)
        trees = np.empty((2, 2 << depth), np.uint64)
        self._state = BreedingState(*given, loss, rounds, lack, promise, trees, depth)
        self._standing, self._order = self._state.standing[0], np.empty(n, np.uint32)
        self._pairs, self._moves = np.empty((spec.children, 2), np.uint32), np.empty(spec.children, MOVE)
        self._lineup, self._best = merging.new_lineup(), indices([])

    def breed(self, generations: int, temperature: float, hurry: Callable[[], bool], halt: Halt) -> Standing:
        for _ in range(generations):
            self._generation(temperature, halt)
            if hurry():
                break
        return self._state.standing.copy()[0]

    def best(self) -> Indices:
        return self._best

    def roles(self) -> Roles:
        return self._state.roles.copy()

    def _generation(self, temperature: float, halt: Halt) -> None:
        state, standing, lineup = self._state, self._standing, self._lineup
        keys = vertex_word(self._spec.key, 3 * standing["generation"] + np.arange(3))
        seeds = protocol.seeds_of(state.roles)
        worth = self._spread_parent(seeds)
        is_met = 0 < standing["target"] <= standing["value"]
        survey(self._graph, state, keys[0])
        propose(self._graph, state, keys[1], is_met or standing["cost"] > standing["goal"], self._pairs)
        gains = self._gains(_children(seeds, self._pairs, False), self._by_worth, worth, halt)
        moves = self._moves
        merging.note_gains(state, self._pairs, gains, keys[2], 0.0 if is_met else temperature, moves)
        # Only Φ itself says how many seeds the target can spare.
        judge, before = (self._by_value, standing["value"]) if is_met else (self._by_worth, worth)
        merging.choose_finalists(state, moves, lineup.finalists)
        lineup.finalists[:] = np.sort(lineup.finalists)[:, ::-1]
        line = lineup.line[: merging.line_up(state, moves, is_met, lineup)]
        pairs = np.column_stack([line["leaver"], line["entrant"]])
        gains = self._gains(_children(seeds, pairs, True), judge, before, halt)
        merging.make_best_prefix(state, line, gains, is_met)
        standing["generation"] += 1

    def _spread_parent(self, seeds: Indices) -> int:
        """Keeps a record if it is one; returns its worth."""
        graph, state, standing = self._graph, self._state, self._standing
        state.lack[:] = graph.threshold
        state.rounds.fill(-1)
        active = self._order[: run_cascade(graph, seeds, state.lack, self._order, state.rounds)]
        standing["value"] = value = graph.value[active].sum()
        enough = standing["target"] or standing["best_value"] + 1
        if standing["cost"] <= standing["goal"] and value >= enough:
            self._best, standing["best_value"] = seeds, value
            standing["records"] += 1
            if standing["target"]:
                standing["goal"] = standing["cost"] - 1
        return int(self._spec.worth[active].sum())

    def _gains(self, batch: Batch, backend: Backend, before: int, halt: Halt) -> Longs:
        self._standing["evaluations"] += batch.size
        return backend.spread(batch, halt) - before


def _children(parent: Indices, pairs: Indices, as_prefixes: bool) -> Batch:
    is_vertex = pairs != NOBODY
    flips, ends = pairs[is_vertex], np.cumsum(is_vertex.ravel())[1::2]
    return prefix_batch(parent, flips, ends) if as_prefixes else Batch(parent, np.append(0, ends), flips)
