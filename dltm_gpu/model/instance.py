"""Labelled vertices, weighted arcs and thresholds: what every reader makes."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.model.graph import NEVER_TIPPED, Floats, Graph, Indices, Mask, indices, union
from dltm_gpu.model.labels import Finder, native
from dltm_gpu.model.measures import Measure
from dltm_gpu.model.ordering import induced
from dltm_gpu.model.people.groups import Groups
from dltm_gpu.model.people.traits import Traits
from dltm_gpu.model.provenance import Provenance
from dltm_gpu.model.rules import Count, Fitted, Share
from dltm_gpu.model.words import Words, words_of

NOT_A_MASK = (
    "give labels, not a mask. If it is a column of `nodes`, give that column's name. Only if it follows the "
    "order of network.labels, give itertools.compress(network.labels, mask)."
)


class Origin(NamedTuple):
    """Where a network and its numbers came from, in words."""

    name: str = "the network"
    format: str = "arrays"
    weights: str = "from the input"
    thresholds: str = "from the input"
    rounded: int = 0
    """The number of vertices whose numbers were rounded to fit 32-bit integers."""
    drawn_from: tuple[float, float] | None = None
    """The range of shares from which each threshold was drawn once."""
    within: str | None = None
    roles: tuple[tuple[str, list[str]], ...] = ()
    """What a table's columns were read as."""
    first_edges: tuple[tuple[int, int], ...] = ()
    counts_neighbours: bool = False
    """Whether the thresholds come from a rule such as count:2."""
    asks_for_thresholds: bool = False
    """Whether the caller chose them, rather than the source or the default."""
    missing: tuple[str, ...] = ()
    """A survey's codes for no answer."""
    threshold_rule: Count | Share | None = None
    """Where one number made all thresholds."""
    is_direction_assumed: bool = False
    given: Provenance = Provenance()
    conflicts: tuple[tuple[str, str], ...] = ()
    """Those of `Listing`."""


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    labels: Sequence[Hashable]
    directed: bool
    notices: tuple[str, ...]
    graph: Graph
    weights: Floats
    """In the input's own units, and in the order of `graph.out_head`."""
    thresholds: Floats
    """In the input's own units; infinite for a vertex that is active only as a seed."""
    origin: Origin
    costs: Measure
    values: Measure
    """Its units are `graph.value`."""
    shares: Floats | None = None
    """Each threshold as a share of the incoming weight, before any rounding; None for stored amounts."""
    blocked: Mask | None = None
    """The vertices that are never active. No arcs reach their thresholds in `graph`."""
    columns: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """Those of the table of vertices, with None where it says nothing."""
    traits: Traits | None = None
    groups: Groups | None = None
    model: Fitted | None = None
    is_helper: Mask | None = None
    """The vertices that stand for offers. Their arcs are no part of the incoming weight."""

    @property
    def vertices(self) -> int:
        return self.graph.n

    @property
    def arcs(self) -> int:
        return len(self.graph.out_head)

    @property
    def has_costs(self) -> bool:
        return not self.costs.is_plain

    @property
    def has_values(self) -> bool:
        return not self.values.is_plain

    @cached_property
    def words(self) -> Words:
        return words_of(self.origin.given.options)

    def uncertainty(self, given: Any, independent_cascade: Any) -> Any:
        """That of its fitted model, unless the caller draws in another way."""
        is_open = given is None and independent_cascade is None
        return self.model.uncertainty if self.model and is_open else given

    def noting(self, given: Provenance, notices: Sequence[str] = ()) -> "Instance":
        origin = self.origin._replace(given=self.origin.given.under(given))
        return replace(self, origin=origin, notices=(*self.notices, *notices))

    def blocking(self, vertices: Indices) -> "Instance":
        blocked = np.zeros(self.vertices, bool) if self.blocked is None else self.blocked.copy()
        blocked[vertices] = True
        graph = self.graph._replace(threshold=np.where(blocked, np.int32(NEVER_TIPPED), self.graph.threshold))
        return replace(self, graph=graph, blocked=blocked) if blocked.any() else self

    def after(self, adopters: Indices) -> "Instance":
        """Once these have adopted."""
        self.refuse_barred(adopters, option("already"), False)
        n, already = self.vertices, np.isin(np.arange(self.vertices), union(self.already, adopters))
        usual = Traits(np.zeros(n), np.zeros(n), np.ones(n), {})
        never, spontaneous, take_up, given, _ = self.traits or usual
        traits = Traits(never * ~already, np.maximum(spontaneous, already), take_up, given, already)
        return replace(self, traits=traits) if len(adopters) else self

    @cached_property
    def already(self) -> Indices:
        marks = self.traits and self.traits.already
        return indices([] if marks is None else np.flatnonzero(marks))

    @cached_property
    def derived(self) -> "WeakValueDictionary[Hashable, Instance]":
        """Instances that are dear to make from this one, for as long as something else holds them."""
        return WeakValueDictionary()

    def until(self, deadline: int | None) -> "Instance":
        """A cascade ends by round n − 1 in any case, so a deadline from there on is none."""
        if deadline is None or deadline >= self.vertices - 1:
            return self
        return replace(self, graph=self.graph._replace(deadline=int(deadline)))

    def part(self, vertices: Indices) -> "Instance":
        """The rising `vertices`, numbered from 0. It behaves as the whole does if no other arc reaches it."""
        if len(vertices) == self.vertices:
            return self
        graph, arcs = induced(self.graph, vertices)
        blocked = None if self.blocked is None else self.blocked[vertices]
        return replace(
            self,
            labels=self.labels_of(vertices),
            graph=graph,
            weights=self.weights[arcs],
            thresholds=self.thresholds[vertices],
            costs=self.costs.restricted(vertices),
            values=self.values.restricted(vertices),
            shares=None if self.shares is None else self.shares[vertices],
            blocked=blocked if blocked is not None and blocked.any() else None,
            columns={},
            is_helper=None if self.is_helper is None else self.is_helper[vertices],
            traits=self.traits and self.traits.of(vertices),
            groups=self.groups and self.groups.among(vertices),
        )

    def may_be_seed(self) -> Mask:
        may = ~self.costs.infinite if self.blocked is None else ~(self.costs.infinite | self.blocked)
        may[self.already] = False
        return may

    def refuse_barred(self, seeds: Indices, role: str, are_chosen: bool = True) -> None:
        if self.blocked is not None and len(clashes := np.unique(seeds[self.blocked[seeds]])):
            raise InputError(
                f"{self.labels[clashes[0]]!r} is in both {role} and {option('block')} ({len(clashes):,} in "
                f"all), and a blocked vertex {'cannot be a seed' if are_chosen else 'is never active'}. Take "
                "it out of one of them."
            )
        has_prices = are_chosen and self.costs.given is not None
        if has_prices and len(clashes := np.unique(seeds[self.costs.infinite[seeds]])):
            raise InputError(
                f"{self.labels[clashes[0]]!r} is in {role} ({len(clashes):,} in all), but its cost is "
                "infinite, so it cannot be a seed. Take it out, or give it a finite cost."
            )

    def labels_of(self, vertices: Indices) -> list[Hashable]:
        return list(map(self.labels.__getitem__, vertices.tolist()))

    @cached_property
    def whole_amounts(self) -> Floats:
        """The incentives that make seeds. A threshold of 0 needs what the lightest arc gives."""
        positive = self.weights[self.weights > 0]
        return np.where(self.thresholds > 0, self.thresholds, positive.min() if len(positive) else 1.0)

    @cached_property
    def find(self) -> Finder:
        return Finder(self.labels, self.origin.within)

    def indices(self, labels: Iterable[Hashable], role: str) -> Indices:
        """The distinct vertices that `labels` name, in their order. `role` names them in errors."""
        found, find, flags, labels = {}, self.find, (bool, np.bool_), list(labels)
        if (vertices := find.exactly(labels)) is not None and len(union(vertices)) == len(vertices):
            return vertices
        for label in labels:
            # True equals 1, so a mask would pass for the labels 0 and 1.
            if isinstance(label, flags) and not any(own is bool(label) for own in self.labels):
                raise InputError(f"{role}: {NOT_A_MASK}")
            vertex = find(label)
            if vertex < 0:
                raise InputError(f"{role}: the network has no vertex {native(label)!r}. {find.hint(label)}")
            found[vertex] = True
        return indices(list(found))

    def __getstate__(self) -> dict[str, Any]:
        return {part.name: getattr(self, part.name) for part in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays can arrive read-only, which Numba would take for a new type and compile again for.
        *arrays, deadline = state["graph"]
        arrays = [np.require(array, requirements=["C", "A", "W"]) for array in arrays]
        self.__dict__.update(state, graph=Graph._make([*arrays, deadline]))
