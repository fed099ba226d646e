"""The networks of a plan, each read once."""

import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from dltm_gpu.api.network import Network, as_network
from dltm_gpu.api.requests import planned, request_for
from dltm_gpu.api.sources import generate, read
from dltm_gpu.base.rationals import decimal_of
from dltm_gpu.base.wording import options_as_flags
from dltm_gpu.experiment.plan import MODEL, PEOPLE, Instance, Plan, located, picked
from dltm_gpu.model.measures import measure_of
from dltm_gpu.present.units import given_measures
from dltm_gpu.reading.vertices.chosen import chosen_vertices
from dltm_gpu.solving.options import Options


class Loaded(NamedTuple):
    network: Network
    digest: str
    """Equal for equal networks and lists, wherever their files lie and however they are packed."""
    lists: dict[str, Any]
    """The labels of `start`, `require`, `exclude` and `block`, of those that are given. With offers,
    `start` maps them to amounts."""
    notices: tuple[str, ...]


def load_instances(plan: Plan) -> dict[str, Loaded]:
    """The network of each instance, by name. Goals that a network cannot meet are refused here."""
    by_source: dict[str, tuple[Network, str]] = {}
    loaded = {}
    for instance in plan.instances:
        with located(f"Instance {instance.name!r}"), options_as_flags(False):
            source = json.dumps(instance.source, sort_keys=True)
            if source not in by_source:
                network = _network(instance.source)
                by_source[source] = network, _digest(network)
            cells = [cell.options for cell in plan.cells if cell.instance == instance.name]
            loaded[instance.name] = _posed(instance, *by_source[source], cells)
    return loaded


def _network(source: dict[str, Any]) -> Network:
    if "path" in source:
        return read(**source)
    people: Any = picked(source, PEOPLE)
    return as_network(generate(**source["generate"], **picked(source, MODEL)), people)


def _posed(instance: Instance, network: Network, digest: str, cells: list[Options]) -> Loaded:
    own, notices = network._instance, list(network.notices)
    chosen = {
        role: chosen_vertices(own, Path(path), role, notices, instance.source.get("label_column"))
        for role, path in instance.lists.items()
        if role != "start" or cells[0].offers is None
    }
    lists: dict[str, Any] = {role: own.labels_of(each) for role, each in chosen.items()}
    extras = [role.encode() + np.sort(vertices).tobytes() for role, vertices in chosen.items()]
    if cells[0].offers is not None and "start" in instance.lists:
        start, reading = Path(instance.lists["start"]), {"label_column": instance.source.get("label_column")}
        offered = request_for(network, cells[0].keywords() | {"start": start}, cast(Any, reading)).offered
        lists["start"] = dict(zip(own.labels_of(offered.vertex), offered.amount.tolist(), strict=True))
        extras += [offered.vertex.tobytes(), offered.amount.tobytes()]
    for options in cells:
        request = request_for(network, options.keywords() | lists, {}, type(options))
        planned(request, {"seeds": lists.get("seeds")})
    if cells[0].behaviour and own.shares is not None:  # Draws lie about the unrounded shares.
        extras.append(own.shares.tobytes())
    if own.model:
        extras.append(str(own.model.uncertainty).encode())
    if own.traits:
        extras.append(own.traits.cuts().tobytes())
    if own.groups and cells[0].each_group:
        extras += [own.groups.of.tobytes(), repr(request.options.k).encode()]
    if extras:
        digest = hashlib.sha256(b"".join([digest.encode(), *extras])).hexdigest()
    return Loaded(network, digest, lists, tuple(notices))


def _digest(network: Network) -> str:
    instance = network._instance
    digest = hashlib.sha256(json.dumps(list(map(str, network.labels))).encode())
    for array in (instance.graph.out_start, instance.graph.out_head, instance.weights, instance.thresholds):
        digest.update(array.tobytes())
    for name, amounts in given_measures(instance).items():
        # Stored folders hold digests of the amounts as decimals, rounded to their step.
        rounded = measure_of(amounts.astype(float), None, decimal_of)
        amounts = np.where(rounded.infinite, np.inf, rounded.amounts(rounded.units))
        digest.update(name.encode() + amounts.astype(float).tobytes())
    return digest.hexdigest()
