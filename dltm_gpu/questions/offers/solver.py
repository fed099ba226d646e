"""Solving for incentives, by the usual search on helper vertices. A menu takes one such search."""

import numpy as np

from dltm_gpu.model.instance import Instance
from dltm_gpu.model.people.offers import parse_offers
from dltm_gpu.questions.offers.any_amounts import with_any_amounts
from dltm_gpu.questions.offers.campaign import Campaign, OfferQuestion, cheapest_for
from dltm_gpu.questions.offers.helpers import Gifts, at_cost, gifts_of
from dltm_gpu.solving.context import Context
from dltm_gpu.solving.solution import Solution


def solve_offers(question: OfferQuestion, context: Context) -> Solution:
    campaign, menu, start = Campaign(question, context), parse_offers(context.options.offers), question.start
    if not menu:
        return campaign.finished(
            with_any_amounts(campaign, start), at_cost(question.instance, *start[:2]).price.sum()
        )
    is_fixed = context.options.behaviour is None
    gifts, on_ladders = gifts_of(question.instance, menu, question.vertices, question.enough, is_fixed)
    price = gifts.price[cheapest_for(gifts, start.vertex, start.amount)].sum()
    return campaign.finished(campaign.among(gifts, on_ladders, start, 1), price)


def gifts_in(instance: Instance, solution: Solution) -> Gifts:
    amounts, prices = (
        np.array([*(own or {}).values()], float) for own in (solution.incentives, solution.prices)
    )
    return Gifts(instance.indices(solution.incentives or (), "incentives"), amounts, prices)
