"""A fitted behaviour, in plain words and against what was observed."""

from __future__ import annotations

import math
from dataclasses import fields
from functools import partial
from itertools import pairwise
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from dltm_gpu.base.version import MODEL_VERSION
from dltm_gpu.base.wording import Verbatim, counted
from dltm_gpu.model.instance import Instance
from dltm_gpu.present.documents import opening
from dltm_gpu.present.report.answer import IN_FULL, SURE
from dltm_gpu.present.report.charts import BLUE, GREY, ORANGE, axes_or_new, label, legend
from dltm_gpu.present.report.layout import Part, Plot, Report, Tile, sentence
from dltm_gpu.present.robustness import NO_FORECAST
from dltm_gpu.present.saving import Files
from dltm_gpu.present.summaries import summary_text
from dltm_gpu.present.tables import Table
from dltm_gpu.present.units import rounded
from dltm_gpu.questions.fit.findings import Findings, Rates

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CLEAR = 0.9
"""The share of the resamples that must agree on counts or on shares."""
MOST_CLASSES = 5
MODEL = "each vertex has a threshold from one bell curve; some never adopt, and some would anyway"
NOT_OF_BEHAVIOUR = "Evidence", "Unlike", "Caution", "Search", "Next"
CAUTION = "predicting is not causing: neighbours are also alike, and may adopt for the same reasons"
UNLIKE = "differ more than the model explains, which widens the ranges of the answers that use it"
NO_NEXT = "do not choose seeds by this model; gather outcomes in more groups, or choose by number of ties"
_MEANINGS = {
    "thresholds": "how many neighbours are needed",
    "uncertainty": "how much vertices differ in that",
    "never": "how many never adopt",
    "spontaneous": "how many adopt anyway",
}


def headline(found: Findings) -> str:
    if found.evidence:
        return "There is evidence that the network predicts which vertices adopt"
    return "There is no evidence that the network explains which vertices adopt, so do not rely on this model"


def describe(found: Findings, instance: Instance, next_step: str) -> str:
    return summary_text(instance, headline(found), _facts(found, next_step))


def files(found: Findings, instance: Instance, next_step: str) -> Files:
    document = opening(instance, MODEL_VERSION)
    document |= {field.name: getattr(found, field.name) for field in fields(Findings)}
    table = Table(("group", *Rates._fields[1:]), found.by_group)
    return Files(lambda: document, lambda: _report(found, instance, next_step), lambda: table)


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
        needed = "neighbours that adopt, before rounding up"
    doubts = [f"{_MEANINGS[one]} from {_MEANINGS[other]}" for one, other in found.entangled]
    if found.support < CLEAR:
        kind = "a number" if counts else "a share"
        preference = f"{found.support:.0%} of the resamples prefer {kind}"
        doubts.insert(0, f"a number of neighbours from a share of them: {preference}")
    gain = f"{abs(found.gain):,.1f} ± {found.gain_error:,.1f} {'better' if found.gain > 0 else 'worse'}"
    by_round = "" if found.deadline is None else f" by round {found.deadline:,}"
    verdict = f"its log-likelihood is {gain} than that of {found.rival}"
    adopted = f"{_percent(found.observed)} of the {found.outcomes:,} others adopted{by_round}"
    cause = "Ctrl-C" if found.stopped == "interrupted" else "the time limit"
    ending = "" if found.stopped == "finished" else f", stopped by {cause}"
    engine = f"{found.backend}, {counted(found.threads, 'thread')}, rng {found.rng}"
    return [
        ("Evidence", f"on {found.held_out} that it did not see, {verdict}"),
        ("They need", f"{estimate('thresholds')} {needed}"),
        ("They differ", f"in that by a standard deviation of {estimate('uncertainty')}"),
        *([("That is", _in_whole_neighbours(model))] if counts else []),
        ("Never", f"{estimate('never')} are not moved by their neighbours"),
        ("Anyway", f"{estimate('spontaneous')} adopt on their own"),
        ("Take-up", f"{estimate('take_up')} of the {found.seeded:,} seeds accepted"),
        ("Outcome", f"{adopted}; the model gives {_percent(found.predicted)}"),
        *[("Unlike", f"the {found.held_out} {UNLIKE}")] * found.groups_differ,
        ("Brackets", f"are 90% intervals, from resampling {found.parts:,} {found.held_out}"),
        *(("Unclear", f"the data cannot tell {doubt}") for doubt in doubts),
        ("Caution", CAUTION),
        ("Search", f"on {engine}: {found.seconds:.1f} s{ending}"),
        ("Next", Verbatim(next_step) if found.evidence else NO_NEXT),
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
    return "of those that can be moved, about " + ", ".join(parts)


def _number(value: Any) -> float:
    return float(str(value).rpartition(":")[2])


def plot_groups(found: Findings, instance: Instance, ax: Axes | None = None) -> Axes:
    ax, (sizes, observed, predicted) = axes_or_new(ax), np.array([row[1:] for row in found.by_group]).T
    ax.axline((0, 0), slope=1, color=GREY, linewidth=1, zorder=0.9)
    ax.scatter(100 * predicted, 100 * observed, 10 + 50 * sizes / sizes.max(), BLUE, alpha=0.7, clip_on=False)
    most = min(100, 110 * max(observed.max(), predicted.max()))
    label(ax, instance, "predicted, % that adopt", "observed, % that adopt")
    ax.set(xlim=(0, most), ylim=(0, most))
    return ax


def plot_exposure(found: Findings, instance: Instance, ax: Axes | None = None) -> Axes:
    from scipy.stats import binomtest

    ax, rows = axes_or_new(ax), found.by_exposure
    names = [row.name for row in rows]
    observed, predicted = 100 * np.array([row[2:] for row in rows], float).T
    ends = [binomtest(round(row.observed * row.vertices), row.vertices).proportion_ci(0.9) for row in rows]
    errors = np.abs(100 * np.transpose(ends) - observed)
    ax.errorbar(names, observed, errors, fmt="o", color=BLUE, label="observed")
    ax.plot(names, predicted, ".-", color=ORANGE, label="in the model")
    legend(ax, instance)
    label(ax, instance, "neighbours that adopt", "% that adopt")
    ax.set_ylim(0, None)
    return ax


def _report(found: Findings, instance: Instance, next_step: str) -> Report:
    facts, model = _facts(found, next_step), found.model["thresholds"]
    figure, of_all = (rounded, "") if model.startswith("count") else (_percent, " of all")
    ends = " to ".join(map(figure, found.intervals["thresholds"] or ())) or "Unknown"
    rival = f"than {found.rival}, at telling which vertices adopt in {found.held_out} that it never saw."
    tiles = [
        Tile("What a vertex needs", f"{figure(_number(model))}{of_all} neighbours", "to adopt, as a mean."),
        Tile(SURE, ends, "is the range for that mean, with a confidence of 90%."),
        Tile("Against a simple rule", "Clearly better" if found.evidence else "Not clearly better", rival),
    ]
    use = "the model can be used to choose seeds in places like these" if found.evidence else NO_NEXT
    miss = np.mean([abs(own.observed - (own.predicted or 0)) for own in found.by_group])
    use += f". On average it misses a group's share that adopt by {100 * miss:.0f} points in a hundred"
    first = [("What to do", use), ("Assumed", f"{MODEL}. {sentence(CAUTION)} {sentence(NO_FORECAST)}")]
    by_group = f"Each dot is one of the {found.held_out}, its seeds aside. On the line, the model is right."
    by_exposure = "All but the seeds, by how many of their neighbours adopted in the end, with 90% intervals."
    captions = {plot_groups: by_group, plot_exposure: by_exposure}
    plots = [Plot(partial(draw, found, instance), caption) for draw, caption in captions.items()]
    rows = [(name, size, _percent(seen), _percent(due or 0)) for name, size, seen, due in found.by_group]
    rates = Table(("Group", "Vertices", "Observed", "Predicted"), rows)
    behaviour = Part("The behaviour", facts=[own for own in facts if own[0] not in NOT_OF_BEHAVIOUR])
    in_full = Part(IN_FULL, facts=facts, is_folded=True)
    parts = [behaviour, Part("Observed against predicted", "", rates, plots), in_full]
    doubts = [*{name: sentence(text) for name, text in facts if name in ("Unlike", "Unclear")}.values()]
    return Report(instance, headline(found), tiles, first, parts, doubts, has_thresholds=False)
