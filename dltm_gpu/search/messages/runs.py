"""Independent runs of message passing, steered from outside: a price goes in, and two sums come out."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from dltm_gpu.base.halt import Halt
from dltm_gpu.model.graph import Indices, Longs
from dltm_gpu.search.messages.wiring import CAP, NEVER, SEEDING, Shorts

HOST_ROOM = 2**30
"""The most bytes of messages in the computer's own memory."""


class Fields(NamedTuple):
    table: Shorts
    """For each run and vertex, its own costs of seeding, tipping and never."""
    worth: Indices
    """Unless this is 0, never costs this times the run's price, over 2³²."""
    cost: Longs
    value: Longs


class Messenger(Protocol):
    def sweep(self, prices: Indices, feedback: int, count: int, halt: Halt) -> Longs:
        """Update every vertex `count` times. The share `feedback` of a belief joins its field next time.

        Returns for each run the cost of the vertices that believe in seeding, and the value of the active.
        """

    def beliefs(self, run: int) -> Shorts:
        """About seeding, tipping and never, after the last sweep."""


class Sweeper(Protocol):
    def sweep(self, fields: Shorts, feedback: int, count: int, halt: Halt) -> Shorts:
        """One run's sweeps; returns its beliefs."""


class HostMessenger:
    def __init__(self, fields: Fields, new_sweeper: Callable[[], Sweeper]) -> None:
        self._fields, self._tables = fields, fields.table.copy()
        self._sweepers, self._beliefs = [new_sweeper() for _ in fields.table], np.empty_like(fields.table)
        self._charged = np.flatnonzero(fields.worth)
        self._worth = fields.worth[self._charged].astype(np.uint64)
        self._dither = self._charged.astype(np.uint32) * np.uint32(0x9E3779B9)

    def sweep(self, prices: Indices, feedback: int, count: int, halt: Halt) -> Longs:
        totals = np.empty((len(prices), 2), np.int64)
        for run, (sweeper, table) in enumerate(zip(self._sweepers, self._tables, strict=True)):
            table[self._charged, NEVER] = np.minimum((self._worth * prices[run] + self._dither) >> 32, CAP)
            self._beliefs[run] = sweeper.sweep(table, feedback, count, halt)
            choice = self._beliefs[run].argmin(axis=1)
            totals[run] = self._fields.cost @ (choice == SEEDING), self._fields.value @ (choice != NEVER)
        return totals

    def beliefs(self, run: int) -> Shorts:
        return self._beliefs[run].copy()
