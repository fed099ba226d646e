"""A comparison of ways to choose seeds."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from dltm_gpu.base.wording import counted
from dltm_gpu.present import summaries
from dltm_gpu.present.documents import answer_document
from dltm_gpu.present.robustness import NO_FORECAST, expectation_facts
from dltm_gpu.present.saving import Files
from dltm_gpu.present.tables import Table
from dltm_gpu.present.text import aligned, columned, label_line, share
from dltm_gpu.present.units import mean_text, value_unit
from dltm_gpu.questions.compare.judging import Choice, Verdict
from dltm_gpu.questions.compare.names import MEANINGS, OPTIMIZED
from dltm_gpu.solving.assessment import Assessment
from dltm_gpu.solving.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Parts = tuple[Assessment, Solution, Verdict]
PLAIN_NAMES = {"random": "chance", "degree": "the best connected"}
ERRORS = 1.96
"""On either side of a mean, for an interval of 95 %."""


def verdict_text(verdict: Verdict) -> str:
    best, *others = (own for own in verdict.choices if own.keeps_limits)
    if as_good := [
        PLAIN_NAMES.get(name, name)
        for name in sorted(verdict.as_good, key=lambda own: own not in PLAIN_NAMES)
    ]:
        names = " or ".join(filter(None, [", ".join(as_good[:-1]), as_good[-1]]))
        return f"The optimized seeds do no better than {names}"
    second = max(others, key=lambda own: own.mean)
    lead = mean_text(second.behind, best.mean).removesuffix(".0")
    return f"The optimized seeds beat every simple choice. The next best, {second.name}, reaches {lead} less"


def describe(spread: Assessment, result: Solution, verdict: Verdict) -> str:
    opening = f"{verdict_text(verdict)}.\n{summaries.headline(spread, result)}"
    return "\n\n".join([opening, columned(_shown(spread, verdict)), aligned(_facts(spread, result, verdict))])


def choice_document(choice: Choice) -> dict[str, Any]:
    return choice._asdict() | {"seeds": choice.seeds and list(map(str, choice.seeds))}


def document(spread: Assessment, result: Solution, verdict: Verdict) -> dict[str, Any]:
    choices = {"choices": list(map(choice_document, verdict.choices)), "as_good": list(verdict.as_good)}
    return answer_document(spread, result, False) | choices | {"random_equivalent": verdict.random_equivalent}


def choice_table(verdict: Verdict) -> Table:
    return Table(Choice._fields, verdict.choices)


def files(spread: Assessment, result: Solution, verdict: Verdict) -> Files:
    return Files(
        lambda: document(spread, result, verdict),
        lambda: _page(spread, result, verdict),
        lambda: choice_table(verdict),
        map(label_line, spread.seed_labels),
    )


def plot(spread: Assessment, verdict: Verdict, ax: Axes | None = None) -> Axes:
    from dltm_gpu.present.report.charts import BLUE, GREY, axes_or_new, count_ticks
    from dltm_gpu.present.report.page import plain

    ax, ranked = axes_or_new(ax), _ranked(verdict)
    names, means, errors, *_ = zip(*ranked, strict=True)
    colors = [BLUE if name == OPTIMIZED else GREY for name in names]
    bars = ax.barh(
        list(map(plain, names)), means, 0.6, color=colors, xerr=[ERRORS * own for own in errors], capsize=3
    )
    ax.bar_label(bars, [mean_text(mean, max(means)).removesuffix(".0") for mean in means], padding=4)
    ax.invert_yaxis()
    ax.margins(x=0.15)
    ax.grid(False, axis="y")
    ax.set_xlabel(value_unit(spread.instance) + ", on average" * bool(spread.sampling))
    count_ticks(ax.xaxis, step=spread.instance.values.step)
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
        value_unit(spread.instance).capitalize(): [estimate(own.mean, own.error) for own in ranked],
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
            columns[name] = ["" if own is None else mean_text(own, own).removesuffix(".0") for own in figures]
    return Table(tuple(columns), zip(*columns.values(), strict=True))


def _facts(spread: Assessment, result: Solution, verdict: Verdict) -> list[tuple[str, str]]:
    seeds = counted(verdict.random_equivalent or 0, "random seed") + " in each group" * result.each_group
    return [
        *[("Without a map", f"it takes {seeds} to do as well as the optimized ones")]
        * (verdict.random_equivalent is not None),
        *expectation_facts(spread)[:1],
        *((name, f"{text}. The others ignore the kinds") for name, text in summaries.fairness_facts(spread)),
        ("Errors", f"± is one standard error; nomination and random are means of {verdict.picks:,} picks"),
        *summaries.search_facts(spread.instance, result),
        ("Caution", NO_FORECAST),
    ]


def _page(spread: Assessment, result: Solution, verdict: Verdict) -> str:
    from dltm_gpu.present.report import answer
    from dltm_gpu.present.report.page import element, figure, grid, new_axes, page, section, table

    axes = new_axes(height=1 + 0.3 * len(verdict.choices))
    chart = figure(plot(spread, verdict, axes), "Each way of choosing, with an interval of 95% for its mean.")
    return page(
        verdict_text(verdict),
        element("p", f"{summaries.headline(spread, result)}."),
        section("The ways of choosing", grid(chart, table(*_shown(spread, verdict)))),
        table((), _facts(spread, result, verdict)),
        answer.seed_section(spread, False),
        section("What each one chooses", table((), MEANINGS.items())),
        answer.input_section(spread.instance, (*result.notices, *verdict.notices)),
    )
