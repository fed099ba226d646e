"""The report's part on groups: a table of all, and for each its seeds and a small drawing."""

from collections.abc import Hashable

import numpy as np

from dltm_gpu.model.graph import Indices, indices
from dltm_gpu.model.ordering import induced
from dltm_gpu.present.by_group import group_table
from dltm_gpu.present.report.drawing import layout_of
from dltm_gpu.present.report.page import COLORS, Html, element, escape, grid, section, table
from dltm_gpu.present.tables import shown_columns
from dltm_gpu.solving.assessment import Assessment

MOST_ROWS, MOST_GROUPS, MOST_SEEDS = 5000, 100, 200
MOST_VERTICES, MOST_LINES = 400, 3000
"""In one drawing."""
SIDE = 400


def group_section(spread: Assessment) -> Html:
    groups = spread.instance.groups
    assert groups
    columns, rows = group_table(spread)
    rows = list(rows)
    note = "In the drawings the seeds are orange. The others are blue"
    if spread.sampling:
        note += ", and the darker the more often they become active."
        note += " “Anyone follows” is the chance that someone who is no seed becomes active."
    else:
        note += " if they become active."
    note += " A row that begins with “or” is a substitute for the seed above it." * bool(spread.substitutes)
    if len(rows) > MOST_GROUPS:
        note += f" The first {MOST_GROUPS} of {len(rows):,} groups are drawn; a saved answer has all figures."
    drawn = zip(rows[:MOST_GROUPS], groups.members, groups.split(spread.seeds), strict=False)
    cards = [_card(spread, dict(zip(columns, row, strict=True)), own, seeds) for row, own, seeds in drawn]
    return section("The groups", table(columns, rows[:MOST_ROWS]), element("p", note), grid(*cards))


def _card(spread: Assessment, row: dict[str, object], members: Indices, seeds: Indices) -> Html:
    instance, shown = spread.instance, seeds[:MOST_SEEDS]
    names, people = list[object](), list[Hashable]()
    for seed in instance.labels_of(shown):
        others = [own.vertex for own in (spread.substitutes or {}).get(seed, ())]
        names += [str(seed), *(f"or {vertex}" for vertex in others)]
        people += [seed, *others]
    columns = {"Seed": names} | shown_columns(instance, indices(list(map(instance.find, people))))
    reach = f"{row['Share'] or 'Nothing'} becomes active{' on average' * bool(spread.sampling)}, of "
    more = f" These are the first {len(shown)} of {len(seeds):,} seeds." * (len(seeds) > len(shown))
    title = f"Group {row['Group']}"
    summary = element("p", reach, row["Vertices"], " vertices." if len(members) > 1 else " vertex.", more)
    rows = zip(*columns.values(), strict=True)
    listing = table(tuple(columns), rows) if len(seeds) else element("p", "It has no seeds.")
    picture = _drawing(spread, members, title)
    return element("div", element("h3", title), summary, listing, picture, css="group")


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
    part = f"The seeds and those likeliest to follow: {len(shown)} vertices."
    picture = Html(f'<svg {box} fill="none" stroke-linecap="round">{"".join(paths)}</svg>')
    return element("figure", picture, element("figcaption", part) if len(shown) < len(members) else "")
