"""The argument and flags of every command that reads a network."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from dltm_gpu.base.wording import option
from dltm_gpu.cli import terminal
from dltm_gpu.cli.help import flag, switch
from dltm_gpu.cli.terminal import activity

if TYPE_CHECKING:
    from dltm_gpu.api.network import Network

WEIGHTS = flag(
    "RULE",
    "How strong each tie is: file, unit, count, random:1:100, or a column's name. "
    "Default: the file's own, else unit.",
)
THRESHOLDS = flag(
    "RULE",
    "What a vertex needs to become active: a share of its incoming weight (0.8, majority, or a "
    "range such as 0.75:1), a number of neighbours (count:2), an attribute, or a file "
    "of vertex and threshold. Default: the file's own, else 0.8.",
)
COSTS = flag("RULE", "What seeding each vertex costs: a table, an attribute, degree or random:1:100.")
VALUES = flag("RULE", "What each vertex is worth when active; given like --costs.")


@dataclass(frozen=True)
class Source:
    """A network's file and how to read it: the arguments of `read`."""

    graph: Annotated[
        str,
        Argument(metavar="GRAPH", help="The network's file, a study's .toml file, or - for standard input."),
    ]
    directed: bool | None = switch(
        "--directed/--undirected",
        "Whether influence runs one way. Default: as the file says, else both ways.",
    )
    weights: str | None = WEIGHTS
    thresholds: str | None = THRESHOLDS
    shares: str | None = flag(
        "TABLE", "Each vertex's own share of its incoming weight: a table or attribute."
    )
    costs: str | None = COSTS
    values: str | None = VALUES
    nodes: str | None = flag("FILE", "A table of vertices: adds those without an edge, and attributes.")
    groups: str | None = flag(
        "X", "Each vertex's village, school or kind: an attribute, a table or components."
    )
    columns: str | None = flag("A,B[,W]", "The columns of source, target and weight, by number or name.")
    targets: str | None = flag(
        "A,B,…", "Several columns of targets, or 'friend*'. --columns is then the source."
    )
    missing: str | None = flag("99,-99", "A survey's codes for nobody.")
    within: str | None = flag("COLUMN", "Ids are unique only within this column, such as village.")
    reverse: bool | None = switch(
        "--reverse/--no-reverse", "Turn every arc round, so that whoever is named has the influence."
    )
    labels: str | None = flag("X", "Names for numbered vertices: a key file or an attribute.")
    decimal: str | None = flag("CHAR", "The decimal mark of numbers in tables.")
    label_column: str | None = flag("NAME", "The column of labels in a table of vertices or seeds.")
    relation: str | None = flag("NAME", "One of the file's relations, layers or sheets.")
    instance_rng: int | None = flag("N", "Seeds the network's random numbers.")
    format: str | None = flag("NAME", "The file's format, if it is not recognized.")
    encoding: str | None = flag("NAME", "Such as utf-8 or cp1252.")
    delimiter: str | None = flag("CHAR", "What separates the columns.")
    header: bool | None = switch("--header/--no-header", "Whether the first row names columns.")
    words: str | None = flag("A,B[,C]", "Your words for vertices, what they do and seeds: banks,fail,shocks.")
    unit: str | None = flag("TEXT", "The unit of the values, such as €m.")
    cost_unit: str | None = flag("TEXT", "The unit of the costs and the budget.")
    title: str | None = flag("TEXT", "The page's title.")
    show: str | None = flag("A,B", "The columns of --nodes for pages and lists.")

    @property
    def files(self) -> list[str | None]:
        """What may be a file that the network is read from."""
        tables = [self.thresholds, self.shares, self.costs, self.values, self.nodes, self.labels, self.groups]
        return ["/dev/stdin" if self.graph == "-" else self.graph, *tables]

    def arguments(self) -> list[str]:
        """These arguments, as they would be typed again."""
        words = [self.graph]
        for own in fields(self)[1:]:
            if (value := getattr(self, own.name)) is not None:
                words += option(own.name, value).split(" ", 1)
        return words

    def read(self, uses_thresholds: bool = True, **more: Any) -> "Network":
        options = {name: value for name, value in (asdict(self) | more).items() if value is not None}
        with activity("Reading the network"):
            from dltm_gpu.api.sources import read
            from dltm_gpu.model.chance.independent import notices_without_thresholds

            network = read(options.pop("graph"), **options)
        terminal.notify(network.notices if uses_thresholds else notices_without_thresholds(network.notices))
        return network

    def tables(self, paths: Mapping[str, str | None]) -> dict[str, Any]:
        """The keywords for those that are given, which the library reads."""
        given: dict[str, Any] = {name: Path(path) for name, path in paths.items() if path is not None}
        return given and given | {"label_column": self.label_column, "decimal": self.decimal}

    def read_lists(
        self, network: "Network", paths: Mapping[str, str | None], role: str = ""
    ) -> tuple["Network", dict[str, list[Hashable]]]:
        """Each from a file, or else from a column of --nodes. Their notices join the network's."""
        from dltm_gpu.model.provenance import provenance_of
        from dltm_gpu.reading.vertices.chosen import marked_by
        from dltm_gpu.reading.vertices.seed_list import read_labels

        instance, lists, notices = network._instance, {}, list[str]()
        for name, path in paths.items():
            if path == "-" or (path is not None and os.path.exists(path)):
                lists[name], said = read_labels(
                    path, instance.find, role or name, self.encoding, self.label_column
                )
                notices += said
            elif path is not None:
                lists[name] = marked_by(instance, path, option(role or name))
        terminal.notify(notices)
        given = provenance_of({role: list(paths.values())} if role else paths)
        return type(network)(instance.noting(given, notices)) if lists else network, lists
