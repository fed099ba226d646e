"""The files that are made from an experiment's records: runs.csv, tables.md, tables.tex and report.html."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from dltm_gpu.base.files import atomic_write
from dltm_gpu.base.wording import amount, counted
from dltm_gpu.experiment import markup
from dltm_gpu.experiment.plan import Plan, settled_batch
from dltm_gpu.experiment.runs import Record
from dltm_gpu.experiment.statistics import Outcome, Table, result_tables, significance_tables
from dltm_gpu.experiment.store import OUTPUTS
from dltm_gpu.model.graph import Floats
from dltm_gpu.present.bounds import says_something
from dltm_gpu.present.report import page
from dltm_gpu.present.report.page import COLORS, new_axes, plain
from dltm_gpu.present.text import printable, spreadsheet_safe
from dltm_gpu.present.units import cost_text

COLUMNS = (
    *("instance", "algorithm", "run", "rng", "k", "target", "status", "value", "size", "active", "bound"),
    *("optimal", "seconds", "mutations", "evaluations", "stopped", "backend", "threads", "error"),
    *("format_version", "batch", "mean", "standard_error", "worst", "chance", "budget", "cost"),
    *("active_value", "deadline"),
)
CSV_VERSION = 1
"""New columns, which go at the end, do not change it."""
_NEEDED_PACKAGES = r"% Needs \usepackage{booktabs,longtable}."

POINTS = 150
LONGEST_LABEL = 24
SECONDS, MUTATIONS, VALUE = range(3)


def write_outputs(folder: Path, plan: Plan, outcomes: list[Outcome], records: list[Record]) -> None:
    tables = result_tables(plan.algorithms, outcomes) + significance_tables(outcomes)
    texts = (
        _csv(plan, outcomes, records),
        "\n\n".join([f"# {markup.markdown_text(plan.title)}", *map(markup.markdown, tables)]) + "\n",
        "\n\n".join([_NEEDED_PACKAGES, *map(markup.latex, tables)]) + "\n",
        page.page(plan.title, markup.HTML_STYLE, *_sections(plan, outcomes, records, tables)),
    )
    for name, text in zip(OUTPUTS, texts, strict=True):
        with atomic_write(folder / name) as file:
            file.write(text.encode())


def remarks(plan: Plan, records: list[Record]) -> list[str]:
    """What the solver said and why runs failed, each once."""
    notices = Counter(notice for record in records for notice in record.notices if notice != record.error)
    errors = Counter((r.algorithm, r.instance, r.error) for r in records if r.error is not None)
    settled = {
        (c.instance, c.algorithm)
        for c in plan.cells
        if c.options.batch == settled_batch(c.options.algorithm, c.options.backend) is not None
    }
    notices.update(
        "Made on a GPU by a version that stored no batch size. "
        "Unless the plan set one, it differs from the others'."
        for record in records
        if record.backend == "cuda" and record.batch is None and record.key[:2] in settled
    )
    said = [f"{counted(count, 'run')}: {notice}" for notice, count in notices.items()]
    for (algorithm, instance, error), count in errors.items():
        said.append(f"{counted(count, 'run')} of {algorithm} on {instance} failed: {error}")
    return said


def _csv(plan: Plan, outcomes: list[Outcome], records: list[Record]) -> str:
    goals = {each.instance.name: each.goals | {"deadline": each.options.deadline} for each in outcomes}
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, extrasaction="ignore")
    writer.writeheader()
    for record in records:
        status = "done" if record.error is None else "failed"
        row = vars(record) | goals[record.instance] | {"status": status, "threads": plan.threads}
        if expected := record.expected:
            row |= {key: expected[key] for key in ("mean", "worst", "chance")}
            row["standard_error"] = expected["error"]
        cells = {key: spreadsheet_safe(v) if isinstance(v, str) else v for key, v in row.items()}
        writer.writerow(cells | {"format_version": CSV_VERSION})
    return text.getvalue()


def _sections(
    plan: Plan, outcomes: list[Outcome], records: list[Record], tables: list[Table]
) -> Iterator[page.Html]:
    sizes = [counted(len(outcomes), "instance"), counted(len(plan.algorithms), "algorithm")]
    runs = f"{counted(len(records), 'run')} of {counted(plan.threads, 'thread')} each"
    yield page.element("p", f"{', '.join(sizes)}, {runs}; random seed {plan.rng}.")
    if said := remarks(plan, records):
        yield page.element("ul", *(page.element("li", remark) for remark in said))
    yield from map(markup.html, tables)
    for outcome in outcomes:
        yield page.section(printable(outcome.instance.name), *_instance_parts(plan, outcome))


def _instance_parts(plan: Plan, outcome: Outcome) -> Iterator[page.Html]:
    network = outcome.network
    size = f"{counted(network.vertices, 'vertex', 'vertices')}, {counted(network.arcs, 'arc')}"
    yield page.element("p", " ".join([f"{size}, {outcome.goal}.", *_proven(outcome), *network.notices]))
    if outcome.samples:
        caption = "Convergence: the median of the runs' best answers so far, and their range."
        curves = page.figure(convergence(outcome, plan.algorithms), caption)
        caption = "Final answers: median, quartiles and outliers."
        yield page.grid(curves, page.figure(boxes(outcome, plan.algorithms), caption))


def _proven(outcome: Outcome) -> Iterator[str]:
    instance = outcome.network._instance
    bounds = [
        record.bound
        for sample in outcome.samples.values()
        for record in sample.records
        if record.bound is not None
        and says_something(instance, record.bound, record.value or 0, outcome.is_coverage or outcome.protects)
    ]
    if bounds and (outcome.protects or (outcome.options.offers and outcome.is_coverage)):
        yield f"Proven: no answer is below {amount(max(bounds))}."
    elif bounds and outcome.is_coverage:
        less = "less" if instance.has_costs else "fewer"
        yield f"Proven: no {less} than {cost_text(instance, max(bounds))} will do."
    elif bounds:
        seeds = "such seeds" if outcome.options.k else "seeds within the budget"
        if isinstance(outcome.options.k, int) and not outcome.options.each_group:
            seeds = counted(outcome.options.k, "seed")
        yield f"Proven: no {seeds} can activate more than {amount(min(bounds))}."


def convergence(outcome: Outcome, algorithms: Sequence[str]) -> Axes:
    """Against mutations where they are every run's limit, else against seconds."""
    samples = outcome.samples
    by_mutations = all(sample.cell.options.time is None for sample in samples.values())
    records = [record for sample in samples.values() for record in sample.records]
    clock = MUTATIONS if by_mutations and any(record.mutations for record in records) else SECONDS
    end = max((record.mutations if clock == MUTATIONS else record.seconds) or 0 for record in records)
    moments = np.linspace(0, end, POINTS)
    ax, lines = _axes(outcome), []
    for name, sample in samples.items():
        curves = np.array([best_so_far(record.history, clock, moments) for record in sample.records])
        color = _color(name, algorithms)
        lines += ax.plot(moments, np.median(curves, axis=0), color=color, marker=".", markevery=[-1])
        ax.fill_between(moments, curves.min(axis=0), curves.max(axis=0), color=color, alpha=0.12, linewidth=0)
    ax.set_xlabel("mutations" if clock == MUTATIONS else "seconds")
    labels = [f" {_label(name)}" for name in samples]  # Matplotlib hides a label that starts with "_".
    ax.legend(lines, labels, frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def best_so_far(history: list[list[float]], clock: int, moments: Floats) -> Floats:
    """A run's best value at each moment; NaN before its first answer."""
    steps = np.array(history, float).reshape(-1, 3)
    return np.append(np.nan, steps[:, VALUE])[np.searchsorted(steps[:, clock], moments, "right")]


def boxes(outcome: Outcome, algorithms: Sequence[str]) -> Axes:
    """A lone run is left out where others have many: it has no spread, and would flatten their boxes."""
    samples = {name: s for name, s in outcome.samples.items() if len(s.records) > 1} or outcome.samples
    ax = _axes(outcome)
    values = [sample.values for sample in samples.values()]
    drawn = ax.boxplot(values, patch_artist=True, medianprops={"color": "black"}, widths=0.5)
    for name, box in zip(samples, drawn["boxes"], strict=True):
        box.set(facecolor=(_color(name, algorithms), 0.6))
    labels = list(map(_label, samples))
    rotation, side = (30, "right") if len(labels) * max(map(len, labels)) > 48 else (0, "center")
    ax.set_xticks(range(1, len(labels) + 1), labels, rotation=rotation, ha=side)
    return ax


def _axes(outcome: Outcome) -> Axes:
    ax = new_axes()
    ax.set_ylabel(outcome.unit)
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    ax.ticklabel_format(axis="y", style="plain", useOffset=False)
    return ax


def _color(name: str, algorithms: Sequence[str]) -> str:
    return COLORS[algorithms.index(name) % len(COLORS)]


def _label(name: str) -> str:
    return plain(name if len(name) <= LONGEST_LABEL else name[: LONGEST_LABEL - 1] + "…")
