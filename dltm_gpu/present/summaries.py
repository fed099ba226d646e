"""An answer in words, shared by the terminal, notebooks and the report.

Throughout the output code, `result` is the search that found `spread`'s seeds, or None if they were given.
"""

from __future__ import annotations

from itertools import groupby
from typing import TYPE_CHECKING

from dltm_gpu.base.wording import Verbatim, amount, counted
from dltm_gpu.model.words import COST_UNIT, UNIT
from dltm_gpu.present import robustness
from dltm_gpu.present.bounds import bound_facts, is_for_the_worst_case, worst_case_text
from dltm_gpu.present.robustness import NO_FORECAST, as_given, has_chance, has_thresholds
from dltm_gpu.present.tables import Table, group_table, substitute_table
from dltm_gpu.present.text import SEEDS_SHOWN, aligned, columned, listed, printable, share, shortened
from dltm_gpu.present.units import mean_text, part_text, rounded, value_text, value_unit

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
    tables = further_tables(spread).values()
    return summary_text(spread.instance, headline(spread, result), facts(spread, result), *tables)


def summary_text(
    instance: Instance, opening: str, facts: list[tuple[str, str]], *tables: Table, most: int = ROWS_SHOWN
) -> str:
    """Any question's, in the user's words."""
    say = instance.words.say
    lines = [*map(printable, map(say, opening.split("\n"))), aligned((say(a), say(b)) for a, b in facts)]
    blocks = (columned(([*map(say, header)], rows), most) for header, rows in tables)
    return "\n\n".join(["\n".join(lines), *blocks])


def further_tables(spread: Assessment) -> dict[str, Table]:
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
    price = "" if (lost := fairness.price) is None else f"; that costs {rounded(lost)} in reach"
    text = f"the least reached kind, {least.kind}, gets {share(least.share, 1)}{price}"
    return [("Fairness", Verbatim(text))]


def headline(spread: Assessment, result: Solution | None = None, is_round: bool = False) -> str:
    instance, expected = spread.instance, spread.expected if has_chance(spread) else None
    value, when = (expected.mean, " on average") if expected else (spread.reach, "")
    if is_worst := is_for_the_worst_case(result):
        value, when = expected.worst if expected else value, worst_case_text(result)

    def figure(number: float, is_mean: bool = bool(expected) and not is_worst) -> str:
        return rounded(number) if is_round else mean_text(number, number) if is_mean else amount(number)

    count, starters = len(spread.chosen), counted(len(spread.chosen), "seed")
    if (incentives := spread.incentives) is not None:
        others = count - len(incentives)
        starters = counted(len(incentives), "incentive") + f" and {counted(others, 'seed')}" * bool(others)
    if instance.has_costs or incentives is not None:
        starters += f" at a cost of {figure(spread.cost, False)}{COST_UNIT}"
    reached, part = part_text(instance, figure(value), is_round), result.target if result else None
    by_round = "" if spread.deadline is None else f" by round {spread.deadline:,}"
    ending, s = f"({share(value, instance.values.whole, part)}){by_round}{when}", "s" * (count == 1)
    without, added, error = spread.gain
    if without and not is_worst and instance.words.terms:
        more = f"{figure(added)}{UNIT * instance.has_values} more than the {figure(without)} without any"
        return f"With {starters}, {reached} become active {ending}. That is {more}"
    if without and not is_worst:
        gain = figure(added) + (f" ± {mean_text(error, added)}" if expected and not is_round else "")
        return f"{starters} add{s} {gain} to the {figure(without)} active without any: {reached} {ending}"
    if instance.words.terms:
        return f"{starters} make{s} {reached} become active {ending}"
    return f"{starters} activate{s} {reached} {ending}"


def facts(spread: Assessment, result: Solution | None) -> list[tuple[str, str]]:
    shown = SEEDS_SHOWN if spread.size <= SEEDS_SHOWN else _SEEDS_SAMPLED
    has_incentives = spread.incentives is not None
    return [
        *_incentive_facts(spread),
        ("Seeds", shortened(spread.seed_labels, shown, as_given(spread) * has_incentives) or "none"),
        *_count_facts(spread),
        *fairness_facts(spread),
        *robustness.expectation_facts(spread, result.confidence if result else None),
        *[("By round", shortened(spread.rounds, _ROUNDS_SHOWN) + as_given(spread))] * has_thresholds(spread),
        *robustness.stress_facts(spread),
        *(search_facts(spread.instance, result) if result else ()),
        *[("Caution", NO_FORECAST)] * bool(spread.instance.groups or spread.instance.traits),
    ]


def _incentive_facts(spread: Assessment) -> list[tuple[str, str]]:
    texts = [f"{label}: {number:.15g}" for label, number in (spread.incentives or {}).items()]
    shown = SEEDS_SHOWN if len(texts) <= SEEDS_SHOWN else _SEEDS_SAMPLED
    return [("Incentives", shortened(texts, shown) or "none")] * (spread.incentives is not None)


def _count_facts(spread: Assessment) -> list[tuple[str, str]]:
    instance, facts = spread.instance, []
    if instance.has_values and has_thresholds(spread):
        number = f"{spread.active:,} of {counted(instance.vertices, 'vertex', 'vertices')}"
        facts.append(("In number", f"{number} are active{as_given(spread)}"))
    if len(instance.already):
        facts.append(("Already", f"{counted(len(instance.already), 'vertex', 'vertices')} adopted before"))
    if instance.blocked is not None:
        facts.append(("Blocked", counted(int(instance.blocked.sum()), "vertex", "vertices")))
    return facts


def search_facts(instance: Instance, result: Solution) -> list[tuple[str, str]]:
    proven = bound_facts(instance, result)
    if result.guarantee:
        part, probability = result.guarantee
        proven.append(("Probably", f"at least {part:.1%} of the best mean, with probability {probability:g}"))
    return [("Goal", _goal(instance, result)), *proven, *effort_facts(result)]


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
    limit = limit if result.budget is None else f"for a budget of {amount(result.budget)}{COST_UNIT}"
    in_groups = " in all, each group having its own" * result.each_group
    fairly = ", reaching each kind first" * bool(result._kinds)
    return f"the most {value_unit(instance)}{when} {limit}{in_groups}{fairly}"
