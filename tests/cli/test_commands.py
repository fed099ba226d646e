import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import dltm_gpu as dltm
from dltm_gpu.cli import app
from dltm_gpu.cli.help import EXAMPLES
from dltm_gpu.cli.terminal import COMPILING
from tests.answers import HOSTILE, hostile, result_of


def test_solve_prints_json_that_spread_confirms(run):
    solved = run("solve relay.dltm --k 2 --rng 3 --json --output a.json --output a.csv --output a.txt")
    answer = json.loads(solved.out)
    assert solved.status == 0
    assert answer == json.loads(Path("a.json").read_text())
    assert (answer["seeds"], answer["size"], answer["active"], answer["rng"]) == (["a", "e"], 2, 5, 3)
    promised = (
        "vertices arcs rounds algorithm backend evaluations seconds stopped bound optimal format_version"
    )
    assert set(promised.split()) <= set(answer)
    for name in ("a.json", "a.csv", "a.txt"):
        spread = json.loads(run(f"spread relay.dltm --seeds {name} --json").out)
        assert (spread["active"], spread["rounds"], spread["arcs"]) == (5, [2, 1, 1, 1], 7)


def test_flags_reach_the_solver(run, monkeypatch):
    calls = []
    monkeypatch.setattr(
        "dltm_gpu.api.searching.solve",
        lambda network, **given: calls.append(given) or result_of(network, ["a"]),
    )
    Path("f.txt").write_text("f\n")
    run(
        "solve relay.dltm --coverage 50% --algorithm fea --beta 1.5 --time 2 --mutations 9 --batch 4 "
        "--backend numpy --threads 1 --rng 5 --start seeds.txt --require seeds.txt --exclude f.txt "
        "--uncertainty 5% --samples 7 --confidence 1"
    )
    del calls[0]["progress"]
    assert calls == [
        {"k": None, "coverage": "50%", "algorithm": "fea", "beta": 1.5, "time": 2, "mutations": 9, "batch": 4}
        | {"backend": "numpy", "threads": 1, "rng": 5, "uncertainty": "5%", "samples": 7, "confidence": "1"}
        | {"budget": None, "deadline": None, "start": ["a", "e"], "require": ["a", "e"], "exclude": ["f"]}
        | {
            "scheduler": None,
            "independent_cascade": None,
            "each_group": False,
            "substitutes": None,
            "offers": None,
        }
        | dict.fromkeys(("fair", "at_least", "reserves"))
    ]


def test_a_search_continues_in_its_own_output(run):
    assert run("solve relay.dltm --coverage 1 --start seeds.txt --output seeds.txt").status == 0
    assert Path("seeds.txt").read_text() == "a\ne\nf\n"


def test_all_seeds_are_printed_unless_saved(run):
    Path("pairs.txt").write_text("".join(f"s{pair} t{pair}\n" for pair in range(50)))
    command = "solve pairs.txt --directed --coverage 1 --algorithm greedy"
    assert len(set(re.findall(r"\bs\d+", run(command).out))) == 50
    assert len(set(re.findall(r"\bs\d+", run(command + " --output a.txt").out))) == 8


def test_losses_and_report(run):
    outcome = run(
        "spread relay.dltm --seeds seeds.txt --losses --output a.csv --report a.html --graphml a.graphml"
    )
    assert outcome.out.startswith("Vertices lost without each seed:\n  a  4\n  e  2\n")
    assert Path("a.csv").read_text().splitlines()[1] == "a,0,,4,1"
    assert "2 seeds activate 5" in Path("a.html").read_text("utf-8")
    assert outcome.err.endswith("Wrote a.csv, a.html, a.graphml\n")


@pytest.mark.parametrize("flags", ["", "--losses", "--json"])
def test_hostile_labels_stay_text(run, flags):
    hostile(Path())
    outcome = run(f"solve hostile.dltm --k {len(HOSTILE)} --algorithm greedy {flags}")
    assert "[bold red]x[/]" in outcome.out
    assert all(line.isprintable() for line in (outcome.out + outcome.err).split("\n"))


def test_compiling_is_announced_once(run, monkeypatch):
    def solve(network, progress, **options):
        for phase in ("compiling", "compiling", "searching"):
            progress(dltm.Progress(phase, None, 0, 0.0, 0.0))
        return result_of(network, ["a"])

    monkeypatch.setattr("dltm_gpu.api.searching.solve", solve)
    assert run("solve relay.dltm --k 1").err.count(COMPILING) == 1


def test_reading_flags_reach_the_reader(run):
    Path("table.txt").write_bytes("é|b|3\nb|c|1\n".encode("cp1252"))
    flags = "--format csv --encoding cp1252 --delimiter | --no-header --weights random:1:9 --thresholds 0.5:1"
    assert json.loads(run(f"info table.txt {flags} --json").out)["arcs"] == 4
    for rng in (1, 2):
        assert run(f"convert table.txt {rng}.dltm {flags} --directed --instance-rng {rng}").status == 0
    assert Path("1.dltm").read_bytes() != Path("2.dltm").read_bytes()
    network = dltm.read("1.dltm")
    assert (list(network.labels), network.arcs) == (["é", "b", "c"], 2)
    assert run("info 1.dltm").out == network.summary() + "\n"


def test_generate(run):
    assert run("generate made.dltm --vertices 50 --degree 4 --rng 2 --weights random:1:9").status == 0
    made, expected = dltm.read("made.dltm"), dltm.generate(vertices=50, degree=4, rng=2, weights="random:1:9")
    assert (made.vertices, sorted(made._instance.weights)) == (50, sorted(expected._instance.weights))


def test_doctor_runs_each_backend(run, monkeypatch):
    outcome = run("doctor")
    assert outcome.status == 0
    assert "cpu    works" in outcome.out
    assert "numpy  works" in outcome.out
    monkeypatch.setattr("dltm_gpu.backends.reference.NumpyBackend.spread", lambda self, batch: batch.flips)
    outcome = run("doctor --json")
    backends = json.loads(outcome.out)["backends"]
    assert (outcome.status, backends["cpu"]["works"], backends["numpy"]["works"]) == (1, True, False)


def test_version(run):
    assert run("--version") == (0, f"dltm-gpu {dltm.__version__}\n", "")


@pytest.mark.parametrize("command", ["solve", "spread", "compare", "fit", "protect", "info", "convert"])
def test_help_has_each_flag_under_a_heading_and_ends_in_two_examples(run, command):
    text = run(f"{command} --help").out
    others, examples = text.rpartition("\nOptions:\n")[2].split("\nExamples:\n")
    assert re.findall(r"--[a-z-]+", others) == ["--help"]
    assert [line.split()[:2] for line in examples.splitlines()] == [["dltm-gpu", command]] * 2


@pytest.mark.parametrize("example", [own for pair in EXAMPLES.values() for own in pair])
def test_the_examples_of_the_help_parse(example):
    name, *words = shlex.split(example)
    typer.main.get_command(app).commands[name].make_context(name, words)


def test_the_shell_completes_flags():
    asked = {"_DLTM_GPU_COMPLETE": "complete_bash", "COMP_WORDS": "dltm-gpu solve --cov", "COMP_CWORD": "2"}
    command = [sys.executable, "-m", "dltm_gpu"]
    assert subprocess.check_output(command, env=os.environ | asked, text=True).split() == ["--coverage"]


def test_every_flag_is_in_the_manual(run):
    manual = (Path(__file__).parents[2] / "docs/reference/commands.md").read_text("utf-8")
    for command in sorted(set(EXAMPLES) - {"bench"}):
        flags = set(re.findall(r"--[a-z-]+", run(f"{command} --help").out))
        assert "--help" in flags
        assert flags <= set(re.findall(r"--[a-z-]+", manual))
