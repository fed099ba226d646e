"""The structs of kernels/, field for field. RawKernel checks no type; it passes an array of one by value."""

from typing import Any

import numpy as np

PARENTS, SURVEY, PROPOSE, CHILDREN, LINE_UP, DECIDE = range(6)
"""The stages of a batch or a generation."""
RESTING, TRYING, MAKING = 0, 1, 4
"""Those of a step that the host deals with."""


def _struct(*runs: tuple[str, Any]) -> np.dtype:
    return np.dtype([(name, kind) for names, kind in runs for name in names.split()], align=True)


_POINTER, _U32, _U64 = np.uint64, np.uint32, np.uint64

NETWORK = _struct(
    ("out_start out_arcs in_start in_arcs threshold value", _POINTER), ("n hubs deadline", _U32)
)
BATCH = _struct(
    ("starts flips masks", _POINTER),
    ("row_stride column_stride", np.int64),
    ("worth gains", _POINTER),
    ("draw_stride size width are_prefixes first_draw draws", _U32),
)
CONTROL = _struct(("batch", BATCH), ("stage after_parents resumes arrived paused", _U32))
DRAWS = _struct(("ranges quantiles cuts", _POINTER), ("key", _U64))
WORLD = _struct(("value counted", _U64), ("begin end size round arrived has_ended", _U32))
WORLDS = _struct(("states rounds lack order roles", _POINTER), ("count", _U32))
PARENT = _struct(("seeds roles", _POINTER), ("size", _U32))
SPACE = _struct(("words", _POINTER), ("of_a_block", _U64))
BREEDING_STATE = _struct(
    ("standing roles best cost worth appeal loss promise trees pairs line", _POINTER),
    ("key", _U64),
    ("depth children width", _U32),
)

AGENDA = _struct(("stage resumes arrived paused steps ticket seen side", _U32), ("racers", (_U32, 2)))
EXCHANGE = _struct(("entering leaving drawn", _U32))
PROGRESS_OF_MAKING = _struct(("value", _U64), ("clock phase cursor listed front waiting", _U32))
CHAINS = _struct(
    ("agenda cost free ranges quantiles cuts fixed racing statuses exchanges", _POINTER),
    ("moves chosen leaving entering", _POINTER),
    ("seeds place effect effort owner changed is_changed best", _POINTER),
    ("makings states outside lists queues is_queued roles", _POINTER),
    ("replicas width worlds fixed_count", _U32),
    ("last_rank", np.int32),
)
SCRATCH_TABLES = _struct(("states keys lists", _POINTER), ("far room most_arcs", _U32))

WIRED = "in_start out_start base_of price_of back is_paired weight rate threshold spare"
WIRING = _struct(
    (f"{WIRED} order feedback fields beliefs price base pull", _POINTER), ("n arcs blocks horizon", _U32)
)
COLOR = _struct(("first size hubs", _U32))
LEDGER = _struct(("worth cost value prices totals", _POINTER), ("runs", _U32))


def filled(struct: np.dtype, **fields: Any) -> np.ndarray:
    """The fields that are not given are 0."""
    array = np.zeros(1, struct)
    for name, value in fields.items():
        array[name] = value
    return array
