"""What an incremental cascade holds, and its journal for undoing."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.base.jit import inlined
from dltm_gpu.model.graph import Indices, Integers, Longs

QUEUED, INACTIVE, SEED = -1, 0, 1
"""Special ranks. All seeds share the lowest, so that each supports as many vertices as it can."""

NO_LIMIT = 2**62
LAST_TICK = 2**30

# lack: the threshold less the inflow from all active vertices. slack: the inflow from lower ranks less the
# threshold. epoch: the last edit in which the vertex was saved to the journal.
VERTEX = np.dtype([(name, np.int32) for name in ("lack", "slack", "rank", "epoch")], align=True)
_COUNTS = "value clock epoch saved lost work last_work old_value old_clock"
TALLY = np.dtype([(name, np.int64) for name in _COUNTS.split()], align=True)


class Cascade(NamedTuple):
    """Cascades under different thresholds can share all but the first three."""

    threshold: Integers
    state: NDArray[Any]
    tally: NDArray[Any]
    """One record. `saved` and `lost` are the lengths of those lists; `work` counts the arcs read."""
    out_start: Indices
    out_head: Indices
    out_weight: Integers
    value: Longs
    saved: Indices
    """The vertices touched since the last commit, each once."""
    saved_state: NDArray[Any]
    lost: Indices
    """The vertices that the last removal switched off, for good or not."""
    lost_rank: Integers
    queue: Indices
    in_start: Indices
    in_tail: Indices
    in_weight: Integers
    last_rank: int
    """That of the deadline's round, or `NO_LIMIT`. Without a deadline the next two arrays are None."""
    queued: Any
    by_rank: Any


def cascade_value(cascade: Cascade) -> int:
    return int(cascade.tally[0]["value"])


@inlined
def is_cut_off(cascade: Cascade) -> bool:
    """Growth stops at `last_work`. The value is then too low, and only `undo` may follow."""
    return cascade.tally[0].work > cascade.tally[0].last_work


@inlined
def begin_edit(cascade: Cascade) -> None:
    tally = cascade.tally[0]
    tally.epoch += 1
    tally.saved = 0
    tally.old_value, tally.old_clock = tally.value, tally.clock


@inlined
def undo(cascade: Cascade) -> None:
    """Return to the last commit."""
    tally = cascade.tally[0]
    # This restores each vertex's older epoch too, so the current one can be used again.
    for entry in range(np.uint64(tally.saved)):
        cascade.state[cascade.saved[entry]] = cascade.saved_state[entry]
    tally.saved = 0
    tally.value, tally.clock = tally.old_value, tally.old_clock


@inlined
def save(cascade: Cascade, vertex: np.uint32, saved: int, epoch: int) -> int:
    """Journal a vertex before its first change; returns the journal's length. It never branches."""
    state = cascade.state[vertex]
    cascade.saved[np.uint64(saved)] = vertex
    cascade.saved_state[np.uint64(saved)] = state
    saved += state.epoch != epoch
    state.epoch = epoch
    return saved
