"""From a file or a Python object to its instance."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any, cast

from dltm_gpu.base.wording import option
from dltm_gpu.model.building import build_instance, with_measures
from dltm_gpu.model.graph import Floats, indices
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.listing import Listing
from dltm_gpu.model.rules import Given, Rules, Stored, optional_flag
from dltm_gpu.model.words import WORDING, words_of
from dltm_gpu.reading.context import Reading
from dltm_gpu.reading.formats.catalog import list_file, parse_format
from dltm_gpu.reading.objects.edges import list_edges
from dltm_gpu.reading.objects.graphs import list_igraph, list_instance, list_matrix, list_networkx
from dltm_gpu.reading.objects.values import weights_by_caller
from dltm_gpu.reading.plausibility import check_listing
from dltm_gpu.reading.tables.attributes import find_attribute
from dltm_gpu.reading.tables.table import parse_delimiter
from dltm_gpu.reading.text.parallel import release_memory
from dltm_gpu.reading.text.source import name_of
from dltm_gpu.reading.vertices.amounts import measure_for, thresholds_of, traits_of
from dltm_gpu.reading.vertices.groups import groups_of
from dltm_gpu.reading.vertices.naming import name_by_attribute, name_by_key
from dltm_gpu.reading.vertices.table import VertexTable, add_nodes, labels_in

KINDS: dict[str, tuple[str, Callable[..., Listing]]] = {
    "edges": ("The list of edges", list_edges),
    "networkx": ("The NetworkX graph", list_networkx),
    "igraph": ("The igraph graph", list_igraph),
    "scipy": ("The matrix", list_matrix),
    "network": ("The network", list_instance),
}


def convert(kind: str, source: tuple[Any, ...], rules: Rules) -> Instance:
    name, lister = KINDS[kind]
    reading = Reading(name, rules)
    listing = lister(*source, reading)
    labels = listing.labels
    if len(set(map(type, labels))) > 1 and len(set(map(str, labels))) < len(labels):
        reading.note("Some labels differ only in type, as 1 and '1' do, and look alike in saved files.")
    check_listing(listing, kind == "edges" and len(listing.tails) > 0, False, reading)
    return assemble(listing, kind, reading)


def read_again(instance: Instance, rules: Rules) -> Instance:
    """An instance under other rules. New costs, values, traits or groups leave all else as it is."""
    within = instance.origin.within
    others = rules.directed, rules.weights, rules.thresholds, rules.nodes, rules.columns, rules.relation
    changes_labels = rules.missing or rules.within or rules.labels
    if any(rule is not None for rule in others) or changes_labels or rules.reverse:
        origin, keeps_shares = instance.origin, rules.thresholds is None and instance.shares is not None
        if keeps_shares:  # They are taken of the new weights.
            shares = dict(zip(instance.labels, cast(Floats, instance.shares).tolist(), strict=True))
            rule = origin.threshold_rule
            rules = replace(rules, thresholds=rule or Given(shares), as_shares=not rule)
        again = convert("network", (instance,), replace(rules, within=rules.within or within))
        kept = "missing", *("thresholds", "drawn_from", "asks_for_thresholds") * keeps_shares
        earlier = {name: getattr(origin, name) for name in (*kept, "given")}
        again = replace(again, origin=again.origin._replace(**earlier)).noting(rules.given)
        return again if instance.blocked is None else again.blocking(indices(instance.blocked.nonzero()[0]))
    has_wording = not rules.given.options.keys().isdisjoint(WORDING)
    if rules.costs is None and rules.values is None and not (rules.groups or rules.traits or has_wording):
        return instance
    reading = Reading("The network", replace(rules, within=within), notices=[*instance.notices])
    listing = list_instance(instance, reading)
    _read_measures(listing, reading)
    noted = replace(instance, notices=tuple(reading.notices)).noting(rules.given)
    return with_measures(noted, listing, rules)


def read_file(
    path: str | os.PathLike[str],
    rules: Rules,
    format: str | None,
    encoding: str | None,
    delimiter: str | None,
    header: bool | None,
) -> Instance:
    header = optional_flag(header, "header")
    reading = Reading(name_of(path), rules, encoding, parse_delimiter(delimiter), header)
    asked, reading.known_labels = parse_format(format), cache(partial(labels_in, rules.nodes, reading))
    listing, found = list_file(path, asked, reading)
    check_listing(listing, found.is_loose, asked is None and rules.columns is None, reading)
    return assemble(listing, found.name, reading)


def assemble(listing: Listing, format: str, reading: Reading) -> Instance:
    """The last step of every reader: add the values that the caller gave apart, and build the instance."""
    rules = reading.rules
    for name in ("columns", "relation", "missing"):
        if getattr(rules, name) and name not in reading.used:
            needs = "names no relations" if name == "relation" else "is no table of edges"
            kind = "a matrix" if listing.is_matrix else format
            raise reading.error(f"read as {kind}, it {needs}. Leave out {option(name)}.")
    if isinstance(rules.weights, Given):
        listing.weights = weights_by_caller(rules.weights.values, listing, reading)
        listing.weights_from = "the caller"
    if isinstance(rules.labels, Given):
        name_by_key(rules.labels.values, listing, reading)
    nodes = None if rules.nodes is None else add_nodes(rules.nodes, listing, reading)
    if rules.within is not None:
        listing.carry_groups(rules.within, reading.name)
    if isinstance(rules.labels, Stored):
        name_by_attribute(rules.labels.name or "", listing, reading)
    for wanted in filter(None, (rules.kept, *(words_of(rules.given.options).show or ()))):
        if found := find_attribute(list(listing.columns), wanted, ()):
            listing.carried.append(found)
    listing.thresholds = thresholds_of(listing, nodes, reading)
    _read_measures(listing, reading, nodes)
    listing.amounts = reading.unused_amounts
    listing.attributes = {}  # They may hold on to the whole file.
    release_memory()
    instance = build_instance(listing, rules, reading.name, format, reading.notices)
    release_memory()
    return instance


def _read_measures(listing: Listing, reading: Reading, nodes: VertexTable | None = None) -> None:
    listing.costs = measure_for("cost", listing, nodes, reading)
    listing.values = measure_for("value", listing, nodes, reading)
    listing.traits = traits_of(listing, nodes, reading)
    listing.membership = groups_of(listing, nodes, reading)
