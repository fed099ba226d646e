"""The one page that every question fills. Its sentences are put into the user's words here."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from dltm_gpu.base.wording import Doubt, Verbatim, warnings_among
from dltm_gpu.present.figures import network_facts
from dltm_gpu.present.report.page import Html, element, figure, folded, grid, new_axes, page, section, table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from dltm_gpu.model.instance import Instance
    from dltm_gpu.present.tables import Table

MOST_ROWS = 5000
Facts = Sequence[tuple[str, str]]


class Tile(NamedTuple):
    heading: str
    figure: str
    caption: str


class Plot(NamedTuple):
    draw: Callable[[Axes], Axes]
    caption: str
    inches: tuple[float, float] = (5.6, 3.3)


class Part(NamedTuple):
    heading: str
    note: str = ""
    table: Table | None = None
    plots: Sequence[Plot] = ()
    facts: Facts = ()
    is_folded: bool = False


class Report(NamedTuple):
    """All but the parts make the first screen."""

    instance: Instance
    answer: str
    tiles: Sequence[Tile]
    facts: Facts
    parts: Iterable[Part | Html]
    doubts: Sequence[str] = ()
    has_thresholds: bool = True


def page_of(report: Report, notices: Sequence[str]) -> str:
    say, title = report.instance.words.say, report.instance.words.title
    answer, warnings = say(report.answer), [*warnings_among(notices), *report.doubts]
    tiles = (
        element("div", element("small", say(heading)), element("strong", say(number)), say(caption))
        for heading, number, caption in report.tiles
    )
    facts = (element("p", element("b", say(name), ". "), say(sentence(text))) for name, text in report.facts)
    parts = [*report.parts, _reading(report, notices)]
    return page(
        title or answer,
        element("p", f"{answer}.", css="lead") if title else "",
        *(element("p", element("b", "Warning: "), say(own), css="warning") for own in warnings),
        element("div", *tiles, css="tiles"),
        *facts,
        *(own if isinstance(own, Html) else _part(own, say) for own in parts),
    )


def sentence(text: str) -> str:
    return type(text)(text[:1].upper() + text[1:].removesuffix(".") + ".")


def _part(part: Part, say: Callable[[str], str]) -> Html:
    pieces = [element("p", say(part.note))] * bool(part.note)
    plots = [figure(own.draw(new_axes(*own.inches)), say(own.caption)) for own in part.plots]
    pieces += [grid(*plots)] if len(plots) > 1 else plots
    if part.table:
        rows = list(islice(part.table.rows, MOST_ROWS + 1))
        pieces.append(table([*map(say, part.table.columns)], rows[:MOST_ROWS]))
        pieces += [element("p", "A saved answer has the further rows.")] * (len(rows) > MOST_ROWS)
    pieces += [table((), [(say(name), say(text)) for name, text in part.facts])] * bool(part.facts)
    return (folded if part.is_folded else section)(say(part.heading), *pieces)


def _reading(report: Report, notices: Sequence[str]) -> Part:
    facts = {"Network": os.path.basename(report.instance.origin.name), **network_facts(report.instance)}
    unused = () if report.has_thresholds else ("Thresholds", "Unreachable")
    rows = [(name, Verbatim(text)) for name, text in facts.items() if name not in unused]
    rows += [("Notice", Verbatim(own)) for own in notices if not isinstance(own, Doubt)]
    return Part("How the input was read", facts=rows, is_folded=True)
