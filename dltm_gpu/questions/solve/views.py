"""The files of an answer that is seeds or incentives."""

import os
from pathlib import Path

from dltm_gpu.present.documents import answer_document
from dltm_gpu.present.graphml import graphml_lines
from dltm_gpu.present.saving import Files, write, write_text
from dltm_gpu.present.tables import seed_table, vertex_table
from dltm_gpu.present.text import label_line
from dltm_gpu.questions.offers.assessment import Incentivized
from dltm_gpu.solving.assessment import Assessment
from dltm_gpu.solving.solution import Solution


def save(path: str | os.PathLike[str], spread: Assessment, result: Solution | None, losses: bool) -> None:
    files = Files(
        lambda: answer_document(spread, result, losses),
        lambda: _page(spread, result, losses),
        lambda: (seed_table if result else vertex_table)(spread, losses),
        spread.seed_labels if spread.incentives is None else None,
        lambda: graphml_lines(spread, losses),
    )
    if spread.incentives is not None and Path(path).suffix.lower() == ".txt":
        lines = (f"{label_line(label)}\t{number:.15g}\n" for label, number in spread.incentives.items())
        write_text(path, ["vertex\tamount\n", *lines])
    else:
        write(path, files)


def _page(spread: Assessment, result: Solution | None, all_losses: bool) -> str:
    from dltm_gpu.present.report.answer import Rivals, answer_page, seed_section
    from dltm_gpu.questions.compare.baselines import baselines, by_degree, returns_of
    from dltm_gpu.questions.offers.views import incentive_section

    if isinstance(spread, Incentivized):
        return answer_page(spread, result, incentive_section(spread), None)
    if spread.sampling:
        rivals = Rivals(returns_of(spread), None, spread.frequencies_of(by_degree(spread, result)))
    else:
        rivals = Rivals(returns_of(spread), baselines(spread, result), None)
    return answer_page(spread, result, seed_section(spread, all_losses), rivals)
