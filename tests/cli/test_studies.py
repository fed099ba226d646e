"""Villages, people who decline, and the alternatives, from files as a study keeps them."""

import csv
import json
from pathlib import Path

import pytest

import dltm_gpu as dltm
from dltm_gpu.questions.fit.search import Stage

STUDY = "ties.csv --nodes people.csv --groups village --thresholds count:2"
EFFORT = "--mutations 2000 --rng 1"


@pytest.fixture(autouse=True)
def study(run):
    ties = [(f"{v}{a}", f"{v}{b}") for v in "ns" for a in range(6) for b in range(a) if a - b < 3]
    Path("ties.csv").write_text("source,target\n" + "".join(f"{a},{b}\n" for a, b in ties))
    rows = [f"{v[0].lower()}{a},{v},Zoë <{a}>,{0.5 + a / 10}\n" for v in ("North", "South") for a in range(6)]
    Path("people.csv").write_text("id,village,name,keen\n" + "".join(rows), "utf-8")


def test_the_list_for_the_field_reads_back(run):
    model = f"{STUDY} --take-up keen --never 10%"
    outputs = "--output s.csv --output s.json --report s.html"
    status, out, _ = run(f"solve {model} --k 2 --each-group --substitutes 2 {EFFORT} {outputs}")
    assert status == 0
    assert all(text in out for text in ("no forecast", "Spreads", "North", "10% cannot be tipped"))
    saved, rows = (
        json.loads(Path("s.json").read_text()),
        [*csv.DictReader(Path("s.csv").read_text("utf-8-sig").splitlines())],
    )
    assert [(row["group"], row["vertices"], row["size"]) for row in saved["groups"]] == [
        ("North", 6, 2),
        ("South", 6, 2),
    ]
    assert saved["groups"][0].keys() == {
        "group",
        "vertices",
        "size",
        "cost",
        "active",
        "value",
        "mean",
        "any",
        "low",
        "high",
    }
    for row in rows:
        assert row["name"] == f"Zoë <{row['seed'][1]}>"
        assert row["village"][0].lower() == row["seed"][0] == row["substitute_2"][0]
        assert row["substitute_1"] == saved["substitutes"][row["seed"]][0]["vertex"]
    page = Path("s.html").read_text()
    assert page.count("<svg") == 2
    assert f"Zoë &lt;{rows[0]['seed'][1]}&gt;" in page
    again = json.loads(run(f"spread {model} --seeds s.csv --rng 1 --json").out)
    assert (again["expected"], again["groups"]) == (saved["expected"], saved["groups"])


@pytest.mark.parametrize(
    "table",
    [
        "village,seeds\nSouth,1\nNorth,3\n",
        "North 3.00\nSouth 1E+00\n",
        "k;village\r\n3;North\r\n1;South\r\n4;Total\r\n",
    ],
)
def test_k_from_a_table(run, table):
    Path("k.txt").write_text(table)
    answer = json.loads(run(f"solve {STUDY} --k k.txt --each-group --json").out)
    assert [row["size"] for row in answer["groups"]] == [3, 1]


def test_groups_and_probabilities_from_tables(run):
    rows = [(f"{v}{a}", v) for v in "ns" for a in range(6)]
    Path("g.csv").write_text("village;id\n" + "".join(f"{v};{label}\n" for label, v in rows))
    Path("p.csv").write_text(
        "id;never\n" + "".join(f"{label};{'100%' if v == 's' else '0'}\n" for label, v in rows)
    )
    Path("mine.txt").write_text("n0\nn1\ns0\ns1\n")
    line = "spread ties.csv --thresholds count:2 --groups g.csv --never p.csv --seeds mine.txt"
    assert [(row["group"], row["mean"]) for row in json.loads(run(f"{line} --json").out)["groups"]] == [
        ("n", 6),
        ("s", 2),
    ]
    assert "would destroy an input" in run(f"{line} --output p.csv").err


def test_compare_prints_saves_and_reports(run):
    Path("mine.txt").write_text("n0\nn5\ns0\ns5\n")
    outputs = "--output c.json --output c.csv --output c.txt --report c.html"
    status, out, _ = run(
        f"compare {STUDY} --k 2 --each-group --never 0.2 --seeds mine.txt {EFFORT} {outputs}"
    )
    saved = json.loads(Path("c.json").read_text())
    assert status == 0
    assert saved["choices"][-1] == saved["choices"][-1] | {"name": "mine.txt", "mean": 4, "error": 0}
    assert all(choice["name"] in out for choice in saved["choices"])
    assert f"it takes {saved['random_equivalent']} random seeds in each group" in out
    assert Path("c.txt").read_text().split() == saved["seeds"] == saved["choices"][0]["seeds"]
    header = "name,mean,error,behind,behind_error,seeds,size,cost,keeps_limits,groups_needed,format_version"
    assert Path("c.csv").read_text().startswith(f"{header}\noptimized,")
    assert "intervals of 95%" in Path("c.html").read_text()


@pytest.mark.parametrize(
    "goal", ["--budget 3 --costs degree", "--coverage 0.8", "--coverage 0.8 --costs degree"]
)
@pytest.mark.parametrize("model", ["", "--never 0.1"])
def test_the_report_takes_every_goal_in_each_group(run, goal, model):
    assert run(f"solve {STUDY} {goal} {model} --each-group {EFFORT} --report s.html").status == 0
    assert "Group South" in Path("s.html").read_text()


def test_a_plan_takes_the_same_keys(run):
    Path("k.csv").write_text("village,k\nNorth,1\nSouth,2\n")
    plan = (
        'k = "k.csv"\neach_group = true\nnever = 0.5\nsamples = 100\nsubstitutes = 1\nmutations = 300\n'
        "[[instance]]\n"
        'path = "ties.csv"\nnodes = "people.csv"\ngroups = "village"\ntake_up = "keen"\n'
        '[[algorithm]]\nname = "auto"\n'
    )
    Path("plan.toml").write_text(plan)
    assert run("bench plan.toml --out out").status == 0
    record = json.loads(Path("out/runs.jsonl").read_text())
    assert [row["size"] for row in record["groups"]] == [1, 2]
    assert (record["expected"]["samples"], len(record["substitutes"])) == (100, 3)
    assert "never 0.5" in Path("out/tables.md").read_text()
    Path("plan.toml").write_text(plan.replace("0.5", "0.4"))
    assert "different plan" in run("bench plan.toml --out out").err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"solve {STUDY} --k 2 --never 1.5", "--never must be a probability from 0 to 1"),
        (f"solve {STUDY} --k 7 --each-group", "The group 'North' cannot meet the goal"),
        (f"solve {STUDY} --k 2.5", "--k must be a whole number"),
        (f"solve {STUDY} --k two", "--k must be a whole number"),
        (f"solve {STUDY} --k two --each-group", "two"),
        ("solve ties.csv --k 1 --groups village", "no such"),
        (f"compare {STUDY} --coverage 0.5", "and no --coverage"),
        (f"compare {STUDY} --k 2 --seeds none.txt", "no file none.txt"),
        (f"convert {STUDY} out.dltm", "holds no groups"),
    ],
)
def test_bad_input_is_named(run, line, message):
    status, _, err = run(line)
    assert (status, message in err) == (2, True), err


def test_the_command_that_fit_names_runs(run, monkeypatch):
    monkeypatch.setattr("dltm_gpu.questions.fit.search.STAGES", (Stage(64, 2, 1),))
    Path("mine.txt").write_text("n0\nn1\n")
    Path("took.csv").write_text(
        "id;Adopted?\n" + "".join(f"{v}{a};{'Yes' if v == 'n' else 'No'}\n" for v in "ns" for a in range(6))
    )
    line = "fit ties.csv --undirected --seeds mine.txt --adopted took.csv --deadline 3"
    line += " --output m.json --report m.html"
    for text in run(line).out, Path("m.html").read_text():
        assert "do not choose seeds" in text
        assert "dltm-gpu solve" not in text
    monkeypatch.setattr("dltm_gpu.questions.fit.findings.CLEAR", -1000)
    status, out, _ = run(line)
    assert (status, Path("m.html").read_text().count("<img")) == (0, 2)
    assert "predicting is not causing" in out
    command = out.splitlines()[-1].partition("dltm-gpu ")[2]
    assert command == "solve ties.csv --undirected --model m.json --deadline 3 --k 10"
    model, answer = (
        json.loads(Path("m.json").read_text())["model"],
        json.loads(run(f"{command} {EFFORT} --json").out),
    )
    assert all(answer[name] == model[name] for name in model.keys() - {"thresholds"})
    assert "End its name in .json or .csv" in run(f"{line} --output m.txt").err


def test_protect_from_files_and_in_a_plan(run):
    Path("mine.txt").write_text("n0\nn1\n")
    status, out, _ = run(
        f"protect {STUDY} --seeds mine.txt --k 1 --losses --output p.txt --graphml p.graphml"
    )
    assert (status, Path("p.txt").read_text()) == (0, "n2\n")
    assert "Protecting 1 vertex leaves 2 of 12 vertices active (16.7%), instead of 6" in out
    assert json.loads(run(f"spread {STUDY} --seeds mine.txt --block p.txt --json").out)["active"] == 2
    instance = 'path = "ties.csv"\nthresholds = "count:2"\nseeds = "mine.txt"\n'
    Path("plan.toml").write_text(
        f'protect = true\nat_most = 0.2\n[[instance]]\n{instance}[[algorithm]]\nname = "exact"\n'
    )
    assert run("bench plan.toml --out out").status == 0
    assert (
        json.loads(Path("out/runs.jsonl").read_text()).items()
        >= {"value": 1, "seeds": ["n2"], "optimal": True}.items()
    )
    assert "less is better" in Path("out/tables.md").read_text()


@pytest.fixture
def stata_survey():
    import pandas as pd

    rows = [
        (
            village,
            own,
            f"Head {village}-{own}",
            own % 6 + 1,
            -99 if own == 3 else (own + 1) % 6 + 1,
            1 + (own > 2),
            1 * (village == 11),
        )
        for village in (11, 12)
        for own in range(1, 7)
    ]
    frame = pd.DataFrame(
        rows, columns=["village", "hhid", "head", "advice1", "advice2", "trained", "treated"]
    )
    labels = {
        "village": {11: "Kibera", 12: "Lira"},
        "trained": {1: "Yes", 2: "No"},
        "advice2": {-99: "Refused"},
    }
    frame.to_stata("s.dta", write_index=False, value_labels=labels)
    return "s.dta --within village --missing -99 --undirected --nodes s.dta --thresholds count:2"


def test_the_list_for_the_field_has_ids_value_labels_and_the_substitutes_names(run, stata_survey):
    assert (
        run(f"solve {stata_survey} --k 1 --each-group --substitutes 1 --output f.csv --report f.html").status
        == 0
    )
    rows = [*csv.DictReader(Path("f.csv").read_text().splitlines())]
    assert [row["village_label"] for row in rows] == ["Kibera", "Lira"]
    assert "advice2_label" not in rows[0]
    for row in rows:
        assert row["seed"] == f"'{row['village']}/{row['hhid']}"
        assert row["substitute_1_head"] == "Head " + row["substitute_1"][1:].replace("/", "-")
        assert row["substitute_1_head"] in Path("f.html").read_text()
    assert json.loads(run(f"spread {stata_survey} --seeds f.csv --json").out)["size"] == 2


def test_a_column_marks_the_seeds(run, stata_survey):
    seeds = json.loads(run(f"spread {stata_survey} --seeds trained --json").out)["seeds"]
    assert sorted(seeds) == ["11/1", "11/2", "12/1", "12/2"]
    assert "no such column" in run(f"spread {stata_survey} --seeds traned").err
    assert "'head 11-1' is neither yes nor no" in run(f"spread {stata_survey} --seeds head").err


def test_another_column_of_flags_is_pointed_out(run):
    rows = [f"{v}{a},{1 * (v == 'n')},{1 * (a == 0)}\n" for v in "ns" for a in range(6)]
    Path("arms.csv").write_text("id,treated,entry\n" + "".join(rows))
    err = run("spread ties.csv --seeds arms.csv").err
    assert "further columns of flags: 'entry'" in err
    assert "Column 'treated' marks 6 of them" in err


def test_a_frame_or_a_column_names_the_seeds_in_python(stata_survey):
    import pandas as pd

    frame = pd.read_stata("s.dta", convert_categoricals=False)
    network = dltm.read("s.dta", within="village", missing=-99, directed=False, nodes="s.dta")
    chosen = frame[frame.trained == 1][["village", "hhid"]]
    assert dltm.spread(network, chosen).seeds == dltm.spread(network, "trained").seeds != []


def test_an_independent_cascade_says_nothing_of_the_default_thresholds(run):
    _, out, err = run("solve ties.csv --k 1 --independent-cascade 0.2 --json")
    assert "Each threshold" not in out + err


def test_a_search_for_incentives_goes_on_from_its_table_also_in_a_plan(run):
    line = "solve ties.csv --thresholds count:2 --offers 1:1,2:3 --coverage 1"
    best = json.loads(run(f"{line} --algorithm exact --output o.csv --json").out)["cost"]
    assert json.loads(run(f"{line} --start o.csv --mutations 1 --json").out)["cost"] == best
    Path("list.txt").write_text("n0\nn1\n")
    assert run(f"{line} --start list.txt --mutations 1").status == 0
    instance = 'path = "ties.csv"\nthresholds = "count:2"\nstart = "o.csv"\n'
    plan = f'coverage = 1\noffers = "1:1,2:3"\nmutations = 1\n[[instance]]\n{instance}'
    Path("plan.toml").write_text(plan + '[[algorithm]]\nname = "auto"\n')
    assert run("bench plan.toml --out out").status == 0
    assert json.loads(Path("out/runs.jsonl").read_text())["value"] == best


def test_a_list_with_only_its_villages_filled_is_refused(run):
    Path("ids.csv").write_text("id,village\n,North\n,South\n")
    outcome = run(f"spread {STUDY} --seeds ids.csv")
    assert (outcome.status, "line 2" in outcome.err) == (2, True)


def test_a_study_keeps_its_words_and_a_flag_overrides_them(run):
    assert run(f"info {STUDY} --words homes,join,hosts --title Plan --save s.toml").status == 0
    assert run(f"solve s.toml --k 2 {EFFORT} --report s.html").out.startswith("2 hosts make")
    assert "<h1>Plan</h1>" in Path("s.html").read_text()
    assert run(f"solve s.toml --k 2 {EFFORT} --words homes,join").out.startswith("2 starters make")
    assert "holds no title" in run("convert relay.dltm out.dltm --title Plan").err


def test_loans_that_begin_with_the_lender_are_pointed_out(run):
    Path("loans.csv").write_text("lender,borrower,amount\nA,B,5\nB,C,7\n")
    assert "from the borrower to the lender" in run("info loans.csv --directed").err
    assert "from the borrower to the lender" not in run("info loans.csv --directed --reverse").err


def test_an_ordinary_vertex_that_is_numbered_like_a_code_gets_no_warning(run):
    pairs = [(one, one + step) for one in range(1, 120) for step in range(1, 5) if one != 98]
    Path("plain.txt").write_text("".join(f"{one} {other}\n" for one, other in pairs))
    assert "Warning" not in run("info plain.txt").err
