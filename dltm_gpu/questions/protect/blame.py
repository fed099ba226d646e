"""The cascades of many scenarios under one plan, and how much of them hangs on each vertex and arc.

That *blame* is a guess from one pass against a cascade's order. A vertex passes its own on to those before
it: shared by their weights, or whole to each that was critical for it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.backends.drawn import trait_bits
from dltm_gpu.backends.draws import Draws
from dltm_gpu.backends.single_draws import drawn_threshold
from dltm_gpu.base.halt import Halt, halted
from dltm_gpu.base.jit import as_int, compiled, inlined
from dltm_gpu.model.chance.compiled import heeds, starts
from dltm_gpu.model.graph import NEVER_TIPPED, Floats, Graph, Indices, Integers, Longs, Mask

STAYS = 2**31 - 1
_WHOLE = "stamp", "round", "threshold", "received", "earlier"
VERTEX = np.dtype([*((name, np.int32) for name in _WHOLE), ("shared", np.float32), ("critical", np.float32)])
"""It holds for the cascade whose `stamp` it has. `earlier` is what it received before its round."""


class Cascades(NamedTuple):
    graph: Graph
    draws: Draws
    """Without ranges, the thresholds are the graph's."""
    immune: Mask
    seeds: Indices
    """Those of all shocks, end to end."""
    rows: Longs
    """For each scenario, where its seeds begin and end, and the number of its draw."""
    state: NDArray
    order: Indices
    counts: Longs
    """The last stamp, and the arcs that have been read."""


class Survey(NamedTuple):
    """Sums over the scenarios. An array that is empty is not wanted."""

    gain: Floats
    """What saving each vertex would gain."""
    excess: Floats
    """That, times the weight that it must be spared."""
    arc_gain: Floats
    slack: Integers
    is_loaded: Mask
    """As `ProtectionProblem.trimmed` takes them."""


class Outlook(NamedTuple):
    floor: float = 0.0
    """Only the value above this counts."""
    is_all_or_nothing: bool = False
    """Whether a gain counts as a share of that."""
    lateness: float = 0.5
    """The share of its later neighbours that would be active without a vertex too."""
    criticality: float = 0.5
    """0 takes the shared blame, 1 the critical, and 0.5 their geometric mean."""


@compiled
def run_scenarios(cascades: Cascades, values: Longs, survey: Survey, outlook: Outlook, halt: Halt) -> None:
    for number, row in enumerate(cascades.rows):
        if halted(halt):
            return
        order = cascades.order[: _spread(cascades, cascades.seeds[row[0] : row[1]], row[2], survey.slack)]
        values[number] = 0
        for vertex in order:
            values[number] += cascades.graph.value[vertex]
        if len(survey.slack):
            _note_slack(cascades, order, survey)
        if len(survey.gain) and values[number] > outlook.floor:
            _pass_back(cascades, order, survey, outlook, values[number] - outlook.floor)


@inlined
def _touch(cascades: Cascades, vertex: np.uint32, draw: int) -> None:
    own = cascades.state[vertex]
    if own.stamp != cascades.counts[0]:
        own.stamp, own.round, own.received, own.earlier = cascades.counts[0], STAYS, 0, 0
        draws, given = cascades.draws, cascades.graph.threshold
        own.threshold = drawn_threshold(draws, vertex, draw) if len(draws.ranges) else given[vertex]


@inlined
def _start(cascades: Cascades, vertex: np.uint32, draw: int, end: int, slack: Integers) -> int:
    _touch(cascades, vertex, draw)
    if not cascades.immune[vertex]:
        cascades.state[vertex].round, cascades.order[end] = 0, vertex
        return end + 1
    if len(slack):
        slack[vertex] = 0
    return end


@inlined
def _spread(cascades: Cascades, seeds: Indices, draw: int, slack: Integers) -> int:
    graph, draws, state, order = cascades.graph, cascades.draws, cascades.state, cascades.order
    cascades.counts[0] = cascades.counts[0] % NEVER_TIPPED + 1
    end = place = as_int(0)
    for vertex in range(len(draws.cuts)):
        if draws.cuts[vertex, 3] < 2**31 and starts(trait_bits(draws, vertex, draw), draws.cuts[vertex]):
            end = _start(cascades, np.uint32(vertex), draw, end, slack)
    for seed in seeds:
        if not len(draws.cuts) or heeds(trait_bits(draws, seed, draw), draws.cuts[seed]):
            end = _start(cascades, seed, draw, end, slack)
    while place < end and state[order[place]].round < graph.deadline:
        tail, place = order[place], place + 1
        now = state[tail].round
        cascades.counts[1] += graph.out_start[tail + 1] - graph.out_start[tail]
        for arc in range(graph.out_start[tail], graph.out_start[tail + 1]):
            head, weight = graph.out_head[arc], graph.out_weight[arc]
            _touch(cascades, head, draw)
            own = state[head]
            own.received += weight
            own.earlier += weight * (own.round > now)
            if own.received >= own.threshold and own.round == STAYS and not cascades.immune[head]:
                own.round, order[end], end = now + 1, head, end + 1
    cascades.counts[1] += len(draws.cuts) + end
    return end


@inlined
def _note_slack(cascades: Cascades, order: Indices, survey: Survey) -> None:
    graph = cascades.graph
    for tail in order:
        if cascades.state[tail].round < graph.deadline:
            for arc in range(graph.out_start[tail], graph.out_start[tail + 1]):
                head, own = graph.out_head[arc], cascades.state[graph.out_head[arc]]
                if own.round == STAYS:
                    survey.slack[head] = min(survey.slack[head], own.threshold - own.received)
                    survey.is_loaded[arc] = True


@inlined
def _pass_back(cascades: Cascades, order: Indices, survey: Survey, outlook: Outlook, over: float) -> None:
    graph, later = cascades.graph, 0.0
    for place in range(len(order) - 1, -1, -1):
        tail, own = order[place], cascades.state[order[place]]
        shared = critical = float(graph.value[tail])
        later += shared
        for arc in range(graph.out_start[tail], graph.out_start[tail + 1] * (own.round < graph.deadline)):
            head, weight = cascades.state[graph.out_head[arc]], graph.out_weight[arc]
            if own.round < head.round < STAYS:
                excess = _excess(head, outlook)
                shared += head.shared * weight / head.earlier
                critical += head.critical * (weight >= excess)
                if len(survey.arc_gain):
                    survey.arc_gain[arc] += _gain(head, outlook, over) * min(weight / excess, 1) ** 2
        own.shared, own.critical = shared, min(critical, later)
        if own.round or not len(survey.excess):
            survey.gain[tail] += _gain(own, outlook, over)
        if own.round and len(survey.excess):
            survey.excess[tail] += _gain(own, outlook, over) * _excess(own, outlook)


@inlined
def _excess(own: Any, outlook: Outlook) -> float:
    return own.earlier + outlook.lateness * (own.received - own.earlier) - own.threshold + 1


@inlined
def _gain(own: Any, outlook: Outlook, over: float) -> float:
    both = np.sqrt(own.shared) * np.sqrt(own.critical)
    blame = own.shared if outlook.criticality == 0 else own.critical if outlook.criticality == 1 else both
    return min(blame, over) / (over if outlook.is_all_or_nothing else 1)
