"""A protection, with the cascade before and after it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from dltm_gpu.base.wording import Verbatim, amount, counted, option
from dltm_gpu.model.words import COST_UNIT, UNIT
from dltm_gpu.present import robustness, summaries, units
from dltm_gpu.present.bounds import LEAST_SHARE, gap_text
from dltm_gpu.present.documents import answer_document, fields_of, group_documents
from dltm_gpu.present.graphml import graphml_lines
from dltm_gpu.present.report import charts, drawing
from dltm_gpu.present.report.answer import IN_FULL, certainty, fragility, further_parts, rule_tile
from dltm_gpu.present.report.layout import Part, Plot, Report, Tile
from dltm_gpu.present.robustness import FRAGILE_LOSS, NO_FORECAST, as_given, has_chance, has_thresholds
from dltm_gpu.present.saving import Files
from dltm_gpu.present.tables import Table, chosen_columns, group_table, joined, named, table_of
from dltm_gpu.present.text import SEEDS_SHOWN, label_line, share, shortened
from dltm_gpu.present.units import cost_label, mean_text, part_text, quantity, rounded, value_label
from dltm_gpu.questions.protect.effect import Effect
from dltm_gpu.questions.protect.problem import Immunity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from dltm_gpu.questions.protect.solver import ProtectionSolution

FRAGILE_SHIFT = -0.05
ONLY_OF_SEEDS = "count_stress substitutes target each_group batch guarantee incentives offers prices reserves"
CHOSEN = {"Protecting": "Protected", "Reinforcing": "Reinforced", "Cutting": "Cut"}
RULES = {"value": "those of the largest value", "degree": "those with the most ties"}


def _figure(effect: Effect, value: float) -> str:
    return mean_text(value, value) if has_chance(effect.after) else amount(value)


def _means(effect: Effect) -> tuple[str, str, str]:
    """What the plan does, and to what."""
    if effect.solution.cuts is not None:
        noun = "tie" if effect.instance.words.terms else "arc" if effect.instance.directed else "edge"
        return "Cutting", noun, f"{noun}s"
    return "Protecting" if effect.solution.reinforcements is None else "Reinforcing", "vertex", "vertices"


def _has_costs(effect: Effect) -> bool:
    return effect.solution.reinforcements is not None or not effect.question.prices.is_plain


def headline(effect: Effect, is_round: bool = False) -> str:
    instance, solution, against = effect.instance, effect.solution, effect.question.options.against
    figure, left = rounded if is_round else partial(_figure, effect), effect.after.reach
    reach, (doing, *nouns) = part_text(instance, figure(left), is_round), _means(effect)
    when = f"({share(left, instance.values.whole, most=solution.at_most)})"
    when += "" if solution.deadline is None else f" by round {solution.deadline:,}"
    when += " on average" * has_chance(effect.after) + " in the worst scenario" * bool(effect.scenarios)
    if against:
        when += f" after the worst {counted(against, 'seed')}{'' if solution.attack_proven else ' found'}"
    if not solution.size:
        return f"With no protection, {reach} become active {when}"
    plan, cost = counted(solution.size, *nouns), (rounded if is_round else amount)(solution.cost)
    price = f" at a cost of {cost}{COST_UNIT}" * _has_costs(effect)
    when += f", instead of {figure(effect.unprotected)}{UNIT * instance.has_values}"
    if instance.words.terms:
        return f"With {plan} {CHOSEN[doing].lower()}{price}, {reach} become active {when}"
    return f"{doing} {plan}{price} leaves {reach} active {when}"


def item_texts(solution: ProtectionSolution) -> list[Any]:
    if solution.cuts is not None:
        sign = "→" if solution._found.question.instance.directed else "–"
        return [f"{source} {sign} {target}" for source, target in solution.cuts]
    amounts = (solution.reinforcements or {}).items()
    return [f"{label}: {number:.15g}" for label, number in amounts] or solution.protected


def describe(effect: Effect) -> str:
    facts, tables = _facts(effect) + _search_facts(effect), _further_tables(effect).values()
    return summaries.summary_text(effect.instance, headline(effect), facts, *tables)


def document(effect: Effect, losses: bool) -> dict[str, Any]:
    answer = answer_document(effect.after, effect.solution, False, has_gain=False)
    return {key: own for key, own in answer.items() if key not in ONLY_OF_SEEDS.split()} | {
        **fields_of(effect.solution, "protected reinforcements cuts seeds size cost at_most attack_proven"),
        **({"losses": effect.losses.tolist()} if losses else {}),
        **fields_of(effect, "unprotected expected scenarios stress rules"),
        "groups": group_documents(effect.groups),
    }


def _ranking(effect: Effect) -> np.ndarray:
    """Those that save most come first; or, where that takes too long to count, the dearest."""
    return np.argsort(-(effect.costs if effect.savings is None else effect.savings), kind="stable")


def table(effect: Effect, losses: bool) -> Table:
    solution, costs = effect.solution, effect.costs.tolist()
    columns: dict[str, Any] = {"vertex": solution.protected}
    if solution.cuts is not None:
        columns = {name: [own[end] for own in solution.cuts] for end, name in enumerate(("source", "target"))}
        columns["weight"] = costs
    elif solution.reinforcements is not None:
        columns |= {"amount": [*solution.reinforcements.values()], "price": costs}
    columns |= {"loss": effect.losses.tolist()} if losses else {}
    if solution.cuts is None:
        columns = joined(columns, chosen_columns("vertex", effect.instance, effect.items, None))
        columns.pop("vertex_")
    return _ranked(effect, columns)


def _ranked(effect: Effect, columns: dict[str, Any]) -> Table:
    order = _ranking(effect).tolist()
    return table_of({name: [cells[row] for row in order] for name, cells in columns.items()})


def files(effect: Effect, losses: bool) -> Files:
    is_a_list = isinstance(effect.question.problem, Immunity)
    return Files(
        lambda: document(effect, losses),
        lambda: _report(effect, losses),
        lambda: table(effect, losses),
        map(label_line, effect.solution.protected) if is_a_list else None,
        lambda: graphml_lines(effect.after, False),
    )


def _further_tables(effect: Effect) -> dict[str, Table]:
    tables = {}
    if effect.scenarios:
        worst_first = sorted(effect.scenarios, key=lambda own: -own.value)
        rows = [(str(name), *map(amount, values)) for name, *values in worst_first]
        tables["The scenarios"] = Table(("Scenario", value_label(effect.instance), "Without the plan"), rows)
    if effect.groups:
        columns, cells = group_table(effect.after, effect.groups, effect.heads)
        tables["The groups"] = Table((*columns[:-1], "Protected"), cells)
    return tables


def _facts(effect: Effect) -> list[tuple[str, str]]:
    after, solution = effect.after, effect.solution
    plan = shortened(item_texts(solution), SEEDS_SHOWN) or "none"
    seeds = shortened(solution.seeds, 8) or "none; the cascade may start anywhere"
    facts = [(CHOSEN[_means(effect)[0]], plan), ("Seeds", seeds)]
    if solution.attack_proven is not None:
        others = "it is proven that no others do" if solution.attack_proven else "others may do"
        worst = f"the seeds are the worst that were found for this plan; {others} more harm"
        before = f". Without the plan, the worst are {shortened(effect.before.seed_labels, 8)}"
        facts.append(("Worst case", Verbatim(effect.instance.words.say(worst) + before)))
    if (factor := effect.question.options.factor) < 1:
        facts.append(("Margin", f"the figures are for thresholds {100 * (1 - factor):.4g}% lower than given"))
    if has_chance(after) and (expected := effect.expected):
        facts += robustness.draws_facts(after, expected)
        if expected.chance is not None:
            staying = share(expected.chance, 1, solution.confidence)
            (values, counts), most = effect.before.frequencies, solution.at_most or 0
            risks = share(counts[values > most].sum(), counts.sum()), share(round(1 - expected.chance, 12), 1)
            risk = "The plan takes the risk of more from {} to {}".format(*risks)
            facts.append(("Chance", f"{staying} of the draws stay within {amount(most)}. {risk}"))
    if has_thresholds(after) and solution.seeds:
        for name, own in ("By round", after), ("Unprotected", effect.before):
            facts.append((name, shortened(own.rounds, 12) + as_given(own)))
    rules = (f"{_figure(effect, own.value)} on {RULES[own.name]}" for own in effect.rules)
    return [*facts, *_stress_facts(effect), ("Simple rules", f"the same effort leaves {' and '.join(rules)}")]


def _stress_facts(effect: Effect) -> list[tuple[str, str]]:
    facts, left = [("Stress", robustness.lower_thresholds(effect.stress))], effect.after.reach
    most, whole = left + FRAGILE_LOSS * (effect.unprotected - left or left), effect.instance.values.whole
    for shift, value in [own for own in effect.stress if own.shift >= FRAGILE_SHIFT and own.value > most][:1]:
        harm = f"{share(value, whole)} of all become active if thresholds are {-shift:.0%} lower"
        facts.append(("Fragile", f"{harm}; to plan for that, add {option('margin', '5%')}"))
    return facts * (effect.solution.independent_cascade is None)


def _search_facts(effect: Effect) -> list[tuple[str, str]]:
    instance, solution = effect.instance, effect.solution
    when, unit = summaries.when_text(solution), units.value_unit(instance)
    if solution.at_most is not None:
        best, what = ("cheapest", "a cost") if _has_costs(effect) else ("smallest", "a protection")
        most = units.value_text(instance, solution.at_most)
        goal = f"the {best} protection that leaves at most {most} active{when}"
        least = f"{what} of at least {amount(solution.bound or 0)} is needed"
    else:
        budget = f"a budget of {amount(solution.budget or 0)}"
        limit = f"at most {solution.k:,} {CHOSEN[_means(effect)[0]].lower()}" if solution.k else budget
        goal = f"the {'least' if instance.has_values else 'fewest'} {unit}{when} with {limit}"
        least = f"no protection leaves less than {amount(solution.bound or 0)} active"
    gap = "" if solution.gap is None else f": a gap of {gap_text(solution.gap)}"
    always = ", whatever the attack" * (solution.attack_proven is False)
    is_telling = solution.optimal or (solution.bound and (solution.gap or 0) <= 1 - LEAST_SHARE)
    bound = [("Bound", "proven optimal" if solution.optimal else least + gap + always)] if is_telling else []
    return [("Goal", goal), *bound, *summaries.effort_facts(solution), ("Caution", NO_FORECAST)]


def plot(effect: Effect, ax: Axes | None = None) -> Axes:
    """Under draws the outcomes, and else the value that is active by each round."""
    ax, instance = charts.axes_or_new(ax), effect.instance
    cascades = {"with the plan": effect.after, "without": effect.before}
    if has_chance(effect.after):
        charts.outcomes(ax, instance, {name: own.frequencies for name, own in cascades.items()})
    else:
        length = max(len(own.rounds) for own in cascades.values()) + 1
        for (name, own), color in zip(cascades.items(), (charts.BLUE, charts.ORANGE), strict=True):
            values = instance.values.all_amounts[own.order].astype(float)
            fresh = np.bincount(own.round[own.order], values, length)
            ax.plot(fresh.cumsum(), color=color, label=name, marker="." * (length < 60), clip_on=False)
        charts.label(ax, instance, "round (0: the seeds)", value_label(instance))
        ax.set_ylim(0, None)
        charts.count_ticks(ax.xaxis)
        charts.count_ticks(ax.yaxis, step=instance.values.step)
    charts.legend(ax, instance)
    return ax


def _report(effect: Effect, losses: bool) -> Report:
    instance, facts, (name, value) = effect.instance, _facts(effect), min(effect.rules, key=itemgetter(1))
    spared = quantity(instance, round(effect.unprotected - effect.after.reach, 9))
    tiles = [
        Tile("What it saves", spared, f"of {quantity(instance, effect.unprotected)} that would be active."),
        certainty(effect.after, effect.expected, effect.stress, effect.solution.at_most),
        rule_tile(effect.after, value, f"as much goes to {RULES[name]}"),
    ]
    proof = "no plan within the limit leaves less, though a cheaper one may leave as little"
    proof = proof if effect.solution.at_most is None else "no cheaper plan keeps to the goal"
    first = [own for own in facts if own[0] in ("Seeds", "Worst case", "Margin", "Chance")]
    first += [("Proven", proof)] * effect.solution.optimal
    first.append(("Assumed", robustness.assumptions(effect.after)))
    return Report(instance, headline(effect, True), tiles, first, _parts(effect, losses), fragility(facts))


def _parts(effect: Effect, losses: bool) -> Iterator[Part]:
    instance, solution, saves = effect.instance, effect.solution, effect.losses if losses else effect.savings
    columns, note = named("Vertex", instance, effect.heads), ""
    if solution.cuts is not None:
        columns, note = {"Tie": item_texts(solution)}, "Each of these ties is cut."
    elif solution.reinforcements is not None:
        name = "Amount" if instance.has_costs else cost_label(instance, "Amount")
        columns[name] = list(map(amount, solution.reinforcements.values()))
        note = "Each one's threshold is raised by its amount."
    if not effect.question.prices.is_plain and (solution.reinforcements is None or instance.has_costs):
        columns[cost_label(instance)] = list(map(amount, effect.costs.tolist()))
    if saves is not None:
        columns[value_label(instance, "Saves")] = list(map(rounded, saves))
        note += " The most important come first. “Saves” is the further harm if that one alone is left out."
        note += " These overlap, and do not add up. One that saves 0 helps only in milder cases."
    yield Part("The plan", note, _ranked(effect, columns))
    yield from further_parts(_further_tables(effect))
    plots = [Plot(partial(plot, effect), "With the plan and without.")]
    if drawing.is_drawable(instance) and has_thresholds(effect.after) and solution.seeds:
        for name, own in ("Without", effect.before), ("With", effect.after):
            plots.append(Plot(partial(drawing.draw_network, own), f"{name} the plan{as_given(own)}."))
    yield Part("Before and after", plots=plots)
    yield Part(IN_FULL, headline(effect), facts=_facts(effect) + _search_facts(effect), is_folded=True)
