"""An answer in words, shared by the terminal, notebooks and the report.

Throughout the output code, `result` is the search that found `spread`'s seeds, or None if they were given.
"""

from __future__ import annotations

from itertools import groupby
from typing import TYPE_CHECKING

from dltm_gpu.base.wording import amount, counted
from dltm_gpu.present.bounds import bound_facts, is_for_the_worst_case, worst_case_text
from dltm_gpu.present.robustness import NO_FORECAST, as_given, expectation_facts, has_thresholds, stress_facts
from dltm_gpu.present.tables import Table
from dltm_gpu.present.text import SEEDS_SHOWN, aligned, columned, listed, share, shortened
from dltm_gpu.present.units import mean_text, value_text, value_unit

if TYPE_CHECKING:
    from dltm_gpu.model.instance import Instance
    from dltm_gpu.solving.assessment import Assessment
    from dltm_gpu.solving.solution import Solution

_SEEDS_SAMPLED = 8
_ROUNDS_SHOWN = 15
ROWS_SHOWN = 12
_REASONS = {
    "time": "the time ran out",
    "mutations": "the mutations ran out",
    "optimal": "the answer is proven optimal",
    "finished": "the algorithm finished",
    "interrupted": "interrupted; this is the best answer so far",
    "failed": "the search failed; this is the best answer until then",
}


def describe(spread: Assessment, result: Solution | None = None) -> str:
    tables = [columned(table, ROWS_SHOWN) for table in further_tables(spread).values()]
    return "\n\n".join([f"{headline(spread, result)}\n{aligned(facts(spread, result))}", *tables])


def further_tables(spread: Assessment) -> dict[str, Table]:
    from dltm_gpu.present.by_group import group_table, substitute_table

    tables = {"The groups": group_table(spread)} if spread.groups else {}
    if spread.fairness:
        least_first = sorted(spread.fairness.kinds, key=lambda own: own.share)
        rows = [(str(kind), size, share(part, 1)) for kind, size, part in least_first]
        tables["The kinds"] = Table(("Kind", "Vertices", "Share"), rows)
    if spread.reserves:
        lines = groupby(spread.reserves, lambda own: "all" if own.group is None else str(own.group))
        people = [(name, listed(own.vertex for own in line)) for name, line in lines]
        tables["Reserves"] = Table(("Group", "Reserves, in order"), people)
    return tables | ({"Substitutes": substitute_table(spread)} if spread.substitutes else {})


def fairness_facts(spread: Assessment) -> list[tuple[str, str]]:
    if not (fairness := spread.fairness):
        return []
    least = min(fairness.kinds, key=lambda own: own.share)
    price = "" if (lost := fairness.price) is None else f"; that costs {mean_text(lost, lost)} in reach"
    return [("Fairness", f"the least reached kind, {least.kind}, gets {share(least.share, 1)}{price}")]


def headline(spread: Assessment, result: Solution | None = None) -> str:
    instance, expected = spread.instance, spread.expected
    price = f" at a cost of {amount(spread.cost)}" * instance.has_costs
    by_round = "" if spread.deadline is None else f" by round {spread.deadline:,}"
    value, whole = expected.mean if expected else spread.value, instance.values.whole
    reached, when = (mean_text(value, value), " on average") if expected else (amount(value), "")
    if expected and is_for_the_worst_case(result):
        value, reached, when = expected.worst, amount(expected.worst), worst_case_text(result)
    if instance.has_values:
        reached = f"a value of {reached} of {amount(whole)}"
    else:
        reached += f" of {value_text(instance, whole)}"
    count, starters = len(spread.chosen), counted(len(spread.chosen), "seed")
    if (incentives := spread.incentives) is not None:
        price, others = f" at a cost of {amount(spread.cost)}", count - len(incentives)
        starters = counted(len(incentives), "incentive") + f" and {counted(others, 'seed')}" * bool(others)
    reached += f" ({share(value, whole, result.target if result else None)}){by_round}{when}"
    without, added, error = spread.gain
    if without and not is_for_the_worst_case(result):
        gain = f"{mean_text(added, added)} ± {mean_text(error, added)} to the {mean_text(without, without)}"
        return f"{starters}{price} add{'s' * (count == 1)} {gain} active without any: {reached}"
    return f"{starters}{price} activate{'s' * (count == 1)} {reached}"


def facts(spread: Assessment, result: Solution | None) -> list[tuple[str, str]]:
    shown = SEEDS_SHOWN if spread.size <= SEEDS_SHOWN else _SEEDS_SAMPLED
    has_incentives = spread.incentives is not None
    return [
        *_incentive_facts(spread),
        ("Seeds", (shortened(spread.seed_labels, shown) or "none") + as_given(spread) * has_incentives),
        *_count_facts(spread),
        *fairness_facts(spread),
        *expectation_facts(spread, result.confidence if result else None),
        *[("By round", shortened(spread.rounds, _ROUNDS_SHOWN) + as_given(spread))] * has_thresholds(spread),
        *stress_facts(spread),
        *(search_facts(spread.instance, result) if result else ()),
        *[("Caution", NO_FORECAST)] * bool(spread.instance.groups or spread.instance.traits),
    ]


def incentive_texts(spread: Assessment) -> list[str]:
    return [f"{label}: {number:.15g}" for label, number in (spread.incentives or {}).items()]


def _incentive_facts(spread: Assessment) -> list[tuple[str, str]]:
    texts = incentive_texts(spread)
    shown = SEEDS_SHOWN if len(texts) <= SEEDS_SHOWN else _SEEDS_SAMPLED
    return [("Incentives", shortened(texts, shown) or "none")] * (spread.incentives is not None)


def _count_facts(spread: Assessment) -> list[tuple[str, str]]:
    instance, facts = spread.instance, []
    if instance.has_values:
        facts.append(("Active", f"{spread.active:,} of {counted(instance.vertices, 'vertex', 'vertices')}"))
    if len(instance.already):
        facts.append(("Already", f"{counted(len(instance.already), 'vertex', 'vertices')} had adopted"))
    if instance.blocked is not None:
        facts.append(("Blocked", counted(int(instance.blocked.sum()), "vertex", "vertices")))
    return facts


def search_facts(instance: Instance, result: Solution) -> list[tuple[str, str]]:
    return [
        ("Goal", _goal(instance, result)),
        *bound_facts(instance, result),
        *_guarantee(result),
        *effort_facts(result),
    ]


def effort_facts(result: Solution) -> list[tuple[str, str]]:
    engine = f"{result.algorithm} on {result.backend}, {counted(result.threads, 'thread')}"
    batch = f", batch {result.batch}" if result.batch else ""
    effort = f"{counted(result.evaluations, 'evaluation')} in {result.seconds:.2f} s"
    return [
        ("Search", f"{engine}{batch}, rng {result.rng}: {effort}"),
        ("Stopped", _REASONS.get(result.stopped, result.stopped)),
    ]


def when_text(result: Solution) -> str:
    if result.samples is None:
        when = ""
    elif result.confidence is None:
        when = " on average"
    else:
        when = " in the worst case" if result.confidence == 1 else f" with probability {result.confidence:g}"
    return when if result.deadline is None else f" by round {result.deadline:,}{when}"


def _goal(instance: Instance, result: Solution) -> str:
    when = when_text(result)
    if result.target is not None:
        least = "cheapest" if result.offers or instance.has_costs else "fewest"
        least += " incentives" if result.offers else " seeds"
        reach = "each group's share, which makes " * result.each_group + value_text(instance, result.target)
        return f"the {least} that activate at least {reach}{when}"
    limit = f"with {counted(result.size, 'seed')}"
    limit = limit if result.budget is None else f"for a budget of {amount(result.budget)}"
    in_groups = " in all, each group having its own" * result.each_group
    fairly = ", reaching each kind first" * bool(result._kinds)
    return f"the most {value_unit(instance)}{when} {limit}{in_groups}{fairly}"


def _guarantee(result: Solution) -> list[tuple[str, str]]:
    if result.guarantee is None:
        return []
    part, probability = result.guarantee
    return [("Probably", f"at least {part:.1%} of the best mean, with probability {probability:g}")]
