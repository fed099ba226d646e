import csv
import json
import signal
from pathlib import Path

import networkx as nx
import pytest

from dltm_gpu.solving import expectation


@pytest.fixture
def chain(run):
    """From 0, each vertex has just the half of its inflow that it needs."""
    Path("chain.txt").write_text("".join(f"{vertex} {vertex + 1}\n" for vertex in range(9)))
    Path("seeds.txt").write_text("0\n")
    return "chain.txt --thresholds majority"


def test_a_fragile_answer_says_so(run, chain):
    out = run(f"spread {chain} --seeds seeds.txt").out
    assert "1 at +1, 1 at +2, 1 at +5, 1 at +10 points" in out
    assert "90% less if thresholds are 2 points higher; if they are guesses, add --uncertainty 0.05" in out
    assert "--uncertainty" not in run("spread chain.txt --thresholds 0.4 --seeds seeds.txt").out
    document = json.loads(run(f"solve {chain} --k 1 --mutations 10 --json").out)
    assert [step["shift"] for step in document["stress"]] == [0.01, 0.02, 0.05, 0.1]
    assert [document[key] for key in ("uncertainty", "confidence", "expected")] == [None] * 3


@pytest.mark.parametrize(
    ("shares", "advice"), [("0:1", "--uncertainty full"), ("0.2:0.4", "0.3 with --uncertainty 0.1")]
)
def test_a_range_that_is_drawn_once_names_the_flag(run, chain, shares, advice):
    assert advice in run(f"spread chain.txt --thresholds {shares} --seeds seeds.txt").out


def test_spread_gives_each_vertexs_probability(run, chain):
    flags = (
        "--uncertainty 5% --samples 20000 --output rows.csv --graphml all.graphml --report page.html --json"
    )
    document = json.loads(run(f"spread {chain} --seeds seeds.txt {flags}").out)
    assert (document["uncertainty"], document["active"], document["expected"]["worst"]) == (0.05, 10, 1)
    assert document["expected"]["mean"] == pytest.approx(2, abs=0.05)
    with open("rows.csv") as file:
        chances = [float(row["probability"]) for row in csv.DictReader(file)]
    assert chances == pytest.approx([2.0 ** -min(vertex, 8) for vertex in range(10)], abs=0.015)
    assert [data["probability"] for data in nx.read_graphml("all.graphml").nodes.values()] == chances
    assert json.loads(run(f"spread {chain} --seeds rows.csv --json").out)["seeds"] == ["0"]
    assert f"{chances[1]:.1%}" in Path("page.html").read_text()


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--k 2 --uncertainty 0.05", "the most active vertices on average"),
        ("--k 2 --uncertainty full", "of the best mean, with probability 0.99"),
        ("--k 2 --uncertainty 0.05 --confidence 1", "the most active vertices in the worst case"),
        ("--coverage 0.5 --uncertainty 0.05 --confidence 80%", "5 vertices with probability 0.8"),
    ],
)
def test_solve_says_what_it_solved_and_saves_it(run, chain, flags, said):
    outcome = run(
        f"solve {chain} {flags} --mutations 2000 --samples 500 --output best.json --report page.html"
    )
    assert outcome.status == 0
    assert said in outcome.out
    expected = json.loads(Path("best.json").read_text())["expected"]
    assert expected["worst"] <= expected["low"] <= expected["mean"] <= expected["high"]
    assert (expected["samples"], expected["chance"] is None) == (500, "--k" in flags)


@pytest.mark.slow
def test_a_plan_takes_the_same_keys_and_resumes(run, chain):
    Path("plan.toml").write_text(
        "k = 2\nmutations = 500\nuncertainty = 0.05\nsamples = 200\n[[algorithm]]\nname = 'auto'\n"
        "[[instance]]\npath = 'chain.txt'\nthresholds = 'majority'\n"
    )
    assert "k = 2, ± 0.05" in run("bench plan.toml --out study").out
    assert "already holds 1 of 1" in run("bench plan.toml --out study").err
    with open("study/runs.csv") as file:
        [row] = csv.DictReader(file)
    assert row["value"] == row["mean"]
    assert float(row["worst"]) < float(row["mean"]) < 10
    Path("plan.toml").write_text(Path("plan.toml").read_text().replace("'majority'", "0.49"))
    assert "has changed" in run("bench plan.toml --out study").err


def test_ctrl_c_during_the_reported_draws_leaves_fewer_of_them_and_the_answer(run, chain, monkeypatch):
    frequencies = expectation.frequencies_of

    def interrupted(self, *arguments):
        monkeypatch.setattr(expectation, "frequencies_of", frequencies)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(expectation, "frequencies_of", interrupted)
    outcome = run(
        f"solve {chain} --k 2 --uncertainty 0.05 --mutations 9 --samples 1000000000 --threads 1 --json"
    )
    document = json.loads(outcome.out)
    assert (outcome.status, document["size"], document["expected"]["samples"]) == (130, 2, 64)
