"""A protection, with the cascade before and after it."""

from __future__ import annotations

from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from dltm_gpu.base.wording import amount, counted, option
from dltm_gpu.present import summaries
from dltm_gpu.present.bounds import LEAST_SHARE, gap_text
from dltm_gpu.present.by_group import group_table
from dltm_gpu.present.documents import answer_document, group_documents, plan_document
from dltm_gpu.present.graphml import graphml_lines
from dltm_gpu.present.robustness import (
    FRAGILE_LOSS,
    NO_FORECAST,
    as_given,
    draws_facts,
    has_thresholds,
    lower_thresholds,
)
from dltm_gpu.present.saving import Files
from dltm_gpu.present.tables import Table, chosen_columns, joined, shown_columns
from dltm_gpu.present.text import SEEDS_SHOWN, aligned, columned, label_line, share, shortened
from dltm_gpu.present.units import mean_text, value_text, value_unit
from dltm_gpu.questions.protect.effect import Effect
from dltm_gpu.questions.protect.problem import Immunity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from dltm_gpu.questions.protect.solver import ProtectionSolution

MOST_ROWS, FRAGILE_SHIFT = 5000, -0.05
ONLY_OF_SEEDS = "count_stress substitutes target each_group batch guarantee incentives offers prices reserves"
ENDS, HEADINGS = ("vertex", "source", "target"), ("weight", "amount", "price", "cost")
CHOSEN = {"Protecting": "Protected", "Reinforcing": "Reinforced", "Cutting": "Cut"}
RULES = {"value": "the largest values", "degree": "the highest degrees"}


def _figure(effect: Effect, value: float) -> str:
    return mean_text(value, value) if effect.expected else amount(value)


def _means(effect: Effect) -> tuple[str, str, str]:
    """What the plan does, and to what."""
    if effect.solution.cuts is not None:
        return ("Cutting", "arc", "arcs") if effect.instance.directed else ("Cutting", "edge", "edges")
    return "Protecting" if effect.solution.reinforcements is None else "Reinforcing", "vertex", "vertices"


def _has_costs(effect: Effect) -> bool:
    return effect.solution.reinforcements is not None or not effect.question.prices.is_plain


def headline(effect: Effect) -> str:
    instance, solution, options = effect.instance, effect.solution, effect.question.options
    left, whole = effect.after.reach, instance.values.whole
    reach = f"{_figure(effect, left)} of {value_text(instance, whole)}"
    if instance.has_values:
        reach = f"a value of {_figure(effect, left)} of {amount(whole)}"
    when = "" if solution.deadline is None else f" by round {solution.deadline:,}"
    when += " on average" * bool(effect.expected) + " in the worst scenario" * bool(effect.scenarios)
    if options.against:
        when += f" after the worst {counted(options.against, 'seed')}"
        when += "" if solution.attack_proven else " found"
    if not solution.size:
        return f"With nobody protected, the cascade activates {reach} ({share(left, whole)}){when}"
    (doing, *nouns), price = _means(effect), f" at a cost of {amount(solution.cost)}" * _has_costs(effect)
    part, before = share(left, whole, most=solution.at_most), _figure(effect, effect.unprotected)
    plan = f"{doing} {counted(solution.size, *nouns)}{price}"
    return f"{plan} leaves {reach} active ({part}){when}, instead of {before}"


def item_texts(solution: ProtectionSolution) -> list[Any]:
    if solution.cuts is not None:
        sign = "→" if solution._found.question.instance.directed else "–"
        return [f"{source} {sign} {target}" for source, target in solution.cuts]
    amounts = (solution.reinforcements or {}).items()
    return [f"{label}: {number:.15g}" for label, number in amounts] or solution.protected


def describe(effect: Effect) -> str:
    groups = [columned(own, summaries.ROWS_SHOWN) for own in _further_tables(effect).values()]
    return "\n\n".join([f"{headline(effect)}\n{aligned(_facts(effect) + _search_facts(effect))}", *groups])


def document(effect: Effect, losses: bool) -> dict[str, Any]:
    solution, scenarios = effect.solution, effect.scenarios
    answer = answer_document(effect.after, solution, False, has_gain=False)
    return {key: own for key, own in answer.items() if key not in ONLY_OF_SEEDS.split()} | {
        "protected": list(map(str, solution.protected)),
        **plan_document(solution),
        **({"losses": effect.losses.tolist()} if losses else {}),
        "seeds": list(map(str, solution.seeds)),
        "size": solution.size,
        "cost": solution.cost,
        "unprotected": effect.unprotected,
        "at_most": solution.at_most,
        "expected": effect.expected and effect.expected._asdict(),
        "groups": group_documents(effect.groups),
        "scenarios": scenarios and [own._replace(scenario=str(own.scenario))._asdict() for own in scenarios],
        "attack_proven": solution.attack_proven,
        "stress": [own._asdict() for own in effect.stress],
        "rules": [own._asdict() for own in effect.rules],
    }


def _columns(effect: Effect, saves: np.ndarray | None, is_shown: bool = False) -> dict[str, list[Any]]:
    """Those that save most come first; or, where that takes too long to count, the dearest."""
    solution, instance = effect.solution, effect.instance
    if solution.cuts is not None:
        columns = {name: [own[end] for own in solution.cuts] for end, name in enumerate(("source", "target"))}
        columns |= {"weight": effect.costs.tolist()}
    else:
        columns = {"vertex": solution.protected}
        if solution.reinforcements is not None:
            columns |= {"amount": [*solution.reinforcements.values()], "price": effect.costs.tolist()}
    columns |= {} if saves is None else {"loss": saves.tolist()}
    if solution.cuts is None and is_shown:
        columns |= {"cost": effect.costs.tolist()} if instance.has_costs and "price" not in columns else {}
        columns = joined(columns, shown_columns(instance, effect.items))
    elif solution.cuts is None:
        columns = joined(columns, chosen_columns("vertex", instance, effect.items, None))
        columns.pop("vertex_")
    order = np.argsort(-(effect.costs if effect.savings is None else effect.savings), kind="stable").tolist()
    return {name: [cells[row] for row in order] for name, cells in columns.items()}


def table(effect: Effect, losses: bool) -> Table:
    columns = _columns(effect, effect.losses if losses else None)
    return Table(tuple(columns), zip(*columns.values(), strict=True))


def files(effect: Effect, losses: bool) -> Files:
    is_a_list = isinstance(effect.question.problem, Immunity)
    return Files(
        lambda: document(effect, losses),
        lambda: _page(effect, losses),
        lambda: table(effect, losses),
        map(label_line, effect.solution.protected) if is_a_list else None,
        lambda: graphml_lines(effect.after, False),
    )


def _further_tables(effect: Effect) -> dict[str, Table]:
    tables = {}
    if effect.scenarios:
        worst_first = sorted(effect.scenarios, key=lambda own: -own.value)
        rows = [(str(name), *map(amount, values)) for name, *values in worst_first]
        tables["The scenarios"] = Table(("Scenario", "Active", "Unprotected"), rows)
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
        found = "the worst that was found; others may do more harm, but any bound holds"
        facts.append(("Attack", "proven: no seeds do more harm" if solution.attack_proven else found))
    if (factor := effect.question.options.factor) < 1:
        facts.append(("Margin", f"the figures are for thresholds {100 * (1 - factor):.4g}% lower than given"))
    if expected := effect.expected:
        facts += draws_facts(after, expected)
        if expected.chance is not None:
            staying = share(expected.chance, 1, solution.confidence)
            facts.append(("Chance", f"{staying} of the draws stay within {amount(solution.at_most or 0)}"))
    if has_thresholds(after) and solution.seeds:
        for name, own in ("By round", after), ("Unprotected", effect.before):
            facts.append((name, shortened(own.rounds, 12) + as_given(own)))
    rules = (f"{_figure(effect, own.value)} by {RULES[own.name]}" for own in effect.rules)
    return [*facts, *_stress_facts(effect), ("Simple rules", f"the same effort leaves {' and '.join(rules)}")]


def _stress_facts(effect: Effect) -> list[tuple[str, str]]:
    facts, left = [("Stress", lower_thresholds(effect.stress))], effect.after.reach
    most = left + FRAGILE_LOSS * (effect.unprotected - left or left)
    for shift, value in [own for own in effect.stress if own.shift >= FRAGILE_SHIFT and own.value > most][:1]:
        harm = f"{share(value, effect.instance.values.whole)} is active if thresholds are {-shift:.0%} lower"
        facts.append(("Fragile", f"{harm}; to plan for that, add {option('margin', '5%')}"))
    return facts * (effect.solution.independent_cascade is None)


def _search_facts(effect: Effect) -> list[tuple[str, str]]:
    instance, solution = effect.instance, effect.solution
    when = summaries.when_text(solution)
    if solution.at_most is not None:
        best, what = ("cheapest", "a cost") if _has_costs(effect) else ("smallest", "a protection")
        most = value_text(instance, solution.at_most)
        goal = f"the {best} protection that leaves at most {most} active{when}"
        least = f"{what} of at least {amount(solution.bound or 0)} is needed"
    else:
        budget = f"a budget of {amount(solution.budget or 0)}"
        limit = f"at most {solution.k:,} {CHOSEN[_means(effect)[0]].lower()}" if solution.k else budget
        goal = f"the {'least' if instance.has_values else 'fewest'} {value_unit(instance)}{when} with {limit}"
        least = f"no protection leaves less than {amount(solution.bound or 0)} active"
    gap = "" if solution.gap is None else f": a gap of {gap_text(solution.gap)}"
    is_telling = solution.optimal or (solution.bound and (solution.gap or 0) <= 1 - LEAST_SHARE)
    bound = [("Bound", "proven optimal" if solution.optimal else least + gap)] if is_telling else []
    return [("Goal", goal), *bound, *summaries.effort_facts(solution), ("Caution", NO_FORECAST)]


def plot(effect: Effect, ax: Axes | None = None) -> Axes:
    """Under draws the outcomes, and else the value that is active by each round."""
    from dltm_gpu.present.report.charts import BLUE, ORANGE, axes_or_new, count_ticks, outcomes

    ax, instance = axes_or_new(ax), effect.instance
    cascades = {"protected": effect.after, "unprotected": effect.before}
    if effect.after.sampling:
        outcomes(ax, {name: own.frequencies for name, own in cascades.items()}, float(instance.values.step))
        ax.set_xlabel(value_unit(instance))
    else:
        length = max(len(own.rounds) for own in cascades.values()) + 1
        for (name, own), color in zip(cascades.items(), (BLUE, ORANGE), strict=True):
            values = instance.values.all_amounts[own.order].astype(float)
            fresh = np.bincount(own.round[own.order], values, length)
            ax.plot(fresh.cumsum(), color=color, label=name, marker="." * (length < 60), clip_on=False)
        ax.set(xlabel="round (0: the seeds)", ylabel=value_unit(instance), ylim=(0, None))
        count_ticks(ax.xaxis)
        count_ticks(ax.yaxis, step=instance.values.step)
    ax.legend(frameon=False, fontsize="small", ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    return ax


def _page(effect: Effect, losses: bool) -> str:
    from dltm_gpu.present.report import answer, drawing, page
    from dltm_gpu.present.report.page import element, figure, grid, new_axes, section

    instance, saves = effect.instance, effect.losses if losses else effect.savings
    columns, note = _columns(effect, saves, True), "The dearest come first."
    names = {own: own.title() for own in (*ENDS, *HEADINGS)} | {"loss": "Saves"}
    if saves is not None:
        note = "What one saves is how much more would become active if it alone were left out."
        columns["loss"] = [mean_text(own, own).removesuffix(".0") for own in columns["loss"]]
    columns |= {name: [*map(str, columns[name])] for name in ENDS if name in columns}
    rows = islice(zip(*columns.values(), strict=True), MOST_ROWS)
    figures = [
        figure(plot(effect, new_axes()), "The cascade with the protection and without."),
        page.table((), _facts(effect)[1:]),
    ]
    if drawing.is_drawable(instance) and has_thresholds(effect.after) and effect.solution.seeds:
        figures += [
            figure(drawing.draw_network(own, new_axes(5.6, 4.2)), f"{name} protection{as_given(own)}.")
            for name, own in (("Without", effect.before), ("With", effect.after))
        ]
    listing = page.table([names.get(own, own) for own in columns], rows)
    return page.page(
        headline(effect),
        element("p", f"The {NO_FORECAST}."),
        section("The plan", element("p", note), listing),
        section("Before and after", grid(*figures)),
        *(section(name, page.table(*own)) for name, own in _further_tables(effect).items()),
        page.folded("The search", page.table((), _search_facts(effect)[:-1])),
        answer.input_section(instance, effect.solution.notices),
    )
