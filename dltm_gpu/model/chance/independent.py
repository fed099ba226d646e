"""The independent cascade model as a case of the threshold model.

An arc of probability p weighs −ln(1 − p), and thresholds are exponential with a mean of 1. Active arcs then
fail to tip a vertex with probability ∏(1 − p), just as if each had had one try.
"""

import math
from dataclasses import replace

import numpy as np

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.model.chance.behaviour import Behaviour, Independent
from dltm_gpu.model.chance.quantiles import EXPONENTIAL_REACH
from dltm_gpu.model.graph import NEVER_TIPPED, SUM_LIMIT, Floats
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.ordering import graph_of_grouped
from dltm_gpu.model.rules import DEFAULT_SHARE_NOTICE
from dltm_gpu.model.scaling import totals_by

MEDIAN = math.log(2)


def behaving(instance: Instance, behaviour: Behaviour | None, deadline: int | None) -> Instance:
    """The instance on which cascades run."""
    if not isinstance(behaviour, Independent):
        return instance.until(deadline)
    if (made := instance.derived.get((behaviour, deadline))) is None:
        made = instance.derived[behaviour, deadline] = _with_tries(instance, behaviour).until(deadline)
    return made


def _with_tries(instance: Instance, behaviour: Independent) -> Instance:
    """The thresholds as given are the medians."""
    if instance.origin.asks_for_thresholds:
        others = option("model") if instance.model else f"{option('thresholds')} and {option('shares')}"
        raise InputError(
            f"{option('independent_cascade')} is a model without thresholds. Leave out that, or {others}."
        )
    graph, chances = instance.graph, _probabilities(instance, behaviour)
    with np.errstate(divide="ignore"):
        weights = np.minimum(-np.log1p(-chances), EXPONENTIAL_REACH)
    scale = units_of_one(totals_by(graph.out_head, weights, graph.n))
    medians = np.ceil(MEDIAN * scale * (1 - 1e-6))  # So that one arc of probability 1/2 meets it.
    thresholds = medians if instance.blocked is None else np.where(instance.blocked, NEVER_TIPPED, medians)
    whole = np.rint(weights * scale[graph.out_head]).astype(np.int32)
    if behaviour.probability == "weights":
        weighed = graph_of_grouped(graph.out_tail(), graph.out_head, whole, graph.threshold)
    else:  # All arcs into a vertex are alike, so none needs sorting.
        each = np.zeros(graph.n, np.int32)
        each[graph.out_head] = whole
        weighed = graph._replace(out_weight=whole, in_weight=np.repeat(each, graph.in_degree()))
    origin = instance.origin._replace(
        weights="−ln(1 − p) for an arc's probability p", thresholds="exponential", rounded=0, drawn_from=None
    )
    return replace(
        instance,
        graph=weighed._replace(
            threshold=thresholds.astype(np.int32), value=graph.value, deadline=graph.deadline
        ),
        weights=weights,
        thresholds=np.full(graph.n, MEDIAN),
        shares=None,
        origin=origin,
        notices=notices_without_thresholds(instance.notices),
    )


def notices_without_thresholds(notices: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(own for own in notices if not own.startswith(DEFAULT_SHARE_NOTICE))


def units_of_one(inflow: Floats) -> Floats:
    """For each vertex, the whole weight that stands for 1. Half of the limit is left for rounding."""
    return SUM_LIMIT / 2 / np.maximum(inflow, EXPONENTIAL_REACH)


def _probabilities(instance: Instance, behaviour: Independent) -> Floats:
    graph = instance.graph
    if behaviour.probability == "degree":
        return 1 / graph.in_degree()[graph.out_head]
    if behaviour.probability != "weights":
        return np.full(instance.arcs, behaviour.probability)
    asked, other = option("independent_cascade", "weights"), option("independent_cascade", 0.01)
    if instance.origin.weights == "unit":
        raise InputError(
            f"{asked} needs the arcs' probabilities as weights, and there are none. Try {other}."
        )
    if instance.weights.max(initial=0) > 1:
        arc = int(np.argmax(instance.weights))
        tail, head = instance.labels[graph.out_tail()[arc]], instance.labels[graph.out_head[arc]]
        raise InputError(
            f"{asked} needs probabilities from 0 to 1, but the arc from {tail!r} to {head!r} weighs "
            f"{instance.weights[arc]:g}. Scale the weights, or use {other}, say."
        )
    return instance.weights
