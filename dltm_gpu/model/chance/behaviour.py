"""The models by which thresholds are drawn, as a caller names them."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Normal:
    """A bell curve about the given threshold."""

    deviation: float
    """In neighbours where the thresholds count those; else a share of the incoming weight."""


@dataclass(frozen=True)
class Independent:
    """The independent cascade model, in which each arc gets one try."""

    probability: float | Literal["weights", "degree"]


Behaviour = float | Literal["full"] | Normal | Independent
"""A number is how far a threshold may be off, as a share of the incoming weight."""


def keywords_of(behaviour: Behaviour | None) -> dict[str, float | str | None]:
    """As `solve` takes them, and as a result reports them."""
    if isinstance(behaviour, Independent):
        return {"uncertainty": None, "independent_cascade": behaviour.probability}
    if isinstance(behaviour, Normal):
        behaviour_text = f"normal:{behaviour.deviation!r}".removesuffix(".0")
        return {"uncertainty": behaviour_text, "independent_cascade": None}
    return {"uncertainty": behaviour, "independent_cascade": None}


def is_submodular(behaviour: Behaviour | None) -> bool:
    """Whether the mean is, so that reverse sampling finds its best seeds."""
    return behaviour == "full" or isinstance(behaviour, Independent)


def is_bounded(behaviour: Behaviour | None) -> bool:
    """If not, the worst case is always that nobody follows."""
    return not isinstance(behaviour, Normal | Independent)
