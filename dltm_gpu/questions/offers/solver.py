"""Solving for incentives, by the usual search on helper vertices. A menu takes one such search.

Where any amount may be given, a search on orders does most of the work. Its payments, and a few other amounts
for each vertex, then make the menus of one search on helpers after another.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from time import perf_counter

import numpy as np

from dltm_gpu.model.graph import Floats, Longs, Mask
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.people.offers import parse_offers
from dltm_gpu.model.scaling import totals_by
from dltm_gpu.questions.offers import amounts, ordering
from dltm_gpu.questions.offers.amounts import received_by
from dltm_gpu.questions.offers.assessment import Incentivized
from dltm_gpu.questions.offers.helpers import PricedIncentives, at_cost, menu_incentives, sure_amounts
from dltm_gpu.questions.offers.order_annealer import Terms
from dltm_gpu.questions.offers.order_messages import Links, links_of
from dltm_gpu.questions.offers.search import OfferQuestion, OfferSearch, Round, cheapest_for
from dltm_gpu.search.limits import Limits
from dltm_gpu.search.settings import default_seconds
from dltm_gpu.solving.context import NO_TIME, Context
from dltm_gpu.solving.solution import Solution

FIRST_SHARES, LAST_SHARES = (0.12, 0.2), (0.85, 1)
"""Of what is left, for the orders and for the helpers: to see which does better, and if the orders do."""
SHARES_WITH_MESSAGES = (0.05, 0.08), (0.75, 1)
SHARE_FOR_WHOLE_SEEDS = 0.12
CLEARLY, MOST_KEPT = 0.004, 64
ROUNDS = 3
"""Of helpers alone, if their menus are not complete."""


def solve_offers(question: OfferQuestion, context: Context) -> Solution:
    offer_search = _Search(question, context)
    menu, start = parse_offers(context.options.offers), question.start
    instance, vertices, behaviour = question.instance, question.vertices, context.options.behaviour
    if menu:
        offered, on_ladders = menu_incentives(instance, menu, vertices, question.enough, behaviour is None)
        price = offered.price[cheapest_for(offered, start.vertex, start.amount)].sum()
    else:
        price = at_cost(instance, start.vertex, start.amount).price.sum()
    best = None
    if offer_search.is_hurried():
        able = vertices[np.isfinite(sure := sure_amounts(instance, behaviour))[vertices]]
        whole = offered if menu else at_cost(instance, able, sure[able], sure[able])
        best = offer_search.as_seeds(whole, start)
    if best is None and menu:
        best = offer_search.among(offered, on_ladders, start, 1)
    return offer_search.finished(best or offer_search.with_any_amounts(start), price)


def incentives_in(instance: Instance, solution: Solution) -> PricedIncentives:
    amounts = np.array([*(solution.incentives or {}).values()], float)
    prices = np.array([*(solution.prices or {}).values()], float)
    return PricedIncentives(instance.indices(solution.incentives or (), "incentives"), amounts, prices)


class _Search(OfferSearch):
    """With the further steps that it takes where any amount may be given."""

    def with_any_amounts(self, start: PricedIncentives) -> Round:
        instance, options = self.instance, self.options
        complete = None if options.behaviour else amounts.all_amounts(instance, self.vertices)
        is_plain = options.behaviour is None and options.deadline is None and not options.each_group
        if not self.context.has_limit and (options.row.timed or not complete):
            self.context.time = 2 * default_seconds(instance.graph)
        if complete and (not is_plain or options.algorithm != "auto"):
            return self.among(complete, None, start, 1)
        paid = np.zeros(instance.vertices)
        paid[start.vertex] = start.amount
        paid[self.required] = instance.whole_amounts[self.required]
        self._start, self._complete, self._is_done = self.paying(paid), complete, False
        self._best: Round | None = None
        try:
            if not complete and not options.share:
                self._on_whole_seeds()
            if is_plain:
                self._on_orders()
            self._on_helpers()
        except KeyboardInterrupt:  # It struck between two searches.
            self.context.interrupt()
            self._on_helpers()
        assert self._best
        return self._best

    def _on_whole_seeds(self) -> None:
        """For a budget they are hard to beat in a short time, so the other searches begin with those."""
        owners = np.concatenate([self.vertices, self._start.vertex])
        sizes = np.concatenate([self.enough[self.vertices], self._start.amount])
        menu = at_cost(self.instance, owners, sizes)
        self._best = self.among(menu, None, self._start, SHARE_FOR_WHOLE_SEEDS, is_complete=False)

    def _on_orders(self) -> None:
        """After a trial of both ways, they get the rest of the time unless they are clearly behind."""
        if self._is_over():
            return
        terms = ordering.terms_of(self.instance, self.options, self.vertices, self.required)
        links, before = links_of(terms), self.overhead()
        first, last = SHARES_WITH_MESSAGES if links else (FIRST_SHARES, LAST_SHARES)
        leader, others = self._by_orders(terms, links, first[0])
        best, score = self._around(leader, self._complete, first[1]), self._score(leader)
        self.keep_back(self.overhead() - before)  # The last round will take as long again.
        if self._is_over() or (not links and self._score(best.cascade) - score > CLEARLY * abs(score)):
            return
        del leader
        leader, later = self._by_orders(terms, links, last[0])
        leader = self._crossed(leader, later + others, 0.5) if terms.needs_all else leader
        self._around(leader, None, last[1], later + others)
        self._is_done = True

    def _on_helpers(self) -> None:
        for left in range(1 if self._complete else ROUNDS, 0, -1):
            if not self._is_over():
                cascade = self._best.cascade if self._best else self.cascade(self._start)
                self._around(cascade, self._complete, 1 / left)

    def _is_over(self) -> bool:
        if not self._best:
            return False
        solution, seconds = self._best.solution, self.limits(1)[0]
        return self._is_done or seconds == NO_TIME or solution.stopped == "failed" or solution.optimal

    def _score(self, cascade: Incentivized) -> float:
        """Higher is better. Payments that miss the goal a little are scaled to it."""
        options, cost, value = self.options, float(cascade.cost), float(cascade.value)
        if not options.share:
            payers = len(self.instance.groups or ()) if options.each_group else 1
            return value * min(1, payers * float(options.most_cost or 0) / cost) if cost else value
        lack = max(1, float(options.share) * self.instance.values.whole / value) if value else math.inf
        return -cost * lack * lack if cost or lack == 1 else -math.inf

    def _by_orders(
        self, terms: Terms, links: Links | None, share: float
    ) -> tuple[Incentivized, list[PricedIncentives]]:
        """The best of its answers and the best so far, and the cheapest of them all."""
        found = [other := self._best.cascade.offered if self._best else self._start]

        def search(run: Limits) -> None:
            lists, threads = (self.vertices, self.required), self.context.threads
            found.extend(ordering.payments(run, self.instance, terms, links, *lists, threads, self.rng))

        if len(terms.movable):
            self.without_helpers(search, partial(ordering.warm_up, bool(links)), share)
        kept = sorted((own for own in found if len(own.vertex)), key=lambda own: own.price.sum())[:MOST_KEPT]
        leader = max(map(self.trimmed, kept or [other]), key=self._score)
        self._start = leader.offered
        return leader, kept

    def _crossed(self, best: Incentivized, others: list[PricedIncentives], share: float) -> Incentivized:
        """With the best of the others, as long as that gains."""
        before, until = math.inf, perf_counter() + (self.limits(share)[0] or math.inf)

        def recount(paid: Floats) -> Incentivized:
            return self.cascade(self.paying(paid))

        while best.cost < before:
            before = best.cost
            for other in others:
                if perf_counter() < until:
                    best = crossed(best, self.cascade(other), recount, until)
        return self.trimmed(best.offered)

    def _around(
        self,
        cascade: Incentivized,
        complete: PricedIncentives | None,
        share: float,
        others: Sequence[PricedIncentives] = (),
    ) -> Round:
        """Under draws each round begins from the last, and judges that itself."""
        old, menu = self._best, complete or self._menu_around(cascade, others)
        new = self.among(menu, None, cascade.offered, share, is_complete=bool(complete))
        is_fixed = self.options.behaviour is None
        self._best = old if old and is_fixed and self._score(old.cascade) > self._score(new.cascade) else new
        return self._best

    def _menu_around(self, cascade: Incentivized, others: Sequence[PricedIncentives]) -> PricedIncentives:
        """With the amounts of `others` on the menu too, the search recombines them."""
        options, vertices, enough = self.options, self.vertices, self.enough
        instance, rng = self.instance.until(options.deadline), self.rng
        offered = amounts.likely_amounts(instance, vertices, cascade.offered, cascade.round, enough, rng)
        lacking = vertices[:0]
        if options.share and not self._best and (options.each_group or options.behaviour is not None):
            lacking = vertices
        elif options.share and self._score(cascade) < -cascade.cost:
            lacking = vertices[cascade.round[vertices] < 0]
        others = [*others, at_cost(instance, lacking, enough[lacking])]  # With these, the target is in reach.
        owners, sizes, _ = map(np.concatenate, zip(offered, *others, strict=True))
        return at_cost(instance, owners, sizes)


def crossed(
    ours: Incentivized, theirs: Incentivized, recount: Callable[[Floats], Incentivized], until: float
) -> Incentivized:
    """Of two answers that activate everyone, each region takes the cheaper payments.

    Two vertices belong to one region if each leans on the other, in one answer each. A mixture may still
    close a longer cycle, so `recount` gets each vertex's amount, and the mixture is halved where it fails.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    instance, graph = ours.given, ours.given.graph
    arcs = graph.out_head, graph.out_start
    leans = [csr_array((_leaned_on(own), *arcs), (graph.n, graph.n)) for own in (ours, theirs)]
    regions = connected_components(leans[0].multiply(leans[1].T), directed=False)[1]
    paid, other = _paid(ours), _paid(theirs)
    gains = np.bincount(regions, (paid - other) * instance.costs.all_amounts)
    waiting: list[Longs] = [np.flatnonzero(gains > 0)] * bool((gains > 0).any())
    while waiting and perf_counter() < until:
        taken = waiting.pop()
        mixed = np.where(np.isin(regions, taken), other, paid)
        if (child := recount(mixed)).units >= ours.units:
            ours, paid = child, mixed
        elif len(taken) > 1:
            waiting += np.array_split(taken, 2)
    return ours


def _paid(cascade: Incentivized) -> Floats:
    return totals_by(cascade.offered.vertex, cascade.offered.amount, cascade.given.vertices)


def _leaned_on(cascade: Incentivized) -> Mask:
    """The arcs without which their heads would lack something."""
    instance, rounds = cascade.given, cascade.round
    heads = instance.graph.out_head
    spare = received_by(instance, rounds) + _paid(cascade) - instance.whole_amounts
    return (rounds[instance.graph.out_tail()] < rounds[heads]) & (instance.weights > spare[heads])
