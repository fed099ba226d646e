"""The points of a sweep, as words, a table and curves."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from statistics import median
from typing import TYPE_CHECKING, Any, NamedTuple

from dltm_gpu.base.wording import Verbatim, amount, counted, option
from dltm_gpu.model.instance import Instance
from dltm_gpu.present.documents import fields_of, opening
from dltm_gpu.present.report.charts import axes_or_new, count_ticks, label, wrapped
from dltm_gpu.present.report.layout import Part, Plot, Report
from dltm_gpu.present.report.page import COLORS, plain
from dltm_gpu.present.robustness import NO_FORECAST
from dltm_gpu.present.saving import Files
from dltm_gpu.present.summaries import summary_text
from dltm_gpu.present.tables import Table
from dltm_gpu.present.text import share
from dltm_gpu.present.units import cost_label, rounded, short_mean, value_label
from dltm_gpu.questions.compare.judging import Choice
from dltm_gpu.questions.sweep.values import GOALS, size_of
from dltm_gpu.solving.expectation import Expected

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLUMNS = "choice", "at", "size", "cost", "reach", "error"
VARIED = {"k": "number", "coverage": "goal", "at_most": "share allowed", "thresholds": "threshold"}
ROWS_SHOWN, LEAST_JUMP = 25, 0.2
"""A jump is at least this share of the whole curve's rise."""


class Point(NamedTuple):
    """The answer for one value. What its question does not have is None."""

    at: Any
    seeds: list[Hashable]
    protected: list[Hashable] | None
    incentives: dict[Hashable, float] | None
    reinforcements: dict[Hashable, float] | None
    cuts: list[tuple[Hashable, Hashable]] | None
    size: int
    cost: float
    active: int
    value: float
    reach: float
    expected: Expected | None
    bound: float | None
    optimal: bool | None
    choices: tuple[Choice, ...] | None


class Curve(NamedTuple):
    vary: str
    points: tuple[Point, ...]
    instance: Instance
    is_for_cost: bool
    rng: int

    @property
    def unit(self) -> str:
        counted_as = "Protected" if self.points[0].protected is not None else "Seeds"
        is_priced = self.instance.has_costs or any(own.cost != own.size for own in self.points)
        cost = cost_label(self.instance) if is_priced else counted_as
        return cost if self.is_for_cost else value_label(self.instance)

    @property
    def varied(self) -> str:
        return VARIED.get(self.vary, self.vary.replace("_", " "))

    def score(self, point: Point) -> float:
        return point.cost if self.is_for_cost else point.reach

    @property
    def knee(self) -> Point:
        """The first point that does what the last one does."""
        return next(own for own in self.points if self.score(own) == self.score(self.points[-1]))

    def step(self, one: Point, other: Point) -> str:
        first, last = (short_mean(self.score(own)) for own in (one, other))
        return f"from {first} at {option(self.vary, one.at)} to {last} at {other.at}"


def headline(curve: Curve) -> str:
    return f"{curve.unit}: {curve.step(curve.points[0], curve.points[-1])}"


def describe(curve: Curve) -> str:
    stride, facts = math.ceil(len(curve.points) / ROWS_SHOWN), _facts(curve)
    shown = [*curve.points[:-1:stride], curve.points[-1]]
    if len(shown) < len(curve.points):
        facts.append(("Shown", f"{len(shown)} of the points; a saved answer has all, with their seeds"))
    table = _shown(curve, shown, short_mean)
    return summary_text(curve.instance, headline(curve), facts, table, most=len(shown))


def _facts(curve: Curve) -> list[tuple[str, str]]:
    expected = curve.points[0].expected
    draws = f", on the same {expected.samples:,} draws" if expected else ""
    points = "Points", f"{counted(len(curve.points), 'value')}{draws}, rng {curve.rng}"
    return [*(("Jump", curve.step(*pair)) for pair in _jumps(curve)), points, ("Caution", NO_FORECAST)]


def _jumps(curve: Curve) -> Iterator[tuple[Point, Point]]:
    """Steps that make much of the curve's rise, and more than their width or the draws explain."""
    pairs = list(pairwise(sorted(curve.points, key=lambda point: size_of(point.at))))
    rises = [abs(curve.score(other) - curve.score(one)) for one, other in pairs]
    widths = [size_of(other.at) - size_of(one.at) for one, other in pairs]
    for (one, other), rise, width in zip(pairs, rises, widths, strict=True):
        least = max(LEAST_JUMP, 2 * width / (sum(widths) or 1)) * sum(rises)
        if rise > max(least, 3 * median(rises), 5 * other.expected.error if other.expected else 1):
            yield one, other


def _shown(curve: Curve, points: Sequence[Point], figure: Callable[[float], str]) -> Table:
    others = list(dict.fromkeys(choice.name for point in points for choice in (point.choices or ())[1:]))
    rows = []
    for point in points:
        means = {choice.name: choice.mean for choice in point.choices or ()}
        figures = [point.reach, *map(means.get, others)]
        reach, *rivals = ("" if own is None else figure(own) for own in figures)
        chosen = point.size if point.incentives is None else len(point.incentives)
        part = share(point.reach, curve.instance.values.whole)
        rows.append((str(point.at), chosen, amount(point.cost), reach, part, *rivals))
    names = curve.varied, "chosen", cost_label(curve.instance), value_label(curve.instance), "share"
    return Table((*map(str.capitalize, names), *map(Verbatim, others)), rows)


def _rows(point: Point) -> list[tuple[Any, ...]]:
    if point.choices:
        return [(own.name, point.at, own.size, own.cost, own.mean, own.error) for own in point.choices]
    name = "given" if point.optimal is None else "optimized"
    error = point.expected.error if point.expected else 0
    return [(name, point.at, point.size, point.cost, point.reach, error)]


def files(curve: Curve, knee: Callable[[], Report]) -> Files:
    rows = [row for own in curve.points for row in _rows(own)]
    document = opening(curve.instance) | fields_of(curve, "rng vary points")
    return Files(lambda: document, lambda: _report(curve, knee()), lambda: Table(COLUMNS, rows))


def plot(curve: Curve, ax: Axes | None = None) -> Axes:
    are_numbers = not any(isinstance(point.at, str) for point in curve.points)
    ax, lines = axes_or_new(ax), dict[str, list[tuple[Any, float]]]()
    for point in sorted(curve.points, key=lambda point: point.at) if are_numbers else curve.points:
        for name, at, _, cost, reach, _ in _rows(point):
            score = cost if curve.is_for_cost else reach
            lines.setdefault(name, []).append((at if are_numbers else plain(at), score))
    for place, (name, line) in enumerate(lines.items()):
        style = "." * (len(line) < 30) + ("-" if place < len(COLORS) else "--")
        ax.plot(*zip(*line, strict=True), style, label=wrapped(name), linewidth=1.2 + 1.2 * (place == 0))
    if len(lines) > 1:
        ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    label(ax, curve.instance, curve.varied, curve.unit)
    ax.set_ylim(0, None)
    count_ticks(ax.yaxis, step=(curve.instance.costs if curve.is_for_cost else curve.instance.values).step)
    return ax


def _report(curve: Curve, knee: Report) -> Report:
    def step(one: Point, other: Point) -> str:
        first, second = (rounded(curve.score(own)) for own in (one, other))
        return f"{curve.unit}: {first} to {second}, as the {curve.varied} goes from {one.at} to {other.at}"

    end, where = curve.points[-1], f"where the {curve.varied} is {curve.knee.at}"
    tiles = [own._replace(heading=f"{own.heading}, {where}") for own in knee.tiles]
    facts = [("A jump", step(*pair)) for pair in _jumps(curve)]
    said = (own for own in knee.facts if own[0] not in ("Seeds", "Proven"))
    facts += [(name + f", {where}" * (curve.vary not in GOALS), text) for name, text in said]
    what = "The same seeds" if end.optimal is None else "The best that was found, chosen anew"
    chart = Plot(partial(plot, curve), f"{what} for each {curve.varied}.", (7.5, 4))
    parts = [Part("The curve", plots=[chart]), Part("The points", table=_shown(curve, curve.points, rounded))]
    answer = step(curve.points[0], end)
    return Report(curve.instance, answer, tiles, facts, parts, knee.doubts, curve.vary != "thresholds")
