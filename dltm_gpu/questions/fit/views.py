"""A fitted behaviour, in plain words and against what was observed."""

from __future__ import annotations

import math
from dataclasses import fields
from itertools import pairwise
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from dltm_gpu.base.version import MODEL_VERSION, __version__
from dltm_gpu.base.wording import counted
from dltm_gpu.model.instance import Instance
from dltm_gpu.present.saving import Files
from dltm_gpu.present.tables import Table
from dltm_gpu.present.text import aligned
from dltm_gpu.questions.fit.findings import Findings, Rates

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CLEAR = 0.9
"""The share of the resamples that must agree on counts or on shares."""
MOST_CLASSES = 5
CAUTION = "predicting is not causing: friends are also alike, and may adopt for the same reasons"
UNLIKE = "differ more than the model explains, which widens the ranges of the answers that use it"
NO_NEXT = "do not choose seeds by this model; gather outcomes in more groups, or choose by number of ties"
_MEANINGS = {
    "thresholds": "how many neighbours people need",
    "uncertainty": "how much people differ in that",
    "never": "how many never adopt",
    "spontaneous": "how many adopt anyway",
}


def headline(found: Findings) -> str:
    if found.evidence:
        return "There is evidence that the network predicts who adopted"
    return "There is no evidence that the network explains who adopted, so do not rely on this model"


def describe(found: Findings, next_step: str) -> str:
    return f"{headline(found)}\n{aligned(_facts(found, next_step))}"


def document(found: Findings, instance: Instance) -> dict[str, Any]:
    own = {field.name: getattr(found, field.name) for field in fields(Findings)}
    return {
        "format_version": MODEL_VERSION,
        "version": __version__,
        "vertices": instance.vertices,
        "arcs": instance.arcs,
        **own,
        "intervals": {name: ends and list(ends) for name, ends in found.intervals.items()},
        "entangled": list(map(list, found.entangled)),
        **{name: [row._asdict() for row in own[name]] for name in ("by_group", "by_exposure")},
    }


def group_table(found: Findings) -> Table:
    return Table(("group", *Rates._fields[1:]), found.by_group)


def files(found: Findings, instance: Instance, next_step: str) -> Files:
    return Files(
        lambda: document(found, instance),
        lambda: _page(found, instance, next_step),
        lambda: group_table(found),
    )


def _percent(share: float) -> str:
    return f"{100 * share:.1f}".removesuffix(".0") + "%"


def _facts(found: Findings, next_step: str) -> list[tuple[str, str]]:
    model, counts = found.model, found.model["thresholds"].startswith("count")

    def estimate(name: str) -> str:
        figures = _number(model[name]), *(found.intervals[name] or ())
        is_count = counts and name in ("thresholds", "uncertainty")
        best, *ends = (f"{own:.2f}" if is_count else _percent(own) for own in figures)
        return f"{best} ({' to '.join(ends) or 'no time for an interval'})"

    needed = "of their neighbours, by the weight of the ties"
    if counts:
        needed = "adopting neighbours, before rounding up"
    doubts = [f"{_MEANINGS[one]} from {_MEANINGS[other]}" for one, other in found.entangled]
    if found.support < CLEAR:
        kind = "a number" if counts else "a share"
        preference = f"{found.support:.0%} of the resamples prefer {kind}"
        doubts.insert(0, f"a number of neighbours from a share of them: {preference}")
    gain = f"{abs(found.gain):,.1f} ± {found.gain_error:,.1f} {'better' if found.gain > 0 else 'worse'}"
    by_round = "" if found.deadline is None else f" by round {found.deadline:,}"
    verdict = f"its log-likelihood is {gain} than that of {found.rival}"
    adopted = f"{_percent(found.observed)} of the {found.outcomes:,} others{by_round}"
    cause = "Ctrl-C" if found.stopped == "interrupted" else "the time limit"
    ending = "" if found.stopped == "finished" else f", stopped by {cause}"
    engine = f"{found.backend}, {counted(found.threads, 'thread')}, rng {found.rng}"
    return [
        ("Evidence", f"on {found.held_out} that it did not see, {verdict}"),
        ("People need", f"{estimate('thresholds')} {needed}"),
        ("They differ", f"in that by a standard deviation of {estimate('uncertainty')}"),
        *([("That is", _in_whole_neighbours(model))] if counts else []),
        ("Never", f"{estimate('never')} are not moved by their neighbours"),
        ("Anyway", f"{estimate('spontaneous')} adopt on their own"),
        ("Take-up", f"{estimate('take_up')} of the {found.seeded:,} seeds accepted"),
        ("Adopted", f"{adopted}; the model gives {_percent(found.predicted)}"),
        *[("Unlike", f"the {found.held_out} {UNLIKE}")] * found.groups_differ,
        ("Brackets", f"are 90% intervals, from resampling {found.parts:,} {found.held_out}"),
        *(("Unclear", f"the data cannot tell {doubt}") for doubt in doubts),
        ("Caution", CAUTION),
        ("Search", f"on {engine}: {found.seconds:.1f} s{ending}"),
        ("Next", next_step if found.evidence else NO_NEXT),
    ]


def _in_whole_neighbours(model: dict[str, Any]) -> str:
    """A threshold of 1.2 takes two neighbours, so the mean alone misleads."""
    curve = NormalDist(*(_number(model[name]) for name in ("thresholds", "uncertainty")))
    first, last = (max(math.ceil(curve.inv_cdf(tail)), 1) for tail in (0.02, 0.98))
    ends = sorted({round(own) for own in np.linspace(first, last, MOST_CLASSES)})
    shares = np.diff([0, *map(curve.cdf, ends[:-1]), 1])
    spans = pairwise([first - 1, *ends])
    counts = (f"{low + 1} to {high}" if high > low + 1 else high for low, high in spans)
    parts = (f"{share:.0%} need {count}" for share, count in zip(shares, counts, strict=True))
    return "of those who can be moved, about " + ", ".join(parts)


def _number(value: Any) -> float:
    return float(str(value).rpartition(":")[2])


def plot_groups(found: Findings, ax: Axes | None = None) -> Axes:
    from dltm_gpu.present.report.charts import BLUE, GREY, axes_or_new

    ax, (sizes, observed, predicted) = axes_or_new(ax), np.array([row[1:] for row in found.by_group]).T
    ax.axline((0, 0), slope=1, color=GREY, linewidth=1, zorder=0.9)
    ax.scatter(100 * predicted, 100 * observed, 10 + 50 * sizes / sizes.max(), BLUE, alpha=0.7, clip_on=False)
    most = min(100, 110 * max(observed.max(), predicted.max()))
    ax.set(xlabel="predicted, % adopted", ylabel="observed, % adopted", xlim=(0, most), ylim=(0, most))
    return ax


def plot_exposure(found: Findings, ax: Axes | None = None) -> Axes:
    from scipy.stats import binomtest

    from dltm_gpu.present.report.charts import BLUE, ORANGE, axes_or_new

    ax, rows = axes_or_new(ax), found.by_exposure
    names = [row.name for row in rows]
    observed, predicted = 100 * np.array([row[2:] for row in rows], float).T
    ends = [binomtest(round(row.observed * row.vertices), row.vertices).proportion_ci(0.9) for row in rows]
    errors = np.abs(100 * np.transpose(ends) - observed)
    ax.errorbar(names, observed, errors, fmt="o", color=BLUE, label="observed")
    ax.plot(names, predicted, ".-", color=ORANGE, label="in the model's cascades")
    ax.legend(frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    ax.set(xlabel="neighbours who adopted", ylabel="% adopted", ylim=(0, None))
    return ax


def _page(found: Findings, instance: Instance, next_step: str) -> str:
    from dltm_gpu.present.report.answer import input_section
    from dltm_gpu.present.report.page import figure, grid, new_axes, page, section, table

    by_group = f"Each dot is one of the {found.held_out}, without its seeds. On the line, the model is right."
    by_exposure = (
        "Those who are no seeds, by how many of their neighbours had adopted in the end, with 90% intervals."
    )
    rows = [
        (name, size, _percent(observed), _percent(predicted or 0))
        for name, size, observed, predicted in found.by_group
    ]
    return page(
        headline(found),
        table((), _facts(found, next_step)),
        section(
            "Observed against predicted",
            grid(
                figure(plot_groups(found, new_axes()), by_group),
                figure(plot_exposure(found, new_axes()), by_exposure),
            ),
            table(("Group", "Outcomes", "Observed", "Predicted"), rows[:5000]),
        ),
        input_section(instance, found.notices, False),
    )
