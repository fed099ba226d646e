import csv
import json
from pathlib import Path

import networkx as nx
import pytest

TABLE = "name,value,cost\na,0,1.5\nb,1,9\nc,0,9\nd,4.5,9\ne,0,0.75\nf,2,3\n"


@pytest.fixture(autouse=True)
def table(run):
    Path("people.csv").write_text(TABLE)
    Path("f.txt").write_text("f\n")


def test_a_budget_is_solved_and_saved_with_cost_and_value(run):
    outcome = run(
        "solve relay.dltm --costs people.csv --values people.csv --budget 6 --block f.txt --losses "
        "--output a.json --output a.csv --graphml a.graphml"
    )
    assert "2 seeds at a cost of 2.25 activate a value of 5.5 of 7.5 (73.3%)" in outcome.out
    document = json.loads(Path("a.json").read_text())
    wanted = {
        "size": 2,
        "active": 5,
        "cost": 2.25,
        "value": 5.5,
        "budget": 6,
        "bound": 5.5,
        "losses": [5.5, 4.5],
    }
    assert {key: document[key] for key in wanted} == wanted
    with open("a.csv") as file:
        assert [(row["seed"], row["cost"]) for row in csv.DictReader(file)] == [("a", "1.5"), ("e", "0.75")]
    vertices = nx.read_graphml("a.graphml").nodes
    assert (vertices["n4"]["loss"], vertices["n3"]["value"], vertices["n5"]["blocked"]) == (4.5, 4.5, True)
    again = json.loads(
        run("spread relay.dltm --nodes people.csv --costs cost --values value --seeds a.csv --json").out
    )
    assert (again["cost"], again["value"]) == (2.25, 5.5)


def test_convert_keeps_costs_and_values(run):
    run("convert relay.dltm priced.dltm --costs people.csv --values people.csv")
    assert "0.75 to 9, mean 5.375, 32.25 in all" in run("info priced.dltm").out
    document = json.loads(run("solve priced.dltm --coverage 1 --algorithm exact --json").out)
    assert (document["seeds"], document["cost"], document["target"]) == (["a", "e", "f"], 5.25, 7.5)


@pytest.mark.parametrize(
    ("row", "message"),
    [("c,0,-9", "line 4"), ("c,0,", "line 4"), ("c,0,lots", "line 4"), ("c,0,-inf", "line 4"), ("", "'c'")],
)
def test_a_bad_or_missing_cost_gets_one_message(run, row, message):
    Path("people.csv").write_text(TABLE.replace("c,0,9", row))
    outcome = run("solve relay.dltm --costs people.csv --budget 6")
    assert (outcome.status, outcome.err.count("Error:")) == (2, 1)
    assert message in outcome.err


@pytest.mark.parametrize(("first", "second"), [("$1.50", '"$1,200.00"'), ('"1,50 €"', '"1.200,00 €"')])
def test_one_currency_sign_is_dropped(run, first, second):
    Path("people.csv").write_text(TABLE.replace("1.5", first).replace("0.75", second), "utf-8")
    command = "spread relay.dltm --costs people.csv --seeds seeds.txt --json"
    assert json.loads(run(command).out)["cost"] == 1201.5
    Path("people.csv").write_text(TABLE.replace("1.5", first).replace("0.75", "£3"), "utf-8")
    assert "line 6: the cost '£3' is not a number" in run(command).err


@pytest.mark.slow
def test_a_plan_takes_costs_and_lists(run):
    Path("plan.toml").write_text(
        'mutations = 500\n[[algorithm]]\nalgorithm = "auto"\n[[instance]]\npath = "relay.dltm"\n'
        'budget = 11.5\ncosts = "people.csv"\nvalues = "people.csv"\nblock = "f.txt"\nexclude = "seeds.txt"\n'
    )
    assert "B = 11.5" in run("bench plan.toml --out study --workers 1").out
    with open("study/runs.csv") as file:
        [row] = csv.DictReader(file)
    assert [float(row[key]) for key in ("budget", "cost", "value", "active_value")] == [11.5, 9, 4.5, 4.5]
    for name, text in ("f.txt", "d\n"), ("people.csv", TABLE.replace("0.75", "0.8")):
        before = Path(name).read_text()
        Path(name).write_text(text)
        assert "has changed" in run("bench plan.toml --out study").err
        Path(name).write_text(before)
