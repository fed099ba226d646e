"""A sheet for each group, with whom to approach there. In print each has a page, and room to tick."""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from dltm_gpu.base.wording import amount
from dltm_gpu.model.graph import Indices, indices
from dltm_gpu.model.ordering import induced
from dltm_gpu.present.report.drawing import layout_of
from dltm_gpu.present.report.page import COLORS, Html, element, escape, grid, join, table
from dltm_gpu.present.tables import named
from dltm_gpu.solving.assessment import Assessment

NOTE = (
    "In print, each group has a sheet of its own. The drawings show ties, and not places. The seeds are "
    "orange. The others are blue, and the darker the likelier they are to follow."
)
MOST_DRAWN = 100
MOST_VERTICES, MOST_LINES = 400, 3000
"""In one drawing."""
SIDE = 400


def sheets(spread: Assessment) -> Html:
    groups, reserves, cards = spread.instance.groups, defaultdict(list), list[Html]()
    assert groups
    for vertex, group in spread.reserves or ():
        reserves[group].append(vertex)
    for name, members, seeds in zip(groups.names, groups.members, groups.split(spread.chosen), strict=True):
        if len(seeds) or reserves[name]:
            heading = element("small", spread.instance.words.title), element("h3", f"Group {name}")
            picture = _drawing(spread, members, str(name)) if len(cards) < MOST_DRAWN else ""
            cards.append(element("div", *heading, _list(spread, seeds, reserves[name]), picture, css="sheet"))
    note = element("p", spread.instance.words.say(NOTE))
    return element("section", element("h2", "Group by group"), note, grid(*cards), css="sheets")


def _list(spread: Assessment, seeds: Indices, reserves: list[Hashable]) -> Html:
    instance, say, amounts = spread.instance, spread.instance.words.say, spread.incentives or {}
    lines = list[tuple[str, Hashable]]()
    for seed in instance.labels_of(seeds):
        lines.append((f"Offer {amount(amounts[seed])}" if seed in amounts else say("Seed"), seed))
        lines += [("or else", own.vertex) for own in (spread.substitutes or {}).get(seed, ())]
    roles, labels = zip(*lines, *((f"Reserve {n}", own) for n, own in enumerate(reserves, 1)), strict=True)
    columns = {"Role": roles, **named("Vertex", instance, indices(list(map(instance.find, labels))))}
    rows = ((*row, "☐", "☐", " ") for row in zip(*columns.values(), strict=True))
    listing = table([*map(say, columns), "Yes", "No", "Notes"], rows, scrolls=False)
    task = "Approach the seeds first. For each that says no, approach the next reserve, in this order."
    return join(element("p", say(task)) if reserves else "", listing)


def _drawing(spread: Assessment, members: Indices, title: str) -> Html:
    """Written as SVG by hand: a hundred of Matplotlib's would take long, and weigh ten times as much."""
    chance = spread.probability if spread.sampling else (spread.round >= 0).astype(float)
    likeliest = np.lexsort((-chance[members], spread.round[members] != 0))[:MOST_VERTICES]
    shown = indices(np.sort(members[likeliest]))
    graph = induced(spread.instance.graph, shown)[0]
    places = layout_of(graph)
    places = np.rint(10 + (SIDE - 20) * (places - places.min(axis=0)) / max(np.ptp(places, axis=0).max(), 1))
    points = [f"{x:.0f} {y:.0f}" for x, y in places.tolist()]
    pairs = np.unique(np.sort(np.column_stack([graph.out_tail(), graph.out_head]), axis=1), axis=0)
    pairs = pairs[:: 1 + len(pairs) // MOST_LINES]
    lines = "".join(f"M{points[tail]} {points[head]}" for tail, head in pairs.tolist())
    shades = np.where(spread.round[shown] == 0, 5, np.rint(4 * chance[shown]))
    size = round(5 + 30 / len(shown) ** 0.5)
    paths = [f'<path d="{lines}" stroke="#d5dbe1" stroke-width=".6"/>']
    for shade, color in enumerate(("#c9d1d9", "#a6cee8", "#62a8d3", "#2a86bf", "#005a8c", COLORS[1])):
        dots = "".join(f"M{points[vertex]}h0" for vertex in np.flatnonzero(shades == shade))
        paths.append(f'<path d="{dots}" stroke="{color}" stroke-width="{size + 6 * (shade == 5)}"/>')
    box = f'viewBox="0 0 {SIDE} {places[:, 1].max() + 10:.0f}" role="img" aria-label="{escape(title)}"'
    part = f"Only the {len(shown)} that are likeliest to follow are drawn."
    picture = Html(f'<svg {box} fill="none" stroke-linecap="round">{"".join(paths)}</svg>')
    return element("figure", picture, element("figcaption", part) if len(shown) < len(members) else "")
