"""Solving for incentives, by the usual search on helper vertices. A menu takes one such search."""

import numpy as np

from dltm_gpu.model.instance import Instance
from dltm_gpu.model.people.offers import parse_offers
from dltm_gpu.questions.offers.any_amounts import with_any_amounts
from dltm_gpu.questions.offers.helpers import PricedIncentives, at_cost, menu_incentives, sure_amounts
from dltm_gpu.questions.offers.search import OfferQuestion, OfferSearch, cheapest_for
from dltm_gpu.solving.context import Context
from dltm_gpu.solving.solution import Solution


def solve_offers(question: OfferQuestion, context: Context) -> Solution:
    offer_search, menu, start = (
        OfferSearch(question, context),
        parse_offers(context.options.offers),
        question.start,
    )
    instance, vertices, behaviour = question.instance, question.vertices, context.options.behaviour
    if menu:
        offered, on_ladders = menu_incentives(instance, menu, vertices, question.enough, behaviour is None)
        price = offered.price[cheapest_for(offered, start.vertex, start.amount)].sum()
    else:
        price = at_cost(instance, start.vertex, start.amount).price.sum()
    best = None
    if offer_search.is_hurried():
        able = vertices[np.isfinite(sure := sure_amounts(instance, behaviour))[vertices]]
        best = offer_search.as_seeds(
            offered if menu else at_cost(instance, able, sure[able], sure[able]), start
        )
    best = best or (
        offer_search.among(offered, on_ladders, start, 1) if menu else with_any_amounts(offer_search, start)
    )
    return offer_search.finished(best, price)


def incentives_in(instance: Instance, solution: Solution) -> PricedIncentives:
    amounts, prices = (
        np.array([*(own or {}).values()], float) for own in (solution.incentives, solution.prices)
    )
    return PricedIncentives(instance.indices(solution.incentives or (), "incentives"), amounts, prices)
