"""A network as its source lists it, and the limits on its size."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.model.graph import Floats, Indices, Longs, Mask, indices
from dltm_gpu.model.people.groups import Groups
from dltm_gpu.model.people.traits import Traits
from dltm_gpu.model.rules import Fitted

MOST_VERTICES = 100_000_000
MOST_ARCS = 500_000_000


class Amounts(NamedTuple):
    """A number for each vertex."""

    values: Floats
    source: str
    are_shares: bool = False
    """Whether the values are shares of the vertex's incoming weight."""
    is_apart: bool = False
    """Whether they come from a table beside the network."""


Attribute = Callable[[str], Amounts]
"""Reads a vertex attribute as that kind of number, such as "threshold". Most are never read."""


@dataclass
class Listing:
    """Vertices and edges in the source's order, loops and repeats included. Its numbers are valid."""

    labels: Sequence[Hashable]
    tails: Indices
    heads: Indices
    weights: Floats | None = None
    weights_from: str = "the input"
    attributes: dict[str, Attribute] = field(default_factory=dict)
    thresholds: Amounts | None = None
    costs: Amounts | None = None
    values: Amounts | None = None
    traits: Traits | None = None
    model: Fitted | None = None
    membership: Groups | str | None = None
    """The groups, or `COMPONENTS`."""
    directed: bool | None = None
    """None if the source does not say."""
    mutual: Mask | None = None
    """The undirected edges of a source that mixes them with arcs."""
    columns: dict[str, Callable[[], Sequence[Any]]] = field(default_factory=dict)
    """The attributes as they stand."""
    carried: list[str] = field(default_factory=list)
    """Those of them that a table of vertices gave. The network keeps them."""
    groups: list[str] | None = None
    """For each vertex of the edges, the group within which its id is unique."""
    nominations: str | None = None
    """For a survey, from which columns to which its edges run."""
    respondents: Indices = field(default_factory=lambda: indices([]))
    """Vertices that have a row of their own, with an edge or without."""
    is_matrix: bool = False
    roles: dict[str, list[str]] = field(default_factory=dict)
    """What a table's columns were read as."""
    amounts: list[str] = field(default_factory=list)
    """The columns or attributes of the edges that hold numbers, and were not read as weights."""
    conflicts: dict[str, str] = field(default_factory=dict)
    """Why a column cannot be used: the rows of some vertex disagree in it."""

    def column(self, name: str) -> list[Any]:
        """None for the vertices that were added since."""
        values = list(self.columns[name]())
        return values + [None] * (len(self.labels) - len(values))

    def declare(self, mutual: Mask) -> None:
        """Set the direction from whether each edge is undirected."""
        self.directed = not mutual.all()
        self.mutual = mutual if self.directed and mutual.any() else None

    def keep(self, edges: Mask | Indices | Longs) -> None:
        self.tails, self.heads = self.tails[edges], self.heads[edges]
        self.weights = None if self.weights is None else self.weights[edges]
        self.mutual = None if self.mutual is None else self.mutual[edges]

    def renumber(self, labels: Sequence[Hashable], new: Indices) -> None:
        self.labels, self.respondents = labels, new[self.respondents]
        self.tails, self.heads = new[self.tails], new[self.heads]

    def carry_groups(self, within: str, name: str) -> None:
        """As a column. A network whose labels were made that way before has none any more."""
        groups = self.groups or []
        later = [str(label).partition("/") for label in self.labels[len(groups) :]]
        if strangers := [label for label, slash, _ in later if not slash]:
            raise InputError(
                f"{option('within', within)}: {'the table of vertices' if groups else name} has no such "
                f"column to tell the group of {strangers[0]!r}. Name one column that it has, or add it."
            )
        self.columns[within] = partial(list, [*groups, *(group for group, _, _ in later)])
        self.carried.append(within)

    def vertex_name(self, vertex: int) -> str:
        return f"the vertex {self.labels[vertex]!r}"

    def edge_name(self, edge: int) -> str:
        return f"the edge from {self.labels[self.tails[edge]]!r} to {self.labels[self.heads[edge]]!r}"


def check_size(name: str, vertices: int, arcs: int) -> None:
    for count, most, what in ((vertices, MOST_VERTICES, "vertices"), (arcs, MOST_ARCS, "arcs")):
        if count > most:
            raise InputError(
                f"{name}: {count:,} {what} are more than the limit of {most:,}. "
                "Correct the number, or use a part of the network."
            )
