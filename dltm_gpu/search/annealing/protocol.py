"""What a backend is told in order to anneal by itself, and the numbers that all backends must share.

A *step* tries many moves against one frozen seed set, and then makes together those that pass and do not
clash. A *replica* is one such seed set with its own random choices. A *world* is its cascade under one draw
of the thresholds and traits; where those are certain there is just one. In a world in which a vertex would
decline, or starts anyway, it is not *free*: no move proposes it there, and its coming and going does nothing.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.base.halt import Halt
from dltm_gpu.model.chance.quantiles import quantiles_of
from dltm_gpu.model.graph import Graph, Indices, Integers, Longs, Mask
from dltm_gpu.model.people.traits import NO_CUTS

NOBODY = 2**32 - 1
MOST_WIDTH = 2**16

MOST_ENTRANTS, MOST_HEIRS = 6, 4
"""The seeds that one move may add, and those that may stand in for one that leaves."""
PERCENT_COMPLETIONS = 70
"""Of the moves that only add."""
FIRST_EFFORT = 300
"""The arcs that a removal may read, beyond four times what it took last."""
HEIR_TRIES, MOST_FALLEN, ARCS_A_PROMISE = 8, 64, 48
MOST_STEPS_BACK, MOST_HOPS = 40, 5
MOST_SUPPORTERS = 1024
"""Of a vertex with more incoming arcs, a move looks at a random stretch of so many."""
VAST = 100
"""With so many inactive vertices to a seed, one that is drawn evenly is hardly ever near the cascade."""
PRICE_DRIFT = 3e-4
"""By what share the price may change in a move."""
SHARE_OF_SPARE = 0.25
"""Where Φ is above its target, the goal drops by this share of the seeds that could go."""
LEAST_EFFECT, MOST_EFFORT = 2.0**-100, 2**30
"""A smaller effect counts as 0, since a GPU has no subnormal numbers."""
DENSE = 8
"""If one vertex in so many is inactive, drawing until one comes is quicker than a tree of them."""
PARTS_A_PRICE, MOST_PARTS = 256, 2**24
"""Gains in several worlds are summed as whole numbers, so that their order does not matter."""
STRATA = 16
"""So many worlds are drawn together, and take one each from that many parts of every vertex's range."""
CAUTION = 1.0
"""In standard errors: a move is dropped once its mean gain so far is that much too low."""

STATUS = np.dtype(
    [
        ("target", np.int64),  # 0 if the value is maximized
        ("cost", np.int64),  # of the free seeds
        ("goal", np.int64),  # the cost to stay near
        ("overshoot", np.int64),  # how much more than that to hold for now
        ("seeds", np.int64),  # the length of that list, as is the next
        ("changed", np.int64),
        ("value", np.int64),  # Φ in the first world, after the last step
        ("best_value", np.int64),  # Φ of `best`; -1 if it holds no news
        ("to_beat", np.int64),  # the Φ that a record must pass or, for a target, the cost
        ("width", np.int64),  # the moves of a step
        ("worlds", np.int64),
        ("step", np.int64),  # how many have ended
        ("last_step", np.int64),
        ("evaluations", np.int64),
        ("clock", np.int64),  # the highest rank in any world
        ("work", np.int64),  # the arcs that moves have read since worlds were last drawn
        ("work_a_draw", np.int64),  # after so many, the oldest are drawn anew
        ("draws", np.int64),  # how often that has happened
        ("halvings", np.int64),  # of `most_arcs`, the same in all replicas
        ("key", np.uint64),  # of the random choices
        ("heat", np.float64),  # the temperature, in prices
        ("unit", np.float64),  # the cost of a typical seed
        ("typical_yield", np.float64),  # the value of a typical vertex, divided by that
        ("price", np.float64),  # the value that a typical seed is worth
        ("least_price", np.float64),
        ("most_price", np.float64),
        ("stiffness", np.float64),  # by what share the price rises with each typical seed too many
        ("drift", np.float64),  # and by what share it may change in a step
        ("usual_effort", np.float64),
    ],
    align=True,
)
Statuses = NDArray[Any]
"""A record of `STATUS` for each replica."""

MOVE = np.dtype(
    [
        ("gain", np.int64),  # in Φ, in the world in which it was made up
        ("cost", np.int64),
        ("total", np.int64),  # of the gains in all worlds so far, in 256ths of the price
        ("squares", np.int64),
        ("threshold", np.float64),  # for the gain less the price of its seeds
        ("leaver", np.uint32),
        ("count", np.uint32),  # of the entrants
        ("entrants", np.uint32, (MOST_ENTRANTS,)),
        ("tested", np.uint32),  # the vertex that entered or left on its own, and what it did
        ("effect", np.float32),
        ("effort", np.uint32),
        ("heir_effect", np.float32),  # of the last entrant, if there is a leaver too
        ("passes", np.uint32),
        ("is_beaten", np.uint32),
    ],
    align=True,
)


class Landscape(NamedTuple):
    """The problem on the backend's network, and how much room the search needs."""

    threshold: Integers
    ranges: Integers | None
    """`Ranges.packed`, if the thresholds are drawn."""
    cost: Longs
    free: Mask
    width: int
    worlds: int
    replicas: int
    quantiles: Indices = quantiles_of("even")
    cuts: Indices = NO_CUTS


class Replicas(Protocol):
    def room(self) -> Landscape:
        """As it was asked for, or with fewer replicas and worlds where memory is short."""

    def restart(self, seeds: Indices, statuses: Statuses, halt: Halt) -> None:
        """Give each replica these seeds, and bring `statuses` up to date. It halts as `advance` does."""

    def advance(self, statuses: Statuses, halt: Halt) -> None:
        """Make steps until each replica's `last_step`. After `Halted`, only `best` and `seeds` hold."""

    def seeds(self, replica: int) -> Indices:
        """As they are now."""

    def best(self, replica: int) -> Indices:
        """Those of the last record, or else of the restart. Under draws any set within the goal is one."""

    def effect(self, replica: int) -> NDArray[np.float32]:
        """For each vertex the change in Φ for its cost when it last entered or left, in typical yields."""


def most_arcs(graph: Graph) -> int:
    """That one move of a step may read.

    On a GPU each has a table for all that it may touch, and cannot pause. A deadline makes each arc dearer.
    """
    return 2**18 if graph.n <= 2**15 and not graph.has_deadline else 2**15
