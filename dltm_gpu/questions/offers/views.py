"""The report on incentives: who gets what."""

from collections.abc import Iterator

import numpy as np

from dltm_gpu.base.wording import amount
from dltm_gpu.model.graph import indices
from dltm_gpu.model.people.offers import parse_offers
from dltm_gpu.present.report.answer import answer_report, rule_tile
from dltm_gpu.present.report.layout import MOST_ROWS, Part, Report
from dltm_gpu.present.tables import named, table_of
from dltm_gpu.present.units import cost_label
from dltm_gpu.questions.compare.allowance import allowance_of
from dltm_gpu.questions.offers.assessment import Incentivized
from dltm_gpu.questions.offers.helpers import at_cost, menu_incentives
from dltm_gpu.solving.solution import Solution


def incentive_report(spread: Incentivized, result: Solution | None) -> Report:
    rule = "the same money buys full incentives for those with the most ties"
    tile = rule_tile(spread, _by_degree(spread, result).reach, rule)
    return answer_report(spread, result, tile, _listing(spread))


def _by_degree(spread: Incentivized, result: Solution | None) -> Incentivized:
    """Each gets its whole threshold, or a menu's dearest offer."""
    given, allowance = spread.given, allowance_of(spread, result)
    able = indices(np.flatnonzero(np.isfinite(given.whole_amounts) & given.may_be_seed()))
    if menu := result and result.offers and parse_offers(result.offers):
        dearest = max(menu, key=lambda offer: offer.price)
        offered = menu_incentives(given, (dearest,), able, given.whole_amounts, False)[0]
    else:
        offered = at_cost(given, able, given.whole_amounts[able])
    prices, degree = np.full(given.vertices, np.inf), given.graph.out_degree().astype(float)
    prices[offered.vertex] = offered.price
    spent = np.bincount(allowance.groups.of, spread.instance.costs.all_amounts).astype(float)
    free = allowance.free & np.isfinite(prices)
    chosen = allowance._replace(amounts=spent, cost=prices, free=free).take(indices(np.argsort(-degree)))
    taken = offered.where(np.isin(offered.vertex, chosen))
    return Incentivized(given, taken, chosen[:0], sampling=spread.sampling, deadline=spread.deadline)


def _listing(spread: Incentivized) -> Iterator[Part]:
    shown = spread.offered.where(np.argsort(-spread.offered.price, kind="stable")[: MOST_ROWS + 1])
    columns = named("Vertex", spread.given, shown.vertex) | {
        "Amount": list(map(amount, shown.amount.tolist())),
        "Needed to start alone": list(map(amount, spread.given.thresholds[shown.vertex].tolist())),
        cost_label(spread.given): list(map(amount, shown.price.tolist())),
    }
    note = "The dearest come first. An incentive lowers the threshold by its amount."
    yield Part("The incentives", note, table_of(columns))
