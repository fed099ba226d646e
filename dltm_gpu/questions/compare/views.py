"""A comparison of ways to choose seeds."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from dltm_gpu.base.wording import Verbatim, counted
from dltm_gpu.model.instance import Instance
from dltm_gpu.present import summaries
from dltm_gpu.present.documents import answer_document, fields_of
from dltm_gpu.present.report import charts
from dltm_gpu.present.report.answer import IN_FULL, answer_report, rule_tile, seed_part
from dltm_gpu.present.report.layout import Part, Plot, Report
from dltm_gpu.present.robustness import NO_FORECAST, expectation_facts
from dltm_gpu.present.saving import Files
from dltm_gpu.present.tables import Table, table_of
from dltm_gpu.present.text import label_line, printable, share
from dltm_gpu.present.units import mean_text, short_mean, value_label
from dltm_gpu.questions.compare.judging import Choice, Verdict
from dltm_gpu.questions.compare.names import MEANINGS, OPTIMIZED
from dltm_gpu.solving.assessment import Assessment
from dltm_gpu.solving.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Parts = tuple[Assessment, Solution, Verdict]
PLAIN_NAMES = {"random": "chance", "degree": "the best connected"}
NOTE = "± is the standard error of a mean. Any figure for a trial is what it takes to show that difference."
ERRORS = 1.96
"""On either side of a mean, for an interval of 95 %."""


def verdict_text(verdict: Verdict, instance: Instance) -> str:
    """The names of choices are the user's own, so this is in their words already."""
    opening = instance.words.say("The optimized seeds")
    in_order = sorted(verdict.as_good, key=lambda own: own not in PLAIN_NAMES)
    if as_good := [PLAIN_NAMES.get(name, name) for name in in_order]:
        names = " or ".join(filter(None, [", ".join(as_good[:-1]), as_good[-1]]))
        return Verbatim(f"{opening} do no better than {names}")
    second = _runner_up(verdict)
    lead = mean_text(second.behind, verdict.choices[0].mean).removesuffix(".0")
    return Verbatim(f"{opening} beat every simple choice. The next best, {second.name}, reaches {lead} less")


def _runner_up(verdict: Verdict) -> Choice:
    return max((own for own in verdict.choices[1:] if own.keeps_limits), key=lambda own: own.mean)


def describe(spread: Assessment, result: Solution, verdict: Verdict) -> str:
    opening, facts = summaries.headline(spread, result), _facts(spread, result, verdict)
    text = summaries.summary_text(spread.instance, opening, facts, _shown(spread, verdict), most=100)
    return f"{printable(verdict_text(verdict, spread.instance))}.\n{text}"


def files(spread: Assessment, result: Solution, verdict: Verdict) -> Files:
    choices = fields_of(verdict, "choices as_good random_equivalent")
    return Files(
        lambda: answer_document(spread, result, False) | choices,
        lambda: _report(spread, result, verdict),
        lambda: Table(Choice._fields, verdict.choices),
        map(label_line, spread.seed_labels),
    )


def plot(spread: Assessment, verdict: Verdict, ax: Axes | None = None) -> Axes:
    names, means, errors, *_ = zip(*_ranked(verdict), strict=True)
    colors = [charts.BLUE if name == OPTIMIZED else charts.GREY for name in names]
    ax, margins = charts.axes_or_new(ax), [ERRORS * own for own in errors]
    charts.bars(ax, names, means, colors, xerr=margins, capsize=3)
    charts.label(ax, spread.instance, value_label(spread.instance), "")
    charts.count_ticks(ax.xaxis, step=spread.instance.values.step)
    return ax


def _ranked(verdict: Verdict) -> list[Choice]:
    return sorted(verdict.choices, key=lambda choice: (not choice.keeps_limits, -choice.mean))


def _shown(spread: Assessment, verdict: Verdict) -> Table:
    def estimate(mean: float, error: float) -> str:
        like = verdict.choices[0].mean
        return f"{mean_text(mean, like)} ± {mean_text(error, like)}" if error else mean_text(mean, like)

    ranked, whole = _ranked(verdict), spread.instance.values.whole
    columns = {
        "Choice": [own.name + " (over the limits)" * (not own.keeps_limits) for own in ranked],
        value_label(spread.instance): [estimate(own.mean, own.error) for own in ranked],
        "Share": [share(own.mean, whole) for own in ranked],
        "Behind optimized": [
            estimate(own.behind, own.behind_error) * (own.name != OPTIMIZED) for own in ranked
        ],
    }
    for name, field in (
        ("Seeds", "size"),
        ("Cost", "cost"),
        ("Groups in each arm of a trial", "groups_needed"),
    ):
        figures = [getattr(own, field) for own in ranked]
        if len({*figures}) > 1 and (field != "cost" or spread.instance.has_costs):
            columns[name] = ["" if own is None else short_mean(own) for own in figures]
    return table_of(columns)


def _facts(spread: Assessment, result: Solution, verdict: Verdict) -> list[tuple[str, str]]:
    seeds = counted(verdict.random_equivalent or 0, "random seed") + " in each group" * result.each_group
    without_a_map = "Without a map", f"it takes {seeds} to do as well as the optimized ones"
    kinds = summaries.fairness_facts(spread)
    return [
        *[without_a_map] * (verdict.random_equivalent is not None),
        *expectation_facts(spread)[:1],
        *((name, Verbatim(f"{text}. The others ignore the kinds")) for name, text in kinds),
        ("Errors", f"± is one standard error; nomination and random are means of {verdict.picks:,} picks"),
        *summaries.search_facts(spread.instance, result),
        ("Caution", NO_FORECAST),
    ]


def _report(spread: Assessment, result: Solution, verdict: Verdict) -> Report:
    instance, second, facts = spread.instance, _runner_up(verdict), _facts(spread, result, verdict)
    rule = rule_tile(spread, second.mean, "the best of the other ways below chooses the seeds")
    inches = 6, 1 + 0.45 * len(verdict.choices)
    chart = Plot(partial(plot, spread, verdict), "The lines are intervals of 95% for the means.", inches)

    def parts() -> Iterator[Part]:
        yield Part("The ways of choosing", NOTE, _shown(spread, verdict), [chart], [*MEANINGS.items()])
        yield seed_part(spread, False)
        yield Part(IN_FULL, summaries.headline(spread, result), facts=facts, is_folded=True)

    answer, report = verdict_text(verdict, instance), answer_report(spread, result, rule, iter(()))
    first = [("The optimized seeds", report.answer), *(own for own in facts if own[0] == "Without a map")]
    return report._replace(answer=answer, facts=[*first, *report.facts], parts=parts())
