"""The report on one answer, and its short form for notebooks."""

import os
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

import numpy as np

from dltm_gpu.base.wording import amount, notice_lines
from dltm_gpu.model.graph import indices
from dltm_gpu.model.instance import Instance
from dltm_gpu.present import summaries
from dltm_gpu.present.bounds import gap_text, is_telling, worst_case_text
from dltm_gpu.present.figures import network_facts
from dltm_gpu.present.report import charts
from dltm_gpu.present.report.groups import group_section
from dltm_gpu.present.report.page import Html, element, figure, folded, grid, new_axes, page, section, table
from dltm_gpu.present.robustness import NO_FORECAST, expectation_facts, has_thresholds, stress_facts
from dltm_gpu.present.tables import shown_columns, vertex_table
from dltm_gpu.present.text import share, shortened
from dltm_gpu.present.units import Baselines, cost_unit, given_measures, mean_text
from dltm_gpu.solving.assessment import Assessment
from dltm_gpu.solving.expectation import Frequencies
from dltm_gpu.solving.solution import Solution

_MOST_SEED_ROWS = 5000
_MOST_VERTEX_ROWS = 500
_CAUSES_SHOWN = 8
_ARC_READS = 5 * 10**8
"""Limits seeds × arcs, and with it the time that the losses add to the report of a large network."""


class Rivals(NamedTuple):
    """What other seeds give. The last is for draws, and the one before for known thresholds."""

    returns: tuple[np.ndarray, np.ndarray]
    baselines: Baselines | None
    by_degree: Frequencies | None


def notebook_view(spread: Assessment, result: Solution | None = None) -> str:
    notices = _notices(spread.instance.notices + (result or spread).notices)
    heading = element("p", element("strong", summaries.headline(spread, result)))
    facts = table((), summaries.facts(spread, result) + notices)
    further = (table(*own) for own in summaries.further_tables(spread).values())
    # Notebooks would typeset the text between two dollar signs, unless told not to.
    body = element("div", heading, facts, *further, css="tex2jax_ignore mathjax_ignore")
    return body.replace("<td>", '<td style="text-align: left">')


def answer_page(spread: Assessment, result: Solution | None, listing: Html, rivals: Rivals | None) -> str:
    """`listing` says who was chosen."""
    return page(
        summaries.headline(spread, result),
        _cards(spread, result),
        element("p", f"The {NO_FORECAST}."),
        listing,
        table((), summaries.fairness_facts(spread)) if spread.kinds else "",
        *(
            section(name, table(*own))
            for name, own in summaries.further_tables(spread).items()
            if name != "The groups"
        ),
        group_section(spread) if spread.groups else "",
        _cascade(spread) if has_thresholds(spread) else "",
        _certainty(spread, result, rivals),
        _rivals(spread, result, rivals) if rivals else "",
        _probabilities(spread) if spread.sampling else "",
        _vertices(spread) if has_thresholds(spread) else "",
        _search(spread, result) if result else "",
        input_section(getattr(spread, "given", spread.instance), () if result else spread.notices),
    )


def _cards(spread: Assessment, result: Solution | None) -> Html:
    instance = spread.instance
    chosen = "seeds" if spread.incentives is None else "incentives"
    cards: list[tuple[object, str]] = [(len(spread.chosen), chosen)]
    if instance.has_costs:
        limit = f", of a budget of {amount(result.budget)}" if result and result.budget is not None else ""
        cards.append((amount(spread.cost), f"cost{limit}"))
    if expected := spread.expected:
        mean, what = expected.mean, "value" if instance.has_values else "active"
        cards += [
            (mean_text(mean, mean), f"{what} on average, ± {mean_text(expected.error, mean)}"),
            (f"{amount(expected.low)} to {amount(expected.high)}", "in 90% of the draws"),
            *[(amount(expected.worst), "in the worst case")] * bool(expected.worst),
        ]
    else:
        if instance.has_values:
            part = share(spread.value, instance.values.whole)
            cards.append((amount(spread.value), f"value, {part} of all"))
        cards += [
            (spread.active, f"active, {share(spread.active, instance.vertices)} of the network"),
            (len(spread.rounds) - 1, "rounds until nothing changes" if spread.deadline is None else "rounds"),
        ]
    if result and result.optimal:
        cards.append(("Optimal", "proven: no answer is better"))
    elif result and result.bound is not None and is_telling(instance, result, result.bound):
        sign = "≤" if result.target is None else "≥"
        unit = "can be active" if result.target is None else f"{cost_unit(instance)} needed"
        cards.append((f"{sign} {amount(result.bound)}", f"{unit}{worst_case_text(result)}, proven"))
        if result.gap is not None:
            cards.append((gap_text(result.gap), "gap between the answer and that bound"))
    boxes = (element("div", element("strong", big), small) for big, small in cards)
    return element("div", *boxes, css="cards")


def _cascade(spread: Assessment) -> Html:
    from dltm_gpu.present.report import drawing

    figures = [figure(charts.rounds(spread, new_axes()), "Activation by round, at the thresholds as given.")]
    if drawing.is_drawable(spread.instance):
        caption = "The network. Dark lines carried the influence that activated a vertex."
        figures.insert(0, figure(drawing.draw_network(spread, new_axes(11, 5.6)), caption))
    return section("How it spreads", *figures[:-1], grid(figures[-1]))


def _certainty(spread: Assessment, result: Solution | None, rivals: Rivals | None) -> Html:
    figures = []
    if rivals and rivals.by_degree:
        chart = charts.distribution(spread, result, rivals.by_degree, new_axes())
        figures += [figure(chart, "Outcomes, against choosing by outgoing arcs.")]
    if has_thresholds(spread):
        figures += [figure(charts.stress(spread, new_axes()), "If the thresholds are higher than given.")]
    facts = expectation_facts(spread, result.confidence if result else None) + stress_facts(spread)
    return section("How sure it is", table((), facts), grid(*figures))


def _rivals(spread: Assessment, result: Solution | None, rivals: Rivals) -> Html:
    caption = "What a part of these seeds would buy, the best first."
    figures = [figure(charts.returns(spread, rivals.returns, new_axes()), caption)]
    if rivals.baselines:
        caption = "Against choosing by outgoing arcs, and at random."
        figures.insert(0, figure(charts.comparison(spread, result, rivals.baselines, new_axes()), caption))
    return section("What other choices would give", grid(*figures))


def _search(spread: Assessment, result: Solution) -> Html:
    plot = figure(charts.convergence(spread.instance, result, new_axes()), "How the search went on.")
    facts = summaries.search_facts(spread.instance, result) + _notices(result.notices)
    return folded("The search", grid(plot, table((), facts)))


def _probabilities(spread: Assessment) -> Html:
    chance = spread.probability
    others = np.flatnonzero((chance > 0) & (spread.round != 0))
    shown = indices(others[np.argsort(-chance[others], kind="stable")][:_MOST_SEED_ROWS])
    note = "In how many of the draws each vertex became active."
    note += " Seeds, and vertices that never did, are left out."
    if len(shown) < len(others):
        note += f" These are the likeliest {len(shown):,} of {len(others):,};"
        note += " the CSV file of a spread has them all."
    labels = spread.instance.labels_of(shown)
    rows = [(str(label), f"{own:.1%}") for label, own in zip(labels, chance[shown], strict=True)]
    return folded("Each vertex's probability", element("p", note), table(("Vertex", "Probability"), rows))


def seed_section(spread: Assessment, all_losses: bool) -> Html:
    network = spread.instance
    degree = network.graph.out_degree()
    fewest = 16 if spread.sampling else 64
    most = min(_MOST_SEED_ROWS, max(fewest, _ARC_READS // network.graph.elements))
    if all_losses:
        seeds, losses, draws = spread.seeds, spread.losses, spread.sampling and spread.sampling.samples
    else:
        seeds = spread.seeds[np.sort(np.argsort(-degree[spread.seeds], kind="stable")[:most])]
        draws = spread.draws_within(_ARC_READS, len(seeds))
        losses = spread.losses_of(seeds, draws)
    chosen_by = "the largest loss" if len(seeds) == spread.size else "the most outgoing arcs"
    order = np.argsort(-losses, kind="stable")[:_MOST_SEED_ROWS]
    shown = seeds[order]
    columns: dict[str, Iterable[object]] = {
        "Seed": map(str, network.labels_of(shown)),
        "Loss": [mean_text(loss, loss) for loss in losses[order]] if draws else losses[order],
        "Outgoing arcs": degree[shown],
    }
    columns |= {name.title(): amounts[shown] for name, amounts in given_measures(network).items()}
    columns |= shown_columns(network, shown)
    less = "how much less value is" if network.has_values else "how many fewer vertices are"
    note = f"A seed's loss is {less} active when it alone is left out"
    note += f", on average over {draws:,} draws." if draws else "."
    if len(order) < spread.size:
        note += f" Of {spread.size:,} seeds, these are the {len(order):,} with {chosen_by};"
        note += " a saved answer has them all."
    rows = zip(*columns.values(), strict=True)
    return section("The seeds", element("p", note), table(tuple(columns), rows))


def _vertices(spread: Assessment) -> Html:
    followers = islice(vertex_table(spread, False).rows, spread.size, spread.active)
    rows = [
        (str(label), number, shortened(causes, _CAUSES_SHOWN))
        for label, number, causes, *_ in islice(followers, _MOST_VERTEX_ROWS)
    ]
    if not rows:
        return folded("Who activated whom", element("p", "The seeds activate no other vertex."))
    note = "The neighbours that were active before a vertex, and together reached its threshold."
    if len(rows) < spread.active - spread.size:
        note += f" These are the first {len(rows):,} of {spread.active - spread.size:,} vertices;"
        note += " the CSV file of a spread has them all."
    return folded("Who activated whom", element("p", note), table(("Vertex", "Round", "Activated by"), rows))


def input_section(network: Instance, notices: tuple[str, ...], has_thresholds: bool = True) -> Html:
    facts = network_facts(network).items()
    rows = [("Network", os.path.basename(network.origin.name))]
    rows += [own for own in facts if has_thresholds or own[0] not in ("Thresholds", "Unreachable")]
    return folded("How the input was read", table((), rows + _notices(network.notices + notices)))


def _notices(notices: tuple[str, ...]) -> list[tuple[str, str]]:
    return [(line.split(": ", 1)[0], line.split(": ", 1)[1]) for line in notice_lines(notices)]
