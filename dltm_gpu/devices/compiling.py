"""The options that the kernels are compiled with. They hand over the constants of each kernel's twin."""

import hashlib
import os
from pathlib import Path

from dltm_gpu.backends import exposure
from dltm_gpu.backends.cuda import program
from dltm_gpu.backends.cuda.device import Device, Installation
from dltm_gpu.model import graph
from dltm_gpu.model.chance import quantiles
from dltm_gpu.search.annealing import protocol
from dltm_gpu.search.breeding import protocol as breeding

_CONSTANTS = {
    program: """MOST_THREADS THREAD_ARCS WARP_ARCS BLOCK_BYTES MERGE_BYTES HUB_BYTES CHOICE_BYTES
        PROGRESS_WORDS SCRATCH_THREADS SCRATCH_BLOCKS NEAR_SLOTS""",
    protocol: """MOST_WIDTH MOST_ENTRANTS MOST_HEIRS PERCENT_COMPLETIONS FIRST_EFFORT HEIR_TRIES MOST_FALLEN
        ARCS_A_PROMISE MOST_STEPS_BACK MOST_HOPS MOST_SUPPORTERS VAST SHARE_OF_SPARE
        LEAST_EFFECT MOST_EFFORT DENSE PARTS_A_PRICE MOST_PARTS STRATA CAUTION""",
    breeding: "MOST_MERGED MOST_ARCS FRONT_DEPTH REMOVALS ADDITIONS FAR_SWAPS TRIES TAKEN_BITS",
    quantiles: "KNOTS KNOT_BITS",
    exposure: "ARCS_SEEN EXACT_LEVELS SHARE_LEVELS LEVELS CELLS UNSEEN",
    graph: "NEVER_TIPPED",
}
OPTIONS = (
    "--std=c++17",
    "--fmad=false",  # A fused product and sum is rounded once, and would differ from the CPU's.
    *(f"-D{name}={getattr(module, name)}" for module, names in _CONSTANTS.items() for name in names.split()),
)


def untested_device(number: int | None = None) -> Device:
    return Device(Installation().card(number), OPTIONS)


def cache_mark() -> Path:
    """A file in CuPy's cache, which says that these kernels are there too."""
    digest = hashlib.sha256(repr((program.source(), OPTIONS)).encode()).hexdigest()[:16]
    folder = os.environ.get("CUPY_CACHE_DIR") or os.path.expanduser("~/.cupy/kernel_cache")
    return Path(folder, f"dltm-gpu-{digest}")
