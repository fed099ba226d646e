"""The instance that a listing and the caller's rules make together."""

from dataclasses import replace

import numpy as np

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.rationals import meant_by
from dltm_gpu.base.wording import Doubt, counted, option, plain_name
from dltm_gpu.model.arcs import make_arcs
from dltm_gpu.model.graph import Floats, Indices, Longs
from dltm_gpu.model.instance import Instance, Origin
from dltm_gpu.model.listing import Amounts, Listing, check_size
from dltm_gpu.model.measures import Measure, each_one, measure_of
from dltm_gpu.model.ordering import graph_of_grouped
from dltm_gpu.model.people.groups import components_of
from dltm_gpu.model.rules import (
    DEFAULT_SHARE,
    DEFAULT_SHARE_NOTICE,
    SHARE_STEPS,
    Count,
    Drawn,
    MeasureRule,
    Rules,
    Share,
    Stored,
    Unit,
)
from dltm_gpu.model.scaling import share_thresholds, to_integers, totals_by
from dltm_gpu.model.words import words_of

WEIGHT_STREAM, THRESHOLD_STREAM, COST_STREAM, VALUE_STREAM = 1, 2, 3, 4
FIRST_EDGES = 5
MOST_SHARES = 20_000
"""Distinct ones that are tried as fractions. More are most likely random."""


def build_instance(listing: Listing, rules: Rules, name: str, format: str, notices: list[str]) -> Instance:
    """Apply the input rules. The listing's arrays are let go on the way, to keep the peak of memory low."""
    n = len(listing.labels)
    if n == 0:
        raise InputError(f"{name} has no vertices. Give a network with at least one edge.")
    _check_rules(listing, rules, name)
    directed = _direction(listing, rules, notices)
    _turn(listing, rules, directed, notices)
    if format not in ("dltm", "network"):  # An instance keeps all its arcs.
        _keep_ties(listing, notices)
    first_edges = tuple(
        zip(listing.tails[:FIRST_EDGES].tolist(), listing.heads[:FIRST_EDGES].tolist(), strict=True)
    )
    if rules.counts_edges and listing.weights is None:
        _count_edges(listing, directed)
    make_arcs(listing, directed, notices)
    check_size(name, n, len(listing.heads))

    weights, weights_from = _weights(listing, rules, notices)
    if weights.max(initial=0) > 1e290 and not np.isfinite(totals_by(listing.heads, weights, n)).all():
        raise InputError(f"{name}: a vertex's incoming weights add up to infinity. Use smaller units.")
    thresholds, shares, thresholds_from = _thresholds(listing, weights, rules, notices)
    if listing.thresholds is not None and shares is None and format not in ("dltm", "network"):
        _check_reach(listing, totals_by(listing.heads, weights, n), thresholds, rules, notices)
    whole_weights, whole_thresholds, rounded = to_integers(listing.heads, weights, thresholds)
    if rounded:
        notices.append(
            f"Rounded weights up and the threshold down at {counted(rounded, 'vertex', 'vertices')} "
            "to fit 32-bit integers."
        )
    graph = graph_of_grouped(listing.tails, listing.heads, whole_weights, whole_thresholds)
    rule = rules.thresholds
    origin = Origin(
        name,
        format,
        weights_from,
        thresholds_from,
        rounded,
        (float(rule.low), float(rule.high)) if isinstance(rule, Share) and rule.low < rule.high else None,
        rules.within,
        tuple(listing.roles.items()),
        first_edges,
        counts_neighbours=isinstance(rule, Count),
        asks_for_thresholds=rule is not None,
        missing=rules.missing or (),
        threshold_rule=_one_rule(rule if rule or listing.thresholds else DEFAULT_SHARE),
        is_direction_assumed=listing.directed is None,
        given=rules.given,
        conflicts=tuple(listing.conflicts.items()),
    )
    ones = each_one(n)
    labels, columns = tuple(listing.labels), {name: listing.column(name) for name in listing.carried}
    instance = Instance(labels, directed, tuple(notices), graph, weights, thresholds, origin, ones, ones)
    return with_measures(replace(instance, shares=shares, columns=columns), listing, rules)


def _one_rule(rule: object) -> Count | Share | None:
    return rule if isinstance(rule, Count) or (isinstance(rule, Share) and rule.low == rule.high) else None


def with_measures(instance: Instance, listing: Listing, rules: Rules) -> Instance:
    """The instance with the costs, values, traits and groups that the listing and the rules give."""
    notices = [*instance.notices, *(rules.model.notices if rules.model else ())]
    costs = _measure(instance, listing.costs, rules.costs, "cost", rules.rng, notices) or instance.costs
    values = _measure(instance, listing.values, rules.values, "value", rules.rng, notices) or instance.values
    if not values.total:
        raise InputError("Every value is 0, so there is nothing to gain. Give some vertex a value above 0.")
    if "unit" in rules.given.options and values.is_plain:
        notices.append(f"{option('unit')} is that of {option('values')}. Without those it is not used.")
    known = set(map(plain_name, instance.columns))
    for name in (own for own in words_of(rules.given.options).show or () if plain_name(own) not in known):
        way = f"Those are {', '.join(list(instance.columns)[:30])}" if known else "Give such a table"
        raise InputError(f"{option('show')} names {name!r}, which is no column of {option('nodes')}. {way}.")
    graph = instance.graph._replace(value=values.units)
    groups = components_of(graph) if isinstance(listing.membership, str) else listing.membership
    measured = replace(instance, graph=graph, costs=costs, values=values, notices=tuple(notices))
    return replace(measured, traits=listing.traits, groups=groups, model=rules.model or listing.model)


def _measure(
    instance: Instance, given: Amounts | None, rule: MeasureRule, what: str, rng: int, notices: list[str]
) -> Measure | None:
    if given is not None:
        amounts, source = given.values, f"from {given.source}"
    elif isinstance(rule, Drawn):
        amounts, source = rule.draw(instance.vertices, rng, COST_STREAM if what == "cost" else VALUE_STREAM)
    elif isinstance(rule, Stored):  # The only name that needs no attribute.
        amounts, source = instance.graph.out_degree().astype(np.float64), "the out-degree"
    else:
        return each_one(instance.vertices) if rule else None
    if amounts[amounts < np.inf].max(initial=0) > 1e100 or amounts[amounts > 0].min(initial=1) < 1e-100:
        raise InputError(f"A {what} must be 0, or lie between 1e-100 and 1e100. Use other units.")
    measure = measure_of(amounts, source)
    if measure.doubt:
        notices.append(
            f"The {what}s have too many digits for exact sums, so searches round them up to multiples of "
            f"{float(measure.step):g}."
        )
    return measure


def _check_rules(listing: Listing, rules: Rules, name: str) -> None:
    wants_stored = isinstance(rules.weights, Stored) and rules.reads_weights and not rules.counts_edges
    if wants_stored and listing.weights is None:
        named = f" named {rules.weight_name!r}" if rules.weight_name else ""
        raise InputError(
            f"{name} has no weights{named}. "
            f"Use {option('weights', 'unit')} or {option('weights', 'random:1:100')}."
        )
    if rules.thresholds is None and listing.thresholds is not None and not listing.thresholds.is_apart:
        turned = rules.reverse or (rules.directed is not None and rules.directed != bool(listing.directed))
        if turned or isinstance(rules.weights, Unit | Drawn) or rules.weight_name is not None:
            change = "another direction" if turned else "other weights"
            raise InputError(
                f"{name} stores thresholds, which may not suit {change}. "
                f"Add {option('thresholds', 0.8)}, say, to derive new ones, "
                f"or {option('thresholds', 'file')} to keep them."
            )


def _check_reach(
    listing: Listing, inflow: Floats, thresholds: Floats, rules: Rules, notices: list[str]
) -> None:
    """Amounts of money, say, are out of reach of arcs that weigh 1 each."""
    may_tip = (inflow > 0) & np.isfinite(thresholds)
    count, met = int(may_tip.sum()), int((inflow >= thresholds)[may_tip].sum())
    if count < 3 or met > count / 10:
        return
    what = f"Only {met:,} of {count:,} vertices can get enough weight to meet their thresholds"
    if listing.amounts and rules.weights is None:
        others = f" (or {', '.join(listing.amounts[1:8])})" * (len(listing.amounts) > 1)
        raise InputError(
            f"{what}, since each arc weighs 1. If the amounts are in {listing.amounts[0]!r}, use "
            f"{option('weights', listing.amounts[0])}{others}, and else {option('weights', 'unit')}."
        )
    notices.append(Doubt(f"{what}. Check that both are in the same unit, and which way the arcs run."))


def _direction(listing: Listing, rules: Rules, notices: list[str]) -> bool:
    if rules.directed is None and listing.directed is None:
        notices.append(
            f"No direction is declared: read as undirected ({option('directed', True)} changes that)."
        )
    if rules.directed and listing.directed is False:
        notices.append("Declared undirected, but read as directed: each edge is one arc, as it is listed.")
    return bool(listing.directed if rules.directed is None else rules.directed)


def _turn(listing: Listing, rules: Rules, directed: bool, notices: list[str]) -> None:
    flag = option("reverse", True)
    if rules.reverse:
        listing.tails, listing.heads = listing.heads, listing.tails
    if rules.reverse and not directed:
        notices.append(f"The network is undirected, so {flag} needs {option('directed', True)} to turn it.")
    elif not rules.reverse and plain_name(listing.roles.get("source")) in ("lender", "creditor"):
        way = f"{option('directed', True)} with {flag}"
        notices.append(f"A failure passes from the borrower to the lender. To read the loans so, use {way}.")
    elif listing.nominations and directed:
        notices.append(
            f"With {flag}, influence runs against the edges {listing.nominations}: from whoever is named."
            if rules.reverse
            else f"Influence runs {listing.nominations}. In a survey it usually runs the other way, from "
            f"whoever is named: {flag} turns it round."
        )


def _keep_ties(listing: Listing, notices: list[str]) -> None:
    if listing.weights is not None and not (ties := listing.weights > 0).all():
        count = counted(int((~ties).sum()), "edge")
        notices.append(f"Dropped {count} of weight 0 as no tie ({option('weights', 'unit')} keeps them).")
        listing.keep(ties)


def _count_edges(listing: Listing, directed: bool) -> None:
    """Weights that add up to how often each edge is listed, in either order if it has no direction."""
    listing.weights, listing.weights_from = np.ones(len(listing.tails)), "how often each edge is listed"
    if not directed:
        ends = listing.tails, listing.heads
        listing.tails, listing.heads = np.minimum(*ends), np.maximum(*ends)


def _weights(listing: Listing, rules: Rules, notices: list[str]) -> tuple[Floats, str]:
    count, rule = len(listing.heads), rules.weights
    if isinstance(rules.thresholds, Count):
        if not isinstance(rule, Unit | None):
            notices.append("The weights' sizes are not used: a count of neighbours makes every arc weigh 1.")
        return np.ones(count), "unit"
    if isinstance(rule, Drawn):
        return rule.draw(count, rules.rng, WEIGHT_STREAM)
    if listing.weights is None:
        return np.ones(count), "unit"
    return listing.weights, f"from {listing.weights_from}"


def _thresholds(
    listing: Listing, weights: Floats, rules: Rules, notices: list[str]
) -> tuple[Floats, Floats | None, str]:
    """The thresholds, their shares of the incoming weight if a rule made them, and where they are from."""
    n, heads, rule = len(listing.labels), listing.heads, rules.thresholds
    if isinstance(rule, Count):
        shares = rule.neighbours / np.maximum(totals_by(heads, weights, n), 1)
        plural = "s" * (rule.neighbours != 1)
        return np.full(n, float(rule.neighbours)), shares, f"{rule.neighbours:,.10g} active neighbour{plural}"
    if listing.thresholds is not None:
        return *_stored(listing.thresholds, heads, weights, notices), f"from {listing.thresholds.source}"
    if not isinstance(rule, Share):
        rule = DEFAULT_SHARE
        notices.append(f"{DEFAULT_SHARE_NOTICE} ({option('thresholds', ...)} changes that).")
    if rule.low == rule.high:
        thresholds = share_thresholds(heads, weights, np.full(n, rule.low.numerator), rule.low.denominator)
        return thresholds, np.full(n, float(rule.low)), f"{float(rule.low):g} of the incoming weight"
    low, high = round(rule.low * SHARE_STEPS), round(rule.high * SHARE_STEPS)
    numerators = np.random.default_rng([rules.rng, THRESHOLD_STREAM]).integers(low, high, n, endpoint=True)
    return (
        share_thresholds(heads, weights, numerators, SHARE_STEPS),
        numerators / SHARE_STEPS,
        f"{float(rule.low):g} to {float(rule.high):g} of the incoming weight (instance rng {rules.rng})",
    )


def _stored(
    given: Amounts, heads: Indices, weights: Floats, notices: list[str]
) -> tuple[Floats, Floats | None]:
    """The thresholds as amounts, and as shares if they were given so."""
    values, finite = given.values, np.isfinite(given.values)
    if given.are_shares:
        fractions = _as_fractions(np.where(finite, values, 0))
        return np.where(finite, share_thresholds(heads, weights, *fractions), values), values
    if _look_like_shares(values[finite], heads, weights, len(values)):
        what = "The thresholds are read as amounts of weight, though none is above 1"
        way = f"give them with {option('shares', ...)} or as percentages (80%)"
        notices.append(Doubt(f"{what}. If they are shares of the incoming weight, {way}."))
    return values, None


def _as_fractions(shares: Floats) -> tuple[Longs, Longs]:
    """To nine decimals; but 2/3 of three neighbours must stay two."""
    distinct, place = np.unique(shares, return_inverse=True)
    above, below = np.rint(distinct * SHARE_STEPS).astype(np.int64), np.full(len(distinct), SHARE_STEPS)
    for number in np.flatnonzero(above / below != distinct)[:MOST_SHARES].tolist():
        if (exact := meant_by(float(distinct[number]))).denominator < SHARE_STEPS:
            above[number], below[number] = exact.as_integer_ratio()
    return above[place], below[place]


def _look_like_shares(thresholds: Floats, heads: Indices, weights: Floats, n: int) -> bool:
    """Amounts up to 1 are in place where incoming weights add up to 1 at most, as in the classic model."""
    if not len(weights) or thresholds.max(initial=0) > 1 or not (thresholds % 1).any():
        return False
    inflow = totals_by(heads, weights, n)
    return bool(weights.min() >= 1 or (inflow[inflow > 0] > 1.01).sum() * 2 > (inflow > 0).sum())
