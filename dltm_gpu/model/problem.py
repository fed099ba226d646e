"""All that a search is asked."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from dltm_gpu.model.chance.uncertainty import Uncertainty
from dltm_gpu.model.graph import Floats, Graph, Indices, Integers, Longs, Mask, indices, union, without
from dltm_gpu.model.ordering import induced, places_among
from dltm_gpu.model.people.groups import Groups
from dltm_gpu.model.simulation import active_value, simulate


class Quotas(NamedTuple):
    """A goal that holds in each group. Their sum is the problem's own, so all its bounds hold here too."""

    groups: Groups
    amounts: Longs
    """For a target the value to reach in each, and otherwise the most cost."""
    are_exact: bool = True
    """If not, they were rounded to the safe side, and no bound holds."""


@dataclass(frozen=True, eq=False)
class Problem:
    """The most value from `k` seeds or within a `budget`, or the cheapest seeds that reach a `target` value.

    Exactly one of the three is set, in the whole units of `costs` and `graph.value`. There always is an
    answer: the required vertices are allowed and affordable, and the allowed ones are at least k, or reach
    the target together. Every free vertex costs something.
    """

    graph: Graph
    k: int | None
    target: int | None
    required: Indices
    allowed: Mask
    """False for the vertices that may not be seeds."""
    costs: Longs | None = None
    """None where each seed costs 1, as it does for a given k."""
    budget: int | None = None
    uncertainty: Uncertainty | None = None
    quotas: Quotas | None = None

    @property
    def extras(self) -> list[str]:
        """What makes this more than the plain problem. Each algorithm says which of these it honours."""
        present = {
            "costs": self.costs is not None,
            "values": self.has_values,
            "deadline": self.graph.has_deadline,
            "uncertainty": self.uncertainty is not None,
        }
        return [name for name, is_there in present.items() if is_there]

    @cached_property
    def has_values(self) -> bool:
        return bool((self.graph.value != 1).any())

    @cached_property
    def cost(self) -> Longs:
        return np.ones(self.graph.n, np.int64) if self.costs is None else self.costs

    @property
    def is_plain(self) -> bool:
        return self.costs is None and not self.has_values

    def cost_of(self, seeds: Indices) -> int:
        return len(seeds) if self.costs is None else int(self.costs[seeds].sum())

    def typical_cost(self, seeds: Indices) -> float:
        """The mean of the free ones among `seeds`, or else of all free vertices."""
        if self.costs is None:
            return 1.0
        free = self.free()
        chosen = self.costs[seeds[free[seeds]]] if free[seeds].any() else self.costs[free]
        return float(chosen.mean()) if len(chosen) else 1.0

    @cached_property
    def typical_value(self) -> float:
        return self.total_value / np.count_nonzero(self.graph.value)

    def per_cost(self, amounts: ArrayLike) -> Floats:
        """One amount for each vertex, divided by what the vertex costs."""
        return np.asarray(amounts) / np.maximum(self.cost, 1)

    @cached_property
    def most_cost(self) -> int:
        return next((most for most in (self.k, self.budget) if most is not None), int(self.cost.sum()))

    @cached_property
    def total_value(self) -> int:
        return int(self.graph.value.sum())

    @property
    def enough_value(self) -> int:
        return self.total_value if self.target is None else self.target

    @property
    def needs_everyone(self) -> bool:
        """Everyone of any value, that is."""
        return self.target == self.total_value

    def with_thresholds(self, thresholds: Integers) -> Self:
        """The same question, had the thresholds been certain."""
        return replace(self, graph=self.graph._replace(threshold=thresholds), uncertainty=None)

    def sure_value(self, seeds: Indices) -> int:
        """Φ; under uncertainty, in the worst case."""
        if self.uncertainty:
            return active_value(*self.uncertainty.ranges.worst_case(self.graph, seeds))
        return active_value(self.graph, seeds)

    def with_free_seeds(self, vertices: Indices) -> "Problem":
        """Those are seeds too, beside any k or budget."""
        if not len(vertices := without(vertices, self.required)):
            return self
        is_new = np.isin(np.arange(self.graph.n), vertices)
        costs, k = (self.costs, self.k + len(vertices)) if self.k else (self.cost * ~is_new, None)
        required = self.with_required(vertices)
        return replace(self, k=k, costs=costs, required=required, allowed=self.allowed | is_new)

    def on_its_own(self, vertices: Indices) -> "Problem":
        """With those vertices, in rising order, and the arcs among them. The goal is left as it is."""
        return replace(
            self,
            graph=induced(self.graph, vertices)[0],
            required=places_among(vertices, self.required),
            allowed=self.allowed[vertices],
            costs=None if self.costs is None else self.costs[vertices],
            uncertainty=self.uncertainty and self.uncertainty.of(vertices),
            quotas=None,
        )

    def valued_at_cost(self) -> "Problem":
        """Where everyone is needed, values only steer the search, and best by what seeding a vertex takes."""
        if not self.needs_everyone or (self.quotas and self.uncertainty):
            return self
        value = np.maximum(self.cost, 1) * (self.graph.value > 0)
        return replace(self, graph=self.graph._replace(value=value), target=int(value.sum()), quotas=None)

    def all_allowed(self) -> Indices:
        return indices(np.flatnonzero(self.allowed))

    def free(self) -> Mask:
        """True for the vertices that a search decides on: allowed, and not required."""
        free = self.allowed.copy()
        free[self.required] = False
        return free

    def with_required(self, further: ArrayLike) -> Indices:
        return union(self.required, further)

    def score(self, seeds: Indices, value: float) -> float | None:
        """What is optimized, for `seeds` whose Φ is `value`; None if they are no answer.

        Under uncertainty `value` is the mean or, for a target, what is reached with the confidence.
        """
        if self.quotas and not self._keeps(self.quotas, seeds):
            return None
        if self.target is not None:
            return self.cost_of(seeds) if value >= self.target else None
        if self.cost_of(seeds) > self.most_cost:
            return None
        return value if self.uncertainty else int(value)

    def _keeps(self, quotas: Quotas, seeds: Indices) -> bool:
        """What is reached with a confidence is for the search to say."""
        if self.target is None:
            return bool((quotas.groups.sums(seeds, self.cost) <= quotas.amounts).all())
        if self.uncertainty:
            return True
        reached = quotas.groups.sums(simulate(self.graph, seeds)[0], self.graph.value)
        return bool((reached >= quotas.amounts).all())

    def is_better(self, score: float | None, than: float | None) -> bool:
        if score is None or than is None:
            return score is not None
        return score > than if self.target is None else score < than
