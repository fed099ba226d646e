"""The kernels' source, and the sizes that it shares with the launchers."""

import re
from pathlib import Path

LANES = 32
"""Threads in a warp, and the most children in a group."""
MOST_THREADS = 256
THREAD_ARCS = 16
"""The most incoming arcs that one thread reads."""
WARP_ARCS = 1024
"""The most incoming arcs that one warp reads. A vertex with more is a hub."""
BLOCK_BYTES, MERGE_BYTES = 4384, 30 * 1024
HUB_BYTES, CHOICE_BYTES = 9 * 1024, 136
PROGRESS_WORDS = 16
SCRATCH_THREADS, SCRATCH_BLOCKS = 64, 8
"""For trying moves: a block's threads, and the blocks that a multiprocessor has registers for."""
NEAR_SLOTS = 512

KERNELS = {
    "mark_seeds": 0,
    "spread_parents": BLOCK_BYTES,
    "count_tipping": 0,
    "spread_children": BLOCK_BYTES,
    "spread_children_timed": BLOCK_BYTES,
    "spread_draws": BLOCK_BYTES,
    "spread_draws_timed": BLOCK_BYTES,
    "survey": 0,
    "propose": 0,
    "line_up": MERGE_BYTES,
    "make_best_prefix": MERGE_BYTES,
    "list_seeds": 0,
    "try_moves": 0,
    "race_moves": 0,
    "choose_moves": CHOICE_BYTES,
    "make_moves": BLOCK_BYTES,
    "conclude_step": CHOICE_BYTES,
    "pass_messages": HUB_BYTES,
    "charge_fields": 0,
    "tally_beliefs": 0,
}
"""With the bytes of shared memory that each is given. Every GPU has 48 KB."""


def kernel_folder() -> Path:
    """Inside the package once it is installed, and beside it in a clone."""
    package = Path(__file__).resolve().parents[2]
    return package / "kernels" if (package / "kernels").is_dir() else package.parent / "kernels"


def source(name: str = "all.cu") -> str:
    """A file with its includes filled in: CuPy's cache would not notice a change in an included file."""
    text = (kernel_folder() / name).read_text(encoding="utf-8")
    text = re.sub(r'^#include "(.+)"$', lambda include: source(include[1]), text, flags=re.MULTILINE)
    # CuPy writes the source to a file in the locale's encoding, which may not have the comments' signs.
    return text.encode("ascii", "replace").decode()
