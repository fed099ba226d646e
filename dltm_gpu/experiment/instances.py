"""The networks of a plan, each read once."""

import hashlib
import json
from collections.abc import Hashable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dltm_gpu.api.network import Network
from dltm_gpu.api.sources import generate, read
from dltm_gpu.base.rationals import decimal_of
from dltm_gpu.base.wording import options_as_flags
from dltm_gpu.experiment.plan import Instance, Plan
from dltm_gpu.experiment.schema import located
from dltm_gpu.model.measures import measure_of
from dltm_gpu.present.units import given_measures
from dltm_gpu.reading.vertices.chosen import chosen_vertices
from dltm_gpu.solving.options import Options
from dltm_gpu.solving.posing import NOBODY, pose


class Loaded(NamedTuple):
    network: Network
    digest: str
    """Equal for equal networks and lists, wherever their files lie and however they are packed."""
    lists: dict[str, list[Hashable]]
    """The labels of `start`, `require`, `exclude` and `block`, of those that are given."""
    notices: tuple[str, ...]


def load_instances(plan: Plan) -> dict[str, Loaded]:
    """The network of each instance, by name. Goals that a network cannot meet are refused here."""
    by_source: dict[str, tuple[Network, str]] = {}
    loaded = {}
    for instance in plan.instances:
        with located(f"Instance {instance.name!r}"), options_as_flags(False):
            source = json.dumps(instance.source, sort_keys=True)
            if source not in by_source:
                network = (read if "path" in instance.source else generate)(**instance.source)
                by_source[source] = network, _digest(network)
            cells = [cell.options for cell in plan.cells if cell.instance == instance.name]
            loaded[instance.name] = _posed(instance, *by_source[source], cells)
    return loaded


def _posed(instance: Instance, network: Network, digest: str, cells: list[Options]) -> Loaded:
    own, notices = network._instance, list(network.notices)
    chosen = {
        role: chosen_vertices(own, Path(path), role, notices, instance.source.get("label_column"))
        for role, path in instance.lists.items()
    }
    blocked = own.blocking(chosen.get("block", NOBODY))
    for options in cells:
        pose(blocked, options, *(chosen.get(role, NOBODY) for role in ("start", "require", "exclude")))
    extras = [role.encode() + np.sort(vertices).tobytes() for role, vertices in chosen.items()]
    if cells[0].behaviour and own.shares is not None:  # Draws lie about the unrounded shares.
        extras.append(own.shares.tobytes())
    if extras:
        digest = hashlib.sha256(b"".join([digest.encode(), *extras])).hexdigest()
    return Loaded(
        network, digest, {role: own.labels_of(each) for role, each in chosen.items()}, tuple(notices)
    )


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
