import base64
import csv
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

from dltm_gpu.experiment import markup, outputs
from dltm_gpu.experiment.instances import load_instances
from dltm_gpu.experiment.outputs import write_outputs
from dltm_gpu.experiment.plan import read_plan
from dltm_gpu.experiment.runs import Record
from dltm_gpu.experiment.statistics import Marked, Table, comparisons, holm, outcomes_of, result_tables
from tests.experiment.plans import SMALL, run_here, write_plan

PLAN = """
runs = 20
algorithm = [{ algorithm = "auto", name = "A" }, { algorithm = "batch", name = "B" }, { name = "greedy" }]
[[instance]]
generate = { vertices = 40 }
reference = { A = 10 }
known = { record = 8 }
"""


def outcome_with(tmp_path, goal, **values):
    plan = read_plan(write_plan(tmp_path, goal + PLAN))
    name = plan.instances[0].name
    records = [
        Record(instance=name, algorithm=algorithm, run=run, rng=0, value=value, error=None if value else "no")
        for algorithm, found in values.items()
        for run, value in enumerate(found, 1)
    ]
    return outcomes_of(plan, load_instances(plan), {record.key: record for record in records})[0]


@pytest.mark.parametrize(("goal", "best", "extreme"), [("coverage = 0.5", 2, 9), ("k = 3", 3, 14)])
def test_the_tables_figures(tmp_path, goal, best, extreme):
    outcome = outcome_with(tmp_path, goal, A=[9, 10, None, 14], B=[12] * 20)
    means, medians, _, references, known = result_tables(["A", "B", "greedy"], [outcome])
    assert means.rows[0][2:] == ["11.00 ± 2.65 (3 of 20 runs)", "12.00 ± 0.00", ""]
    assert [place for place, cell in enumerate(means.rows[0]) if isinstance(cell, Marked)] == [best]
    assert medians.rows[0][2] == f"10 ({extreme})"
    assert [row[2] for row in references.rows] == ["11", "10", "+10.00%"]
    assert [row[2:] for row in known.rows] == [
        ["A", "11", "10", "8 (+25.00%)"],
        ["B", "12", "12", "8 (+50.00%)"],
    ]


@pytest.mark.parametrize(("runs", "values"), [(3, 50), (6, 1000), (9, 4), (10, 6), (20, 25)])
def test_tests_pair_runs_by_number(tmp_path, runs, values):
    first, second = np.random.default_rng(0).integers(1, 1 + values, (2, runs)).tolist()
    outcome = outcome_with(tmp_path, "k = 3", A=[None, *first[1:]], B=second, greedy=second)
    unequal, _, equal = comparisons(outcome)
    assert unequal[:3] == ("A", "B", runs - 1)
    assert unequal.p == pytest.approx(stats.wilcoxon(first[1:], second[1:]).pvalue)
    assert (equal.difference, equal.p) == (0, 1)


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, 0.9]).tolist() == [1, 1]


def test_a_convergence_curve_holds_each_answer_until_the_next():
    curve = outputs.best_so_far([[0.1, 2, 9], [0.2, 5, 7]], outputs.MUTATIONS, np.array([0, 2, 4, 5, 99]))
    np.testing.assert_array_equal(curve, [np.nan, 9, 9, 7, 7])


def test_a_wide_table_goes_on_in_a_second_block():
    table = Table("Title", "Note", ["Name", "first", "second"], [["網絡", "1", Marked("2")]], 1)
    assert markup.terminal(table, 80).splitlines()[3:] == ["Name  first  second", "網絡      1      *2"]
    assert markup.terminal(table, 15).splitlines()[5:] == ["", "Name  second", "網絡      *2"]


def test_hostile_names_stay_text(tmp_path):
    name = r'"=<script>|$\\x{$ [a](b)\n\u001b[2J"'
    text = (
        f"title = {name}" + SMALL.replace('"WEA"', name).replace('"one"', name) + f"known = {{ {name} = 1 }}"
    )
    plan, instances, records = run_here(write_plan(tmp_path, text))
    records[0] = replace(records[0], error="@<script>")
    outcomes = outcomes_of(plan, instances, {record.key: record for record in records})
    write_outputs(tmp_path, plan, outcomes, records)

    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page
    assert r"=&lt;script&gt;|$\x{$ [a](b)\n\x1b[2J" in page
    images = [base64.b64decode(image) for image in re.findall(r"base64,([^\"]+)", page)]
    assert len(images) == 4
    assert all(r"=<script>|$\x{$" in "".join(ElementTree.fromstring(image).itertext()) for image in images)
    assert r"| =\<script\>\|\$\\x{\$ \[a\](b)\\n\\x1b\[2J |" in (tmp_path / "tables.md").read_text()
    in_latex = (
        r"=\textless{}script\textgreater{}\textbar{}\$\textbackslash{}x\{\$ {[}a{]}(b)\textbackslash{}n"
    )
    assert in_latex in (tmp_path / "tables.tex").read_text()
    assert not any("\x1b" in markup.terminal(table, 80) for table in result_tables(plan.algorithms, outcomes))
    with open(tmp_path / "runs.csv", newline="") as file:
        rows = list(csv.reader(file))
    assert len(rows) == 13
    assert not any(cell.startswith(("=", "@")) for row in rows for cell in row)
