"""What every backend takes and offers."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dltm_gpu.backends.draws import Draws
from dltm_gpu.backends.exposure import Tipping
from dltm_gpu.base.halt import Halt
from dltm_gpu.model.graph import Indices, Longs, indices

Answer = TypeVar("Answer")


class Batch(NamedTuple):
    """Seed sets, each given by how it differs from one parent.

    Child i is `parent` with the vertices `flips[starts[i]:starts[i + 1]]` toggled. No vertex stands twice in
    `parent` or in one child's flips. Unrelated sets are the children of an empty parent.
    """

    parent: Indices
    starts: NDArray[np.int64]
    flips: Indices

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    def flips_of(self, child: int) -> Indices:
        return self.flips[self.starts[child] : self.starts[child + 1]]

    def part(self, first: int, end: int) -> "Batch":
        """The children from `first` up to, and without, `end`."""
        starts = self.starts[first : end + 1]
        return self._replace(starts=starts - starts[0], flips=self.flips[starts[0] : starts[-1]])


class Tickets(NamedTuple):
    """How threads share out the work on one batch."""

    claimed: Longs
    """One number: how much of it they have taken on."""
    halt: Halt


def batch_of(parent: ArrayLike, flips: Sequence[ArrayLike]) -> Batch:
    """A batch from one list of flips a child."""
    rows = [indices(row) for row in flips]
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    return Batch(indices(parent), starts, np.concatenate([indices([]), *rows]))


def rows_batch(parent: Indices, rows: Indices) -> Batch:
    """One child for each row of flips."""
    return Batch(parent, np.arange(len(rows) + 1, dtype=np.int64) * rows.shape[1], indices(rows.ravel()))


def prefix_batch(parent: Indices, flips: Indices, lengths: NDArray[np.int64]) -> Batch:
    """One child for each length: the parent with that many of the first `flips`."""
    starts = np.concatenate([[0], np.cumsum(lengths)])
    return Batch(parent, starts, flips[np.arange(starts[-1]) - np.repeat(starts[:-1], lengths)])


class Backend(Protocol):
    """Φ for batches of seed sets on one network. One thread at a time may use it, not always the same one."""

    @property
    def name(self) -> str: ...

    @property
    def preferred_batch(self) -> int:
        """The number of children that keeps this backend busy."""

    @property
    def notices(self) -> tuple[str, ...]:
        """Why this is not the backend that was preferred."""

    def spread(self, batch: Batch, halt: Halt | None = None) -> Longs:
        """Φ of each child. Raises `Halted` soon after `halt` is set."""

    def sample(self, batch: Batch, draws: Draws, halt: Halt | None = None) -> Longs:
        """Φ with a row for each child and a column for each draw of the thresholds."""

    def tipping(self, seeds: Indices, strata: Indices, draws: Draws, halt: Halt | None = None) -> Tipping:
        """Who becomes active, and beside how many neighbours. The draws must have traits."""

    def ask(self, question: Callable[..., Answer], *arguments: Any) -> Answer:
        """`question` gets the backend that does the work now, and then the arguments."""

    def keep(self, opener: Callable[..., Answer], *arguments: Any) -> Answer:
        """Likewise, for a search's state that stays on that backend, and is lost with it."""

    def close(self) -> None:
        """Release threads and device memory."""


class Plain:
    """A backend that does its work itself."""

    def ask(self, question: Callable[..., Answer], *arguments: Any) -> Answer:
        return question(self, *arguments)

    keep = ask
