"""The files of an answer that is seeds or incentives."""

from collections.abc import Iterator
from functools import partial
from itertools import chain

from dltm_gpu.base.wording import counted
from dltm_gpu.model.words import COST_UNIT
from dltm_gpu.present.documents import answer_document
from dltm_gpu.present.graphml import graphml_lines
from dltm_gpu.present.report import charts
from dltm_gpu.present.report.answer import RULE, answer_report, rule_tile, seed_part
from dltm_gpu.present.report.layout import Part, Plot, Report, Tile
from dltm_gpu.present.robustness import has_chance
from dltm_gpu.present.saving import Files
from dltm_gpu.present.tables import seed_table, vertex_table
from dltm_gpu.present.text import label_line
from dltm_gpu.present.units import common_target, rounded
from dltm_gpu.questions.compare.baselines import baselines, by_degree, returns_of
from dltm_gpu.questions.offers.assessment import Incentivized
from dltm_gpu.questions.offers.views import incentive_report
from dltm_gpu.solving.assessment import Assessment
from dltm_gpu.solving.solution import Solution


def files(spread: Assessment, result: Solution | None, losses: bool) -> Files:
    amounts = (f"{label_line(label)}\t{number:.15g}" for label, number in (spread.incentives or {}).items())
    seeds = map(label_line, spread.seed_labels)
    return Files(
        lambda: answer_document(spread, result, losses),
        lambda: _report(spread, result, losses),
        lambda: (seed_table if result else vertex_table)(spread, losses),
        seeds if spread.incentives is None else chain(["vertex\tamount"], amounts),
        lambda: graphml_lines(spread, losses),
    )


def _report(spread: Assessment, result: Solution | None, all_losses: bool) -> Report:
    if isinstance(spread, Incentivized):
        return incentive_report(spread, result)
    instance, others = spread.instance, None if has_chance(spread) else baselines(spread, result)
    if others:
        reach, draw = others.by_degree, partial(charts.comparison, spread, result, others)
    else:
        outcomes = spread.frequencies_of(by_degree(spread, result))
        reach, draw = outcomes.mean, partial(charts.distribution, spread, result, outcomes)
    rule = rule_tile(spread, reach, "those with the most ties are the seeds")
    if others and common_target(result) is not None:
        cost = f"A cost of {rounded(reach)}{COST_UNIT}" if instance.has_costs else counted(int(reach), "seed")
        rule = Tile(RULE, cost, "would be needed for the same goal, if those with the most ties came first.")

    def parts() -> Iterator[Part]:
        yield seed_part(spread, all_losses)
        fewer = "If only some of these seeds are kept. A new search for fewer may reach more."
        curve = Plot(partial(charts.returns, spread, returns_of(spread)), fewer)
        yield Part("What other choices would give", plots=[Plot(draw, "Beside simpler choices."), curve])

    return answer_report(spread, result, rule, parts())
