"""From the keywords of `solve` to what it is asked."""

import secrets
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dltm_gpu.api.keywords import ReadingKeywords
from dltm_gpu.api.network import Network, as_network, with_lists
from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.model.chance.behaviour import Behaviour
from dltm_gpu.model.graph import Indices
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.people.groups import Groups
from dltm_gpu.model.provenance import Provenance, provenance_of
from dltm_gpu.model.rules import Rules
from dltm_gpu.model.scaling import totals_by
from dltm_gpu.questions.groups.parts import divide, groups_for
from dltm_gpu.questions.groups.sharing import solve_groups
from dltm_gpu.questions.offers.assessment import NO_INCENTIVES
from dltm_gpu.questions.offers.helpers import PricedIncentives, at_cost
from dltm_gpu.questions.offers.search import pose_offers
from dltm_gpu.questions.offers.solver import solve_offers
from dltm_gpu.questions.protect.options import ProtectOptions
from dltm_gpu.questions.protect.plan import Plan
from dltm_gpu.questions.solve.fairness import FairQuestion, check_fairness, solve_fairly
from dltm_gpu.reading.context import Reading
from dltm_gpu.reading.vertices.chosen import chosen_vertices
from dltm_gpu.reading.vertices.groups import kinds_of, numbers_for
from dltm_gpu.reading.vertices.incentives import holds_incentives, incentives_of
from dltm_gpu.reading.vertices.protecting import cuts_of, scenarios_of
from dltm_gpu.solving.context import Context
from dltm_gpu.solving.options import Options, parse_behaviour
from dltm_gpu.solving.posing import pose
from dltm_gpu.solving.solution import Solution
from dltm_gpu.solving.solver import find_seeds

Search = Callable[[Context], Solution]


class Lists(NamedTuple):
    started: Indices
    required: Indices
    excluded: Indices


class Request(NamedTuple):
    network: Network
    options: Options
    lists: Lists
    notices: list[str]
    offered: PricedIncentives
    """To start from, with offers."""
    asked: Provenance
    kinds: Groups | None


def request_for(
    source: Any, keywords: Mapping[str, Any], reading: ReadingKeywords, kind: type[Options] = Options
) -> Request:
    """`keywords` holds the fields of `Options` and the lists of vertices. Any others are passed over."""
    given = {field.name: keywords[field.name] for field in fields(kind) if field.name in keywords}
    given["rng"] = random_seed(given.get("rng"))
    notices, asked = list[str](), provenance_of(keywords)
    block, already = keywords.get("block"), keywords.get("already")
    network = with_lists(as_network(source, reading), block, already, notices, reading)
    instance, traits = network._instance, network._instance.traits
    given["uncertainty"] = instance.uncertainty(given.get("uncertainty"), given.get("independent_cascade"))
    if traits and given["uncertainty"] is None and given.get("independent_cascade") is None:
        given["uncertainty"] = 0.0
    # Where nothing else is drawn, earlier adopters are free seeds to a search for known thresholds.
    is_known = traits and traits.are_certain and given["uncertainty"] == 0 and given.get("offers") is None
    given["has_traits"] = traits and traits.matter and not is_known
    options = kind(**given)
    if options.has_table:
        options = replace(options, k=numbers_for(groups_for(instance), options.k, notices))
    start = keywords.get("start")
    if options.offers is not None and holds_incentives(instance, start, _rules(network, reading)):
        keywords, offered = {**keywords, "start": None}, incentives_for(network, start, reading, notices)
    else:
        offered = NO_INCENTIVES
    if given.get("reinforce") or given.get("cut"):  # Then `planned` reads the start.
        keywords = {**keywords, "start": None}
    roles, column = ("start", "require", "exclude"), reading.get("label_column")
    lists = [chosen_vertices(instance, keywords.get(own), option(own), notices, column) for own in roles]
    if options.offers is not None and len(started := np.sort(lists[0])):
        offered = PricedIncentives(started, instance.whole_amounts[started], np.zeros(len(started)))
    kinds = kinds_for(network, keywords.get("fair"), reading, notices)
    check_fairness(options, kinds is not None)
    return Request(network, options, Lists(*lists), notices, offered, asked, kinds)


def _rules(network: Network, reading: ReadingKeywords) -> Rules:
    within = network._instance.origin.within
    return Rules(label_column=reading.get("label_column"), within=within, decimal=reading.get("decimal"))


def incentives_for(
    network: Network, given: Any, reading: ReadingKeywords, notices: list[str]
) -> PricedIncentives:
    instance, rules = network._instance, _rules(network, reading)
    vertices, amounts, prices = incentives_of(instance, given, rules, notices)
    instance.refuse_barred(vertices, option("incentives"))
    if len(never := vertices[np.isinf(instance.thresholds[vertices])]):
        raise InputError(
            f"{instance.labels[never[0]]!r} has an infinite threshold, which nothing lowers. Take it out."
        )
    offered = at_cost(instance, vertices, amounts)
    return offered if prices is None else offered._replace(price=prices)


def kinds_for(network: Network, given: Any, reading: ReadingKeywords, notices: list[str]) -> Groups | None:
    of_caller = Reading(network._instance.origin.name, _rules(network, reading), notices=notices)
    return None if given is None else kinds_of(network._instance, given, of_caller)


def plan_for(network: Network, amounts: Any, cuts: Any, reading: ReadingKeywords, notices: list[str]) -> Plan:
    instance, rules, plan = network._instance, _rules(network, reading), Plan()
    if amounts is not None:
        vertices, own, _ = incentives_of(instance, amounts, rules, notices, "reinforcements")
        plan = plan._replace(amounts=totals_by(vertices, own, instance.vertices))
    return plan if cuts is None else plan._replace(cut=cuts_of(instance, cuts, rules, notices))


def random_seed(rng: Any) -> Any:
    if isinstance(rng, np.random.Generator):
        return int(rng.integers(2**32))
    return secrets.randbits(32) if rng is None else rng


def behaviour_for(network: Network, uncertainty: Any, independent_cascade: Any) -> Behaviour | None:
    uncertainty = network._instance.uncertainty(uncertainty, independent_cascade)
    return parse_behaviour(uncertainty, independent_cascade, network._instance.traits is not None)


def planned(request: Request, protecting: Mapping[str, Any] | None = None) -> Search:
    """The search that answers it, whatever the question. What cannot be answered is refused here."""
    network, options, lists, _, offered, _, kinds = request
    instance = network._instance
    if isinstance(options, ProtectOptions):
        return _protecting(request, options, protecting or {})
    if options.offers is not None:
        return partial(solve_offers, pose_offers(instance, options, offered, lists.required, lists.excluded))

    def seeding(instance: Instance, options: Options) -> Search:
        if options.each_group:
            return partial(solve_groups, divide(instance, options, *lists))
        return partial(find_seeds, pose(instance, options, *lists))

    if kinds:
        return partial(solve_fairly, FairQuestion(instance, options, kinds, *lists[1:], seeding))
    return seeding(instance, options)


def _protecting(request: Request, options: ProtectOptions, keywords: Mapping[str, Any]) -> Search:
    from dltm_gpu.questions.protect.posing import Shocks, pose_protection
    from dltm_gpu.questions.protect.solver import defend

    network, instance, notices = request.network, request.network._instance, request.notices
    seeds, scenarios, start = map(keywords.get, ("seeds", "scenarios", "start"))
    reading = keywords.get("reading", {})
    sources = {"seeds": seeds, "scenarios": scenarios, "against": options.against}
    if len(given := [option(name) for name, own in sources.items() if own is not None]) > 1:
        raise InputError(f"{' and '.join(given)} each say where the cascade starts. Give only one.")
    first = chosen_vertices(instance, seeds, option("seeds"), notices, reading.get("label_column"))
    shocks = Shocks((first,))
    if len(instance.already) and (scenarios is not None or options.against):
        raise InputError(f"{option('already')} goes with {option('seeds')}. Or list those in every scenario.")
    if scenarios is not None:
        options.refuse_draws("scenarios")
        found = scenarios_of(instance, scenarios, _rules(network, reading), notices)
        shocks = Shocks(tuple(found.values()), list(found))
    amounts, cuts = (start if own else None for own in (options.reinforce, options.cut))
    plan = plan_for(network, amounts, cuts, reading, notices)
    question = pose_protection(instance, options, shocks, *request.lists)
    return partial(defend, question, plan._replace(immune=request.lists.started))
