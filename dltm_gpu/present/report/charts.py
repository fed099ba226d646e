"""Charts of one answer. Each stays small however many rounds or improvements there were."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from dltm_gpu.base.wording import amount, counted
from dltm_gpu.model.instance import Instance
from dltm_gpu.present import units
from dltm_gpu.present.bounds import is_telling
from dltm_gpu.present.report.page import COLORS, plain, styled
from dltm_gpu.present.units import Baselines, common_target, rounded, value_label
from dltm_gpu.search.records import Proof
from dltm_gpu.solving.assessment import Assessment
from dltm_gpu.solving.expectation import Frequencies
from dltm_gpu.solving.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_MOST_BARS, _MOST_BINS, _MOST_STEPS = 100, 60, 1000
BLUE, ORANGE, GREY = COLORS[0], COLORS[1], "#a9b4bf"


def convergence(instance: Instance, result: Solution, ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    best: float = result.value if result.target is None else result.cost
    if result.samples and result.history:
        best = result.history[-1].best
    step = float((instance.values if result.target is None else instance.costs).step)
    # A first answer such as every vertex would flatten the rest of the curve.
    steps = [(each.seconds, each.best) for each in result.history if each.best <= 3 * best]
    stride = len(steps) // _MOST_STEPS + 1
    seconds, values = zip(*steps[:-1:stride], *steps[-1:], (result.seconds, best), strict=True)
    ax.step(seconds, values, where="post", color=BLUE, label="best so far")
    ax.scatter(result.seconds, best, color=BLUE, clip_on=False)
    proofs = result.bound_history or ([] if result.bound is None else [Proof(0, result.bound)])
    if proofs := [proof for proof in proofs if is_telling(instance, result, proof.bound)]:
        seconds, bounds = zip(*proofs, (result.seconds, result.bound), strict=True)
        ax.step(seconds, bounds, where="post", color=ORANGE, linestyle="--", label="proven bound")
        legend(ax, instance)
    low, high = ax.get_ylim()
    label(ax, instance, "seconds", units.score_unit(instance, result.target is not None))
    ax.set(xlim=(0, None), ylim=(min(low, best - 1.1 * step), max(high, best + 1.1 * step)))
    count_ticks(ax.yaxis, step=step)
    return ax


def rounds(spread: Assessment, ax: Axes | None = None) -> Axes:
    counts = np.array(spread.rounds)
    ax = axes_or_new(ax)
    width = -(-len(counts) // _MOST_BARS)
    firsts = np.arange(0, len(counts), width)
    fresh = np.add.reduceat(counts, firsts)
    middles = firsts + (width - 1) / 2
    ax.bar(middles, fresh, 0.85 * width, color=BLUE, label=f"new in {counted(width, 'round')}")
    ax.plot(middles, fresh.cumsum(), ".-", color=ORANGE, label="in all")
    legend(ax, spread.instance)
    label(ax, spread.instance, "round (0: the seeds)", "active vertices")
    count_ticks(ax.xaxis, ax.yaxis)
    return ax


def comparison(
    spread: Assessment, result: Solution | None, others: Baselines, ax: Axes | None = None
) -> Axes:
    instance, target = spread.instance, common_target(result)
    values = [spread.value if target is None else spread.cost, others.by_degree, others.at_random]
    chance = "at random" + f" (mean of {others.draws})" * (others.draws > 1)
    names = [instance.words.say("these seeds"), "by most ties", chance]
    ax = bars(axes_or_new(ax), names, values, [BLUE, GREY, GREY])
    needs = f"{units.cost_unit(instance)} needed to activate {amount(target or 0)}"
    label(ax, instance, value_label(instance) if target is None else needs, "")
    count_ticks(ax.xaxis, step=(instance.values if target is None else instance.costs).step)
    return ax


def bars(ax: Axes, names: Sequence[str], values: Sequence[float], colors: list[str], **more: Any) -> Axes:
    drawn = ax.barh(range(len(names)), values, 0.6, color=colors, **more)
    ax.set_yticks(range(len(names)), map(wrapped, names))
    ax.bar_label(drawn, list(map(rounded, values)), padding=4)
    ax.invert_yaxis()
    ax.margins(x=0.25)
    ax.grid(False, axis="y")
    return ax


def returns(spread: Assessment, curve: tuple[np.ndarray, np.ndarray], ax: Axes | None = None) -> Axes:
    ax, instance = axes_or_new(ax), spread.instance
    ax.plot(*curve, ".-", color=BLUE, drawstyle="steps-post", clip_on=False)
    spent = units.cost_label(instance) if instance.has_costs else "seeds kept"
    label(ax, instance, spent, value_label(instance) + ", on average" * bool(spread.sampling))
    ax.set_title("Parts of this one answer, not the best for each size", loc="left", fontsize="medium")
    ax.set(xlim=(0, None), ylim=(0, None))
    count_ticks(ax.xaxis, step=instance.costs.step)
    count_ticks(ax.yaxis, step=instance.values.step)
    return ax


def stress(spread: Assessment, ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    points, values = np.array([(0, spread.value), *(spread.count_stress or spread.stress)], float).T
    points = (100 * points).round()
    ax.plot(points, values, "o-", color=BLUE, clip_on=False)
    change = "points added to every threshold" if points[-1] > 0 else "change of every threshold, %"
    change = "% that need one more neighbour" if spread.count_stress else change
    label(ax, spread.instance, change, value_label(spread.instance))
    ax.set(xticks=points, ylim=(0, 1.08 * (values.max() or 1)))
    count_ticks(ax.yaxis, step=spread.instance.values.step)
    return ax


def distribution(
    spread: Assessment, result: Solution | None, by_degree: Frequencies, ax: Axes | None = None
) -> Axes:
    ax = axes_or_new(ax)
    outcomes(ax, spread.instance, {"these seeds": spread.frequencies, "by most ties": by_degree})
    if spread.target is not None and common_target(result):
        edge = spread.target - float(spread.instance.values.step) / 2
        ax.axvline(edge, color="black", linestyle="--", linewidth=1, label="the goal")
    legend(ax, spread.instance)
    return ax


def outcomes(ax: Axes, instance: Instance, found: dict[str, Frequencies]) -> None:
    seen, step = np.concatenate([each.values for each in found.values()]), float(instance.values.step)
    count = round(np.ptp(seen) / step) + 1
    width = -(-count // _MOST_BINS)
    edges = seen.min() + step * (np.arange(0, count + width, width) - 0.5)
    for (name, frequencies), color in zip(found.items(), (BLUE, ORANGE, GREY), strict=False):
        percent = 100 * frequencies.counts / frequencies.counts.sum()
        heights = np.histogram(frequencies.values, edges, weights=percent)[0]
        text = f"{name}: mean {rounded(frequencies.mean)}"
        ax.stairs(heights, edges, fill=True, fc=(color, 0.45), ec=color, linewidth=1, label=text)
    label(ax, instance, value_label(instance), "% of the simulations")
    count_ticks(ax.xaxis, step=step)


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return styled(pyplot.subplots(layout="constrained")[1])


def wrapped(text: str, width: int = 24) -> str:
    return "\n".join(map(plain, textwrap.wrap(text, width, max_lines=3, placeholder="…")))


def label(ax: Axes, instance: Instance, x: str, y: str) -> None:
    ax.set(xlabel=wrapped(instance.words.say(x), 48), ylabel=wrapped(instance.words.say(y), 34))


def legend(ax: Axes, instance: Instance) -> None:
    box = ax.legend(frameon=False, fontsize="small", ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    for entry in box.get_texts():
        entry.set_text(wrapped(instance.words.say(entry.get_text()), 30))


def count_ticks(*axes: Axis, step: float | Fraction = 1) -> None:
    """Whole ticks, unless the numbers have a smaller `step`."""
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter

    for axis in axes:
        most = 2 if axis is axis.axes.xaxis and max(axis.get_view_interval()) > 10**6 else 5
        axis.set_major_locator(MaxNLocator(most, integer=step >= 1, steps=[1, 2, 5, 10], min_n_ticks=1))
        axis.set_major_formatter(StrMethodFormatter("{x:,.12g}"))
