"""The finished runs of each instance and algorithm, tests between algorithms, and the tables of both."""

from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dltm_gpu.api.network import Network
from dltm_gpu.experiment.instances import Loaded
from dltm_gpu.experiment.plan import Cell, Instance, Plan
from dltm_gpu.experiment.runs import Key, Record
from dltm_gpu.model.chance.behaviour import Independent
from dltm_gpu.model.graph import Floats
from dltm_gpu.model.measures import as_amount
from dltm_gpu.present.units import score_unit
from dltm_gpu.questions.protect.options import ProtectOptions
from dltm_gpu.solving.options import Options

MOST_PERMUTED = 13
LEVEL = 0.05


class Sample(NamedTuple):
    """The runs of a cell that gave an answer; there is at least one."""

    cell: Cell
    records: list[Record]

    @property
    def values(self) -> Floats:
        return np.array([record.value for record in self.records], float)


class Outcome(NamedTuple):
    """All that was found on one instance."""

    instance: Instance
    network: Network
    options: Options
    """Those of any of its cells: they share the goal."""
    samples: dict[str, Sample]
    """By the algorithm's name."""

    @property
    def goals(self) -> dict[str, float | str | None]:
        options, values = self.options, self.network._instance.values
        target = options.target(values.total)
        budget = None if options.most_cost is None else as_amount(options.most_cost)
        target = values.total - target if self.protects and target is not None else target
        reach: Any = options.coverage if options.each_group else target and values.amount(target)
        return {"k": "a table" if options.has_table else options.k, "budget": budget, "target": reach}

    @property
    def is_coverage(self) -> bool:
        return self.options.share is not None

    @property
    def protects(self) -> bool:
        return isinstance(self.options, ProtectOptions)

    @property
    def goal(self) -> str:
        named = zip("kBR", self.goals.values(), strict=True)
        goal = next(f"{letter} = {size}" for letter, size in named if size is not None)
        options = self.options
        goal = "protecting, " * self.protects + goal + " in each group" * bool(options.each_group)
        goal += "" if options.deadline is None else f", T = {options.deadline}"
        if (behaviour := options.behaviour) is None:
            return goal
        if isinstance(behaviour, Independent):
            ranges = f"independent cascade {behaviour.probability}"
        else:
            ranges = f"± {behaviour:g}" if isinstance(behaviour, float) else str(options.uncertainty)
        traits = self.network._instance.traits
        people = [f"{name} {given}" for name, given in traits.given.items()] if traits else []
        parts = [goal, *[ranges] * bool(behaviour or not people), *people]
        return ", ".join(parts) + (f", P = {options.chance:g}" if options.chance else "")

    @property
    def unit(self) -> str:
        if self.protects and self.is_coverage and not self.network._instance.has_costs:
            return "protected vertices"
        if self.options.offers and self.is_coverage:
            return "cost"
        return score_unit(self.network._instance, self.is_coverage)

    def best(self, values: ArrayLike) -> float:
        return float(np.min(values) if self.is_coverage or self.protects else np.max(values))


class Comparison(NamedTuple):
    first: str
    second: str
    pairs: int
    difference: float
    """The mean of the first's value less the second's."""
    p: float
    corrected: float


def outcomes_of(plan: Plan, instances: dict[str, Loaded], records: dict[Key, Record]) -> list[Outcome]:
    outcomes = []
    for instance in plan.instances:
        cells = [cell for cell in plan.cells if cell.instance == instance.name]
        samples = {}
        for cell in cells:
            found = (records.get(Key(cell.instance, cell.algorithm, run)) for run in range(1, cell.runs + 1))
            if answers := [record for record in found if record and record.error is None]:
                samples[cell.algorithm] = Sample(cell, answers)
        outcomes.append(Outcome(instance, instances[instance.name].network, cells[0].options, samples))
    return outcomes


def comparisons(outcome: Outcome) -> list[Comparison]:
    """Two-sided Wilcoxon signed-rank tests of all algorithms that share two run numbers or more."""
    by_run = {name: {r.run: r.value or 0 for r in sample.records} for name, sample in outcome.samples.items()}
    rows = []
    for (first, ones), (second, others) in combinations(by_run.items(), 2):
        differences = np.array([ones[run] - others[run] for run in ones if run in others], float)
        if len(differences) >= 2:
            rows.append((first, second, len(differences), float(differences.mean()), _wilcoxon(differences)))
    corrected = holm([row[-1] for row in rows]).tolist()
    return [Comparison(*row, value) for row, value in zip(rows, corrected, strict=True)]


def _wilcoxon(differences: Floats) -> float:
    from scipy import stats

    if not differences.any():
        return 1.0
    if len(differences) > MOST_PERMUTED:
        return float(stats.wilcoxon(differences).pvalue)
    # The same p as `wilcoxon`, which takes up to a second here because it ranks each permutation anew.
    ranks = np.sign(differences) * (stats.rankdata(np.abs(differences)) - (differences == 0).sum())
    return float(stats.permutation_test([ranks], np.sum, vectorized=True, permutation_type="samples").pvalue)


def holm(p_values: ArrayLike) -> Floats:
    """Holm's step-down correction, in the order given."""
    p = np.asarray(p_values, float)
    order = np.argsort(p)
    corrected = np.empty(len(p))
    corrected[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)))
    return corrected


class Marked(str):
    """A cell that stands out: the best of its row, or a significant test."""


class Table(NamedTuple):
    """As text that is not yet in any markup."""

    title: str
    note: str
    header: list[str]
    rows: list[list[str]]
    names: int
    """How many columns at the left name a row; the others hold numbers."""


Text = Callable[[Outcome, Sample], str]
Average = Callable[[Floats], Any]


def result_tables(algorithms: list[str], outcomes: list[Outcome]) -> list[Table]:
    def by_algorithm(title: str, note: str, text: Text, average: Average | None = None) -> Table:
        rows = [_row(outcome, algorithms, text, average) for outcome in outcomes]
        return Table(title, note, ["Instance", "Goal", *algorithms], rows, 2)

    meanings = " ".join([*sorted(set(map(_meaning, outcomes))), "The best is marked."])
    tables = [
        by_algorithm("Mean ± standard deviation", meanings, _mean, np.mean),
        by_algorithm("Median (best run)", "The best median is marked.", _median, np.median),
        by_algorithm("Seconds", "The mean time of a run.", _seconds),
        _references(algorithms, outcomes),
        _known(outcomes),
    ]
    return [table for table in tables if table.rows]


def _meaning(outcome: Outcome) -> str:
    instance = outcome.network._instance
    if outcome.protects and outcome.is_coverage:
        return "The cost of a protection that leaves at most R active; less is better."
    if outcome.protects:
        return "What stays active in spite of the protection; less is better."
    if outcome.is_coverage:
        reach = "a value of R" if instance.has_values else "R vertices"
        if instance.has_costs or outcome.options.offers:
            return f"The cost of activating {reach}; less is better."
        return f"Seeds that activate {reach}; fewer is better."
    spender = "k seeds activate" if outcome.options.k else "a budget B activates"
    return f"{'Value' if instance.has_values else 'Vertices'} that {spender}; more is better."


def significance_tables(outcomes: list[Outcome]) -> list[Table]:
    rows = []
    for outcome in outcomes:
        for test in comparisons(outcome):
            corrected = (Marked if test.corrected <= LEVEL else str)(f"{test.corrected:.3g}")
            figures = [str(test.pairs), f"{test.difference:+.2f}", f"{test.p:.3g}", corrected]
            rows.append([outcome.instance.name, test.first, test.second, *figures])
    note = (
        "Two-sided, on runs paired by number. Holm's correction covers the tests of one instance, "
        f"and is marked at {LEVEL} or below."
    )
    header = ["Instance", "A", "B", "Pairs", "Mean of A - B", "p", "p (Holm)"]
    return [Table("Wilcoxon signed-rank tests", note, header, rows, 3)] if rows else []


def number(value: float) -> str:
    return f"{value:.3g}" if abs(value) < 1 else f"{value:.2f}".rstrip("0").rstrip(".")


def _row(outcome: Outcome, algorithms: list[str], text: Text, average: Average | None) -> list[str]:
    cells = {name: text(outcome, sample) for name, sample in outcome.samples.items()}
    if average and len(cells) > 1:
        scores = {name: average(sample.values) for name, sample in outcome.samples.items()}
        best = outcome.best([*scores.values()])
        cells |= {name: Marked(cells[name]) for name, score in scores.items() if score == best}
    return [outcome.instance.name, outcome.goal, *(cells.get(name, "") for name in algorithms)]


def _mean(_: Outcome, sample: Sample) -> str:
    values, planned = sample.values, sample.cell.runs
    spread = f"{values.mean():.2f} ± {values.std(ddof=1):.2f}" if len(values) > 1 else number(values[0])
    return spread if len(values) == planned else f"{spread} ({len(values)} of {planned} runs)"


def _median(outcome: Outcome, sample: Sample) -> str:
    return f"{number(float(np.median(sample.values)))} ({number(outcome.best(sample.values))})"


def _seconds(_: Outcome, sample: Sample) -> str:
    return f"{np.mean([record.seconds or 0 for record in sample.records]):.3f}"


def _references(algorithms: list[str], outcomes: list[Outcome]) -> Table:
    rows: list[list[str]] = []
    sizes = []
    for outcome in outcomes:
        columns = {}
        for name, figure in outcome.instance.reference.items():
            if name in outcome.samples:
                mean = outcome.samples[name].values.mean()
                columns[name] = [number(mean), number(figure), f"{mean / figure - 1:+.2%}"]
                sizes.append(abs(mean / figure - 1))
        if columns:
            names = [[outcome.instance.name, "", ""], ["our mean", "reference", "deviation"]]
            rows += map(list, zip(*names, *(columns.get(name, [""] * 3) for name in algorithms), strict=True))
    average, most = sum(sizes) / max(len(sizes), 1), max(sizes, default=0)
    note = f"Signs aside, the deviations average {average:.2%} and reach {most:.2%}."
    return Table("Reference figures", note, ["Instance", "Figure", *algorithms], rows, 2)


def _known(outcomes: list[Outcome]) -> Table:
    labels = list(dict.fromkeys(label for outcome in outcomes for label in outcome.instance.known))
    rows = []
    for outcome in outcomes:
        known = outcome.instance.known
        for name, sample in outcome.samples.items() if known else ():
            median = float(np.median(sample.values))
            cells = {label: f"{number(value)} ({median / value - 1:+.2%})" for label, value in known.items()}
            ours = [outcome.instance.name, outcome.goal, name, number(sample.values.mean()), number(median)]
            rows.append(ours + [cells.get(label, "") for label in labels])
    header = ["Instance", "Goal", "Algorithm", "Mean", "Median", *labels]
    return Table("Known figures", "In brackets, how far our median lies above each.", header, rows, 3)
