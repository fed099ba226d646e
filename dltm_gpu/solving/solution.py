"""What a search found, and what it reports while it runs."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from dltm_gpu.model.graph import Indices
from dltm_gpu.model.measures import Amount
from dltm_gpu.model.people.groups import Groups
from dltm_gpu.model.provenance import Provenance
from dltm_gpu.search.records import Guarantee, Proof, Step

_COUNTED = -1
"""For a cost or value that is left out, and so is the number of seeds or of active vertices."""


class Progress(NamedTuple):
    """A running search's state, as passed to `solve`'s `progress` callback."""

    phase: str
    """"compiling" (first run only, and off the clock) or "searching"; then once each, where they apply,
    "drawing", "substituting" and "comparing"."""
    best: float | None
    """The best Φ or mean for k or a budget, or the least cost for a coverage; None before any answer."""
    evaluations: int
    seconds: float
    done: float
    """The share of the limit that is spent, or of the compiling; 0 if the search has no limit."""


class Substitute(NamedTuple):
    vertex: Hashable
    value: Amount
    """With it in the seed's place; under draws, the mean."""


Substitutes = dict[Hashable, list[Substitute]]


class Reserve(NamedTuple):
    vertex: Hashable
    group: Hashable | None


class Kind(NamedTuple):
    kind: Hashable
    vertices: int
    share: float
    """Of its value that becomes active; under draws, on average."""


class Fairness(NamedTuple):
    kinds: tuple[Kind, ...]
    worst: float
    price: float | None
    """The reach that was given up for it. None for seeds that were given."""


@dataclass(frozen=True, kw_only=True)
class Solution:
    seeds: list[Hashable]
    active: int
    cost: Amount = _COUNTED
    value: Amount = _COUNTED
    """Of the active vertices, at the thresholds as given."""
    k: int | None
    budget: Amount | None = None
    target: Amount | None
    """The value that a coverage asks for, R. Of these three goals, the two that were not asked are None."""
    bound: Amount | None
    """Proven: no seeds within k or the budget reach more value, or no cheaper ones reach the target."""
    optimal: bool
    algorithm: str
    backend: str
    threads: int
    batch: int | None
    rng: int
    mutations: int
    evaluations: int
    seconds: float
    stopped: str
    """"time", "mutations", "optimal", "finished" (the algorithm has no more to do), "interrupted" or
    "failed" (a notice says why)."""
    history: tuple[Step, ...] = field(repr=False)
    notices: tuple[str, ...]
    """What the solver chose or could not do as asked. Those about the input are the network's."""
    uncertainty: float | str | None = None
    independent_cascade: float | str | None = None
    samples: int | None = None
    """None just if nothing is drawn."""
    confidence: float | None = None
    deadline: int | None = None
    guarantee: Guarantee | None = None
    """For k or a budget under the classic models: how near to the best mean they probably are."""
    bound_history: tuple[Proof, ...] = field(default=(), repr=False)
    each_group: bool = False
    """Whether the goal held in every group. `k`, `budget` and `target` are then the sums over the groups."""
    group_targets: tuple[Amount, ...] | None = field(default=None, repr=False)
    substitutes: Substitutes | None = field(default=None, repr=False)
    """For each seed its best replacements, if they were asked for."""
    reserves: list[Reserve] | None = field(default=None, repr=False)
    """Whom to approach when a seed declines, in order, if that was asked for."""
    _kinds: Groups | None = field(default=None, repr=False, compare=False)
    _unfair: Indices | None = field(default=None, repr=False, compare=False)
    """With kinds, the seeds that reach most."""
    offers: str | None = None
    incentives: dict[Hashable, Amount] | None = None
    """With `offers`, who gets what. `cost` is then the price, and `seeds` those who start on their own."""
    prices: dict[Hashable, Amount] | None = field(default=None, repr=False)
    _constraints: tuple[Indices, Indices] | None = field(default=None, repr=False, compare=False)
    """For our own use: who was required, and who excluded."""
    _asked: Provenance = field(default_factory=Provenance, repr=False, compare=False)
    _spare_seconds: float | None = field(default=None, repr=False, compare=False)
    """What a given time had left in the end."""

    def __post_init__(self) -> None:
        for name, count in (("cost", self.size), ("value", self.active)):
            if getattr(self, name) == _COUNTED:
                object.__setattr__(self, name, count)

    @property
    def size(self) -> int:
        return len(self.seeds)

    @property
    def gap(self) -> float | None:
        """How far apart the answer and the bound are, as a share of the larger. None under uncertainty."""
        if self.bound is None or self.samples is not None:
            return None
        score = self.value if self.target is None else self.cost
        return abs(score - self.bound) / max(score, self.bound) if score != self.bound else 0.0
