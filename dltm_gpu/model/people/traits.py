"""Who cannot be tipped, who starts on their own, and who declines to be a seed.

One random number decides all three for a vertex. Its range is cut in five, so that each trait is one stretch:
never tipped but willing; never tipped and declining; only declining; ordinary; spontaneous.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dltm_gpu.model.graph import Floats, Indices, Mask, indices

USUAL = {"never": 0.0, "spontaneous": 0.0, "take_up": 1.0}
"""The probabilities where nothing is said."""
LOTS = 2**31
"""Half of what 32 bits give, so that a cut can lie beyond all of them."""
NO_CUTS: Indices = np.empty((0, 4), np.uint32)


class Traits(NamedTuple):
    """Each vertex's probabilities."""

    never: Floats
    spontaneous: Floats
    take_up: Floats
    given: Mapping[str, float | str]
    """For those that the caller set: the one probability, or where each vertex's own is from."""
    already: Mask | None = None
    """Those who have adopted by now. They start on their own for sure, and are no seeds."""

    @property
    def matter(self) -> bool:
        return bool(self.never.any() or self.spontaneous.any() or (self.take_up < 1).any())

    @property
    def are_certain(self) -> bool:
        """Whether those who have adopted already are all that it says."""
        return self.already is not None and not self.of(indices(np.flatnonzero(~self.already))).matter

    def of(self, vertices: Indices) -> "Traits":
        own = self.never[vertices], self.spontaneous[vertices], self.take_up[vertices]
        return Traits(*own, self.given, None if self.already is None else self.already[vertices])

    def without_start_of(self, vertices: Mask) -> "Traits":
        return self._replace(spontaneous=np.where(vertices, 0, self.spontaneous))

    def cuts(self) -> Indices:
        """A row for each vertex, of where the five parts meet."""
        tipped = np.maximum(1 - self.spontaneous, self.never)
        declining = self.never + (tipped - self.never) * (1 - self.take_up)
        shares = np.stack([self.never * self.take_up, self.never, declining, tipped], axis=1)
        return np.rint(shares * LOTS).astype(np.uint32)


# These take 32 random bits. They are plain NumPy; kernels/thresholds.cuh has their twins.


def resists(bits: Any, cuts: Any) -> Any:
    return bits >> 1 < cuts[1]


def starts(bits: Any, cuts: Any) -> Any:
    return bits >> 1 >= cuts[3]


def heeds(bits: Any, cuts: Any) -> Any:
    """Whether being a seed makes a difference: it accepts, and would not have started anyway."""
    return (bits >> 1 < cuts[0]) | ((bits >> 1 >= cuts[2]) & (bits >> 1 < cuts[3]))
