"""The report on seeds or incentives, and its short form for notebooks."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from dltm_gpu.base.wording import amount, notice_lines
from dltm_gpu.model.graph import indices
from dltm_gpu.present import summaries
from dltm_gpu.present.report import charts, drawing
from dltm_gpu.present.report.groups import sheets
from dltm_gpu.present.report.layout import MOST_ROWS, Facts, Part, Plot, Report, Tile, sentence
from dltm_gpu.present.report.page import Html, element, table
from dltm_gpu.present.robustness import assumptions, has_chance, has_thresholds, stress_facts
from dltm_gpu.present.tables import Table, named, table_of, vertex_table
from dltm_gpu.present.text import share, shortened
from dltm_gpu.present.units import cost_label, quantity, rounded, value_label
from dltm_gpu.solving.assessment import Assessment, CountStress, Stress
from dltm_gpu.solving.expectation import Expected
from dltm_gpu.solving.solution import Solution

_MOST_VERTEX_ROWS, _CAUSES_SHOWN = 500, 8
_ARC_READS = 5 * 10**8
"""Limits seeds × arcs, and with it the time that the losses add to the report of a large network."""
Stresses = Sequence[Stress | CountStress]
SURE, RULE, IN_FULL = "How sure it is", "A simple rule", "All figures, and the search"


def notebook_view(spread: Assessment, result: Solution | None = None) -> str:
    say, notices = spread.instance.words.say, spread.instance.notices + (result or spread).notices
    heading = element("p", element("strong", say(summaries.headline(spread, result))))
    rows = [[*map(say, own)] for own in summaries.facts(spread, result)]
    facts = table((), rows + [own.split(": ", 1) for own in notice_lines(notices)])
    further = (table([*map(say, own[0])], own[1]) for own in summaries.further_tables(spread).values())
    # Notebooks would typeset the text between two dollar signs, unless told not to.
    body = element("div", heading, facts, *further, css="tex2jax_ignore mathjax_ignore")
    return body.replace("<td>", '<td style="text-align: left">')


def answer_report(spread: Assessment, result: Solution | None, rule: Tile, first: Iterator[Part]) -> Report:
    """The `first` parts list who was chosen, and show what others would give."""
    instance, (without, added, _) = spread.instance, spread.gain
    chosen = "seeds" if spread.incentives is None else "incentives"
    others = f"beyond the {quantity(instance, without)} that would" if without else "in all, and none would"
    gain = Tile("What it adds", quantity(instance, added), f"become active {others} without the {chosen}.")
    proof = "no choice within the limit reaches more" if spread.target is None else "nothing cheaper will do"
    proven = [("Proven", proof)] * bool(result and result.optimal)
    facts = [*summaries.fairness_facts(spread), *proven, ("Assumed", assumptions(spread))]
    answer, doubts = summaries.headline(spread, result, is_round=True), fragility(stress_facts(spread))
    sure = certainty(spread, spread.expected, spread.count_stress or spread.stress, spread.target)
    return Report(instance, answer, [gain, sure, rule], facts, _parts(spread, result, first), doubts)


def rule_tile(spread: Assessment, reach: float, rule: str) -> Tile:
    caption = f"become active in all if {rule}. With this answer, {rounded(spread.reach)} do."
    return Tile(RULE, quantity(spread.instance, reach), caption)


def fragility(facts: Facts) -> list[str]:
    """Without the advice on flags, which a page's reader cannot follow."""
    return [sentence(text.split(";")[0]) for name, text in facts if name in ("Fragile", "One draw")]


def certainty(spread: Assessment, expected: Expected | None, stress: Stresses, goal: float | None) -> Tile:
    if not (expected and has_chance(spread)):
        return _stressed(spread, stress)
    if expected.chance is not None:
        caption = f"of all simulations keep to the goal of {quantity(spread.instance, goal or 0)}."
        return Tile(SURE, share(round(expected.chance, 12), 1), caption)
    doubts = ", allowing for doubt about the fit and for groups that differ" * (spread.varied is not None)
    caption = f"become active in all, in 9 of 10 simulations{doubts}."
    return Tile(SURE, quantity(spread.instance, expected.low, expected.high), caption)


def _stressed(spread: Assessment, stress: Stresses) -> Tile:
    """The least change of the thresholds that upsets the answer, or else the greatest that was tried."""
    upsetting = (own for own in stress if np.sign(own[0]) * (spread.reach - own[1]) > spread.reach / 5)
    shift, value = step = next(upsetting, stress[-1])
    case = f"higher by {shift:.0%} of the vertex's ties" if shift > 0 else f"{-shift:.0%} lower than given"
    case = f"one neighbour more for {shift:.0%} of them" if isinstance(step, CountStress) else case
    return Tile(SURE, quantity(spread.instance, value), f"become active if the threshold is {case}.")


def further_parts(tables: dict[str, Table]) -> Iterator[Part]:
    note = "“Spreads” is the chance that it passes on to any vertex beyond the seeds."
    return (Part(name, note * ("Spreads" in own.columns), own) for name, own in tables.items())


def _parts(spread: Assessment, result: Solution | None, first: Iterator[Part]) -> Iterator[Part | Html]:
    yield next(first)
    instance, tables = spread.instance, summaries.further_tables(spread)
    if spread.reserves and not spread.groups:
        people = instance.indices([own.vertex for own in spread.reserves], "reserves")
        tables["Reserves"] = table_of(named("Approach in order", instance, people))
    on_sheets = ("Reserves", "Substitutes") if spread.groups else ()
    yield from further_parts({name: own for name, own in tables.items() if name not in on_sheets})
    yield from first
    if has_thresholds(spread):
        rounds = Plot(partial(charts.rounds, spread), "Round by round, if nothing is random.")
        stress = Plot(partial(charts.stress, spread), "If the thresholds are not as assumed.")
        yield Part("How it spreads", plots=[rounds, stress])
    if spread.groups:
        yield sheets(spread)
    elif has_thresholds(spread) and drawing.is_drawable(instance):
        caption = "Dark lines are the ties along which it spreads."
        yield Part("The network", plots=[Plot(partial(drawing.draw_network, spread), caption, (9, 5.2))])
    yield from [_probabilities(spread)] if has_chance(spread) else ()
    yield from [_causes(spread)] if has_thresholds(spread) else ()
    plots = [Plot(partial(charts.convergence, instance, result), "The search.")] if result else []
    answer, facts = summaries.headline(spread, result), summaries.facts(spread, result)
    yield Part(IN_FULL, answer, None, plots, facts, is_folded=True)


def seed_part(spread: Assessment, all_losses: bool) -> Part:
    instance, degree = spread.instance, spread.instance.graph.out_degree()
    most = min(MOST_ROWS, max(16 if spread.sampling else 64, _ARC_READS // instance.graph.elements))
    if all_losses:
        seeds, losses = spread.seeds, spread.losses
    else:
        seeds = spread.seeds[np.sort(np.argsort(-degree[spread.seeds], kind="stable")[:most])]
        losses = spread.losses_of(seeds, spread.draws_within(_ARC_READS, len(seeds)))
    shown = seeds[order := np.argsort(-losses, kind="stable")]
    columns = named("Seed", instance, shown)
    columns |= {value_label(instance, "Adds"): [*map(rounded, losses[order])], "Ties": degree[shown]}
    if instance.has_costs:
        columns[cost_label(instance)] = list(map(amount, instance.costs.all_amounts[shown].tolist()))
    less = "much less value" if instance.has_values else "many fewer vertices"
    note = f"The most important come first. “Adds” is how {less} it would reach without that one seed."
    if len(seeds) < spread.size:
        note += f" Of {spread.size:,}, these are the {len(seeds):,} with most ties; a saved answer has all."
    return Part("The seeds", note, table_of(columns))


def _probabilities(spread: Assessment) -> Part:
    chance = spread.probability
    others = np.flatnonzero((chance > 0) & (spread.round != 0))
    shown = indices(others[np.argsort(-chance[others], kind="stable")][:_MOST_VERTEX_ROWS])
    note = "In how many of the simulations each vertex becomes active, the seeds aside."
    columns = named("Vertex", spread.instance, shown) | {"Chance": [f"{own:.1%}" for own in chance[shown]]}
    return Part("The chances, one by one", note + _cut(len(others)), table_of(columns), is_folded=True)


def _causes(spread: Assessment) -> Part:
    followers = islice(vertex_table(spread, False).rows, spread.rounds[0], spread.active)
    rows = [
        (str(label), number, shortened(causes, _CAUSES_SHOWN))
        for label, number, causes, *_ in islice(followers, _MOST_VERTEX_ROWS)
    ]
    note = "The neighbours that came before a vertex, and together reached its threshold."
    note = note + _cut(spread.active - spread.rounds[0]) if rows else "The seeds activate no other vertex."
    return Part("What led to what", note, Table(("Vertex", "Round", "After"), rows), is_folded=True)


def _cut(count: int) -> str:
    cut = f" These are the first {_MOST_VERTEX_ROWS} of {count:,}; the CSV file of a spread has all."
    return cut * (count > _MOST_VERTEX_ROWS)
