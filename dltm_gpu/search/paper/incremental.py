"""Children judged one after another on the incremental cascade."""

from dltm_gpu.backends.protocol import Batch
from dltm_gpu.base.halt import Halt, halted
from dltm_gpu.base.jit import compiled
from dltm_gpu.cascades.edits import add, commit, remove
from dltm_gpu.cascades.state import NO_LIMIT, SEED, Cascade, undo
from dltm_gpu.model.graph import Indices


@compiled
def adopt_first(
    cascade: Cascade, batch: Batch, needed: int, halt: Halt, leaving: Indices
) -> tuple[int, bool]:
    """Move the cascade from the batch's parent to the first other child that activates `needed` vertices.

    Returns how many children were judged, and whether the last was adopted.
    `leaving` is room for one child's flips.
    """
    tally = cascade.tally[0]
    for child in range(len(batch.starts) - 1):
        if halted(halt):
            return child, False
        flips = batch.flips[batch.starts[child] : batch.starts[child + 1]]
        count = 0
        for vertex in flips:
            if cascade.state[vertex].rank == SEED:
                leaving[count] = vertex
                count += 1
            else:
                add(cascade, vertex)
        # Removing seeds never raises Φ, so a child that falls short already is rejected without that work.
        for vertex in leaving[:count]:
            if tally.value >= needed:
                remove(cascade, vertex, NO_LIMIT)
        if len(flips) and tally.value >= needed:
            commit(cascade)
            return child + 1, True
        undo(cascade)
    return len(batch.starts) - 1, False
