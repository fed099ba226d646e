"""Solving for incentives, by the usual search on helper vertices. A menu takes one such search."""

import numpy as np

from dltm_gpu.model.instance import Instance
from dltm_gpu.model.people.offers import parse_offers
from dltm_gpu.questions.offers.any_amounts import with_any_amounts
from dltm_gpu.questions.offers.campaign import Campaign, OfferQuestion, cheapest_for
from dltm_gpu.questions.offers.helpers import Gifts, at_cost, gifts_of, sure_amounts
from dltm_gpu.solving.context import Context
from dltm_gpu.solving.solution import Solution


def solve_offers(question: OfferQuestion, context: Context) -> Solution:
    campaign, menu, start = Campaign(question, context), parse_offers(context.options.offers), question.start
    instance, vertices, behaviour = question.instance, question.vertices, context.options.behaviour
    if menu:
        gifts, on_ladders = gifts_of(instance, menu, vertices, question.enough, behaviour is None)
        price = gifts.price[cheapest_for(gifts, start.vertex, start.amount)].sum()
    else:
        price = at_cost(instance, start.vertex, start.amount).price.sum()
    best = None
    if campaign.is_hurried():
        able = vertices[np.isfinite(sure := sure_amounts(instance, behaviour))[vertices]]
        best = campaign.as_seeds(gifts if menu else at_cost(instance, able, sure[able], sure[able]), start)
    best = best or (
        campaign.among(gifts, on_ladders, start, 1) if menu else with_any_amounts(campaign, start)
    )
    return campaign.finished(best, price)


def gifts_in(instance: Instance, solution: Solution) -> Gifts:
    amounts, prices = (
        np.array([*(own or {}).values()], float) for own in (solution.incentives, solution.prices)
    )
    return Gifts(instance.indices(solution.incentives or (), "incentives"), amounts, prices)
