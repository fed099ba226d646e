"""Payments from the search on orders."""

from functools import partial
from itertools import chain

import numpy as np

from dltm_gpu.model.graph import Floats, Indices, graph_from_arcs, indices, without
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.scaling import totals_by
from dltm_gpu.questions.offers.amounts import incoming_weights, less
from dltm_gpu.questions.offers.helpers import PricedIncentives, at_cost
from dltm_gpu.questions.offers.order_annealer import COOLING, FROZEN, OUT, Terms, anneal_order
from dltm_gpu.questions.offers.order_messages import Links, links_of, pass_messages
from dltm_gpu.search.limits import Limits
from dltm_gpu.search.team import share_out, side_by_side
from dltm_gpu.solving.options import Options

SHARE_FOR_MESSAGES, SWEEPS_TO_SETTLE = 0.95, 100
MOST_ORDERS = 32
"""From each thread's messages."""
BARRED = 30
"""One who may get nothing pays so many times the highest rate for what it lacks."""


def terms_of(instance: Instance, options: Options, vertices: Indices, required: Indices) -> Terms:
    """`vertices` may get an incentive."""
    is_open = True if instance.blocked is None else ~instance.blocked
    can_be_active = np.isfinite(instance.whole_amounts) & is_open
    costs, values = instance.costs.all_amounts.astype(float), instance.values.all_amounts.astype(float)
    rates = np.full(instance.vertices, BARRED * (costs[vertices].max() or 1))
    rates[vertices] = costs[vertices]
    weights = instance.weights, incoming_weights(instance)
    thresholds = np.where(can_be_active, instance.whole_amounts, 0)
    movable = without(np.flatnonzero(can_be_active), required)
    budget = None if options.most_cost is None else float(options.most_cost)
    target = None if options.share is None else float(options.share) * values.sum()
    needs_all = options.share == 1 and bool(values.all())
    return Terms(instance.graph, *weights, thresholds, rates, values, movable, budget, target, needs_all)


def payments(
    run: Limits,
    instance: Instance,
    terms: Terms,
    links: Links | None,
    vertices: Indices,
    required: Indices,
    threads: int,
    rng: np.random.Generator,
) -> list[PricedIncentives]:
    """From each thread's runs. They meet the goal only roughly, unless everyone is needed."""

    def search(sub_run: Limits, rng: np.random.Generator) -> list[Floats]:
        keys, orders = np.full(instance.vertices, OUT), list[Floats]()
        keys[required] = 0
        if links is None:
            if terms.needs_all:  # Else it grows from nobody, since nobody leaves a full order at any price.
                keys[terms.movable] = 1 + rng.random(len(terms.movable))
            return [anneal_order(sub_run, terms, keys, COOLING, rng)]
        while True:
            since = sub_run.done()
            passed = pass_messages(share_out(sub_run, SHARE_FOR_MESSAGES, 1)[0], links, rng)
            keys[terms.movable] = passed[terms.movable]
            moves = min(SWEEPS_TO_SETTLE * instance.vertices, sub_run.mutations_left())
            settling = sub_run.part(sub_run.time_limit and sub_run.seconds_left(), moves)
            orders.append(anneal_order(settling, terms, keys, FROZEN, rng))
            last = sub_run.done() - since
            if sub_run.over() or 1 - sub_run.done() < last / 2 or len(orders) == MOST_ORDERS:
                return orders

    jobs = [partial(search, rng=own) for own in rng.spawn(threads)]
    found, graph = [], instance.graph
    for keys in chain.from_iterable(side_by_side(jobs, share_out(run, 1, threads))):
        keys[required] = 0
        is_earlier = keys[graph.out_tail()] < keys[graph.out_head]
        received = totals_by(graph.out_head, instance.weights * is_earlier, graph.n)
        paid = vertices[keys[vertices] < OUT]
        found.append(at_cost(instance, paid, less(instance.whole_amounts[paid], received[paid])))
    return found


def warm_up(has_links: bool) -> None:
    graph, two = graph_from_arcs([0, 1], [1, 0], [1, 1], [1, 1]), np.ones(2)
    rng = np.random.default_rng(0)
    terms = Terms(graph, two, two, two, two, two, indices([0, 1]), None, 2, True)
    anneal_order(Limits(None, 1), terms, two, COOLING, rng)
    if has_links and (links := links_of(terms)):
        pass_messages(Limits(None, 1), links, rng)
