"""The annealer's steps on the GPU. The seeds and their cascades stay there; only the statuses travel."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.backends.cuda import structs
from dltm_gpu.backends.cuda.device import OutOfMemory
from dltm_gpu.backends.cuda.engine import BLOCKS_A_PROCESSOR, Engine, Launch
from dltm_gpu.backends.cuda.program import LANES, NEAR_SLOTS, SCRATCH_BLOCKS, SCRATCH_THREADS
from dltm_gpu.backends.cuda.structs import AGENDA, MAKING, RESTING, TRYING, filled
from dltm_gpu.base.halt import Halt, heed
from dltm_gpu.model.graph import Graph, Indices, indices
from dltm_gpu.search.annealing.chain import note_restart
from dltm_gpu.search.annealing.protocol import MOST_ENTRANTS, MOVE, STATUS, Landscape, Statuses, most_arcs

TURNS_A_GRAPH, GRAPHS_A_WAIT = 8, 4
"""On a large network the host waits after each graph, since a launch may last until it pauses."""
TABLES_A_BLOCK = SCRATCH_THREADS // LANES
NO_LAST_RANK = 2**31 - 2


class _Room(NamedTuple):
    landscape: Landscape
    blocks: int
    """Of the warps that try moves. Each has a scratch table of what its move has changed."""
    most_arcs: int

    def shrinking(self, processors: int) -> Iterator["_Room"]:
        """Fewer tables only cost time, fewer replicas cost variety, and fewer worlds cost precision."""
        room, least_worlds = self, min(self.landscape.worlds, 2)
        while True:
            yield room
            landscape, blocks, _ = room
            if blocks > processors:
                room = room._replace(blocks=blocks // 2)
            elif landscape.replicas > 1:
                room = room._replace(landscape=landscape._replace(replicas=landscape.replicas // 2))
            elif landscape.worlds > least_worlds:
                fewer = max(landscape.worlds // 2, least_worlds)
                room = room._replace(landscape=landscape._replace(worlds=fewer))
            elif blocks > 1:
                room = room._replace(blocks=blocks // 2)
            else:
                return

    def scratch(self) -> dict[str, int]:
        n = len(self.landscape.free)
        touched = min(n, self.most_arcs + MOST_ENTRANTS + 1)
        far = 1 << (min(n, 3 * touched // 2) - 1).bit_length()
        return {"far": far, "room": touched, "most_arcs": self.most_arcs}

    def sizes(self) -> dict[str, int]:
        """In bytes. Those from `moves` to `best` are cleared for a restart."""
        landscape, scratch, scratch_tables = self.landscape, self.scratch(), self.blocks * TABLES_A_BLOCK
        n, replicas, words = len(landscape.free), landscape.replicas, -(-len(landscape.free) // 32)
        moves, vertices, worlds = replicas * landscape.width, replicas * n, replicas * landscape.worlds
        return {
            "agenda": AGENDA.itemsize + STATUS.itemsize * replicas,
            "moves": MOVE.itemsize * moves,
            "owner": 8 * vertices,
            "is_changed": vertices,
            "best": vertices,
            **dict.fromkeys(("seeds", "place", "effect", "effort", "changed"), 4 * vertices),
            "fixed": 4 * n,
            "exchanges": structs.EXCHANGE.itemsize * replicas,
            "racing": 8 * moves,
            "chosen": 4 * moves,
            "leaving": 4 * moves,
            "entering": 4 * MOST_ENTRANTS * moves,
            "makings": structs.PROGRESS_OF_MAKING.itemsize * worlds,
            "states": 16 * n * worlds,
            "lists": 8 * n * worlds,
            "queues": 4 * n * worlds,
            "outside": 4 * (2 * words + 1) * worlds,
            "is_queued": 4 * words * worlds,
            "roles": n * worlds,
            "scratch_states": 16 * (NEAR_SLOTS + scratch["far"]) * scratch_tables,
            "scratch_keys": 4 * (NEAR_SLOTS + scratch["far"]) * scratch_tables,
            "scratch_lists": 16 * scratch["room"] * scratch_tables,
        }


class CudaReplicas:
    def __init__(self, engine: Engine, graph: Graph, landscape: Landscape) -> None:
        self._engine, device = engine, engine.device
        tickets = landscape.replicas * landscape.width * landscape.worlds
        blocks = min(SCRATCH_BLOCKS * device.card.processors, -(-tickets // TABLES_A_BLOCK))
        tables = {name: getattr(landscape, name) for name in ("cost", "free", "ranges", "quantiles", "cuts")}
        given = {name: own for name, own in tables.items() if np.ndim(own) and len(own)}
        with engine.working():
            residents = {name: device.resident(own) for name, own in given.items()}
            threshold = device.resident(landscape.threshold)
        self._room = self._allocate(_Room(landscape, blocks, most_arcs(graph)))
        self._residents, at, landscape = [threshold, *residents.values()], self._at, self._room.landscape
        self._network = engine.network.copy()
        self._network["threshold"] = threshold.ptr
        self._chains = filled(
            structs.CHAINS,
            **{name: address for name, address in at.items() if not name.startswith("scratch_")},
            **{name: own.ptr for name, own in residents.items()},
            statuses=at["agenda"] + AGENDA.itemsize,
            replicas=landscape.replicas,
            width=landscape.width,
            worlds=landscape.worlds,
            last_rank=graph.deadline + 1 if graph.has_deadline else NO_LAST_RANK,
        )
        tables = {name: at[f"scratch_{name}"] for name in ("states", "keys", "lists")}
        self._scratch_tables = filled(structs.SCRATCH_TABLES, **tables, **self._room.scratch())
        # They lie together, so that one copy takes both.
        self._mail = np.zeros(AGENDA.itemsize + STATUS.itemsize * landscape.replicas, np.uint8)
        self._agenda = self._mail[: AGENDA.itemsize].view(AGENDA)
        self._statuses = self._mail[AGENDA.itemsize :].view(STATUS)
        self._fixed, self._turns = indices([]), dict[int, Launch]()

    def room(self) -> Landscape:
        return self._room.landscape

    def restart(self, seeds: Indices, statuses: Statuses, halt: Halt) -> None:
        landscape, device, sizes = self.room(), self._engine.device, self._room.sizes()
        movable, fixed = np.sort(seeds[landscape.free[seeds]]), seeds[~landscape.free[seeds]]
        if len(fixed) != len(self._fixed):
            self._chains["fixed_count"], self._turns = len(fixed), {}
        self._fixed = fixed
        note_restart(statuses, landscape.cost[movable])
        with self._engine.working():
            for name in "moves", "owner", "is_changed", "best":
                device.clear(self._at[name], sizes[name])
            device.upload(self._at["seeds"], movable)
            device.upload(self._at["fixed"], fixed)
            self._begin(statuses, MAKING, 0)
            device.launch("list_seeds", landscape.replicas, self._engine.threads, self._network, self._chains)
            self._finish(statuses, halt)

    def advance(self, statuses: Statuses, halt: Halt) -> None:
        if (steps := int(statuses["last_step"][0] - statuses["step"][0])) > 0:
            with self._engine.working():
                self._begin(statuses, TRYING, steps)
                self._finish(statuses, halt)

    def seeds(self, replica: int) -> Indices:
        movable = self._fetch("seeds", replica, np.uint32, int(self._statuses["seeds"][replica]))
        return np.sort(np.concatenate([self._fixed, movable]))

    def best(self, replica: int) -> Indices:
        return indices(np.flatnonzero(self._fetch("best", replica, np.bool_, self._engine.n)))

    def effect(self, replica: int) -> NDArray[np.float32]:
        return self._fetch("effect", replica, np.float32, self._engine.n)

    def _next_replays(self, steps: int) -> tuple[int, int]:
        """With so many steps left: the turns of a graph, and how often to replay it before a wait."""
        if steps < TURNS_A_GRAPH:
            return 1, max(steps, 1)
        return TURNS_A_GRAPH, min(steps // TURNS_A_GRAPH, 1 if self._engine.is_large else GRAPHS_A_WAIT)

    def _allocate(self, wanted: _Room) -> _Room:
        """It leaves half of what is free to others, unless only the least room fits."""
        engine, device = self._engine, self._engine.device
        *rooms, least = wanted.shrinking(device.card.processors)
        for room in rooms:
            try:
                with engine.working():
                    if 2 * sum(room.sizes().values()) <= device.free_bytes():
                        self._memory, self._at = device.allocate_zeros(room.sizes())
                        return room
            except OutOfMemory:  # Something else has taken what was free.
                continue
        with engine.working():
            self._memory, self._at = device.allocate_zeros(least.sizes())
        return least

    def _begin(self, statuses: Statuses, stage: int, steps: int) -> None:
        self._agenda[:], self._statuses[:] = filled(AGENDA, stage=stage, steps=steps), statuses
        self._engine.device.upload(self._at["agenda"], self._mail)

    def _finish(self, statuses: Statuses, halt: Halt) -> None:
        """A turn ends one step, or less if a block pauses."""
        device, agenda = self._engine.device, self._agenda[0]
        while agenda["stage"] != RESTING:
            heed(halt)
            turns, replays = self._next_replays(int(agenda["steps"]))
            if turns not in self._turns:
                self._turns[turns] = device.record(partial(self._launch, turns))
            for _ in range(replays):
                self._turns[turns]()
            device.download(self._at["agenda"], self._mail)
            statuses[:] = self._statuses

    def _launch(self, turns: int) -> None:
        engine, (landscape, blocks, _), launch = self._engine, self._room, self._engine.device.launch
        network, chains, replicas, threads = self._network, self._chains, landscape.replicas, engine.threads
        # Blocks that wait their turn on a multiprocessor share its time.
        shifts = -(-replicas * landscape.worlds // (BLOCKS_A_PROCESSOR * engine.device.card.processors))
        trying = blocks, SCRATCH_THREADS, network, chains, self._scratch_tables, engine.cycles
        making = replicas * landscape.worlds, threads, network, chains, engine.cycles // shifts
        for _ in range(turns):
            launch("try_moves", *trying)
            for _ in range((landscape.worlds - 1).bit_length()):
                launch("race_moves", *trying)
            launch("choose_moves", replicas, threads, network, chains)
            launch("make_moves", *making)
            launch("conclude_step", replicas, threads, network, chains)

    def _fetch(self, name: str, replica: int, kind: type, count: int) -> np.ndarray:
        array: np.ndarray = np.empty(count, kind)
        with self._engine.working():
            self._engine.device.download(self._at[name] + array.itemsize * self._engine.n * replica, array)
        return array
