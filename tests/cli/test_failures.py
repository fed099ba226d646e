import json
import os
import signal
from pathlib import Path

import pytest

import dltm_gpu as dltm
from dltm_gpu.devices.diagnosis import diagnose
from tests.answers import RELAY, result_of


def assert_one_error(outcome, status, words):
    errors = [line for line in outcome.err.splitlines() if line.startswith("Error: ")]
    assert (outcome.status, outcome.out, len(errors)) == (status, "", 1)
    assert words in errors[0]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve missing.txt --k 1", "missing.txt"),
        ("solve empty.txt --k 1", "empty.txt"),
        ("solve broken.dltm --k 1", "line 14"),
        ("solve relay.dltm --k 7", "--k"),
        ("solve relay.dltm --k x", "--k"),
        ("spread relay.dltm --seeds unknown.txt", "nobody"),
        ("solve relay.dltm --k 1 --exclude unknown.txt", "nobody"),
        ("generate a.dltm --vertices 0", "vertices"),
    ],
)
def test_bad_input_gives_one_message(run, line, words):
    Path("empty.txt").touch()
    Path("broken.dltm").write_text(RELAY + "i a\n")
    Path("unknown.txt").write_text("a\nnobody\n")
    assert_one_error(run(line), 2, words)


def test_cuda_without_a_gpu_gives_one_message(run):
    if diagnose().works:
        pytest.skip("this machine has a GPU")
    assert_one_error(run("solve relay.dltm --k 1 --backend cuda"), 1, "GPU")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve relay.dltm", "--coverage"),
        ("solve relay.dltm --k 0", "--k"),
        ("solve relay.dltm --coverage 2", "--coverage"),
        ("solve relay.dltm --k 1 --algorithm best", "Choose one of"),
        ("solve relay.dltm --k 1 --start none.txt", "--start"),
        ("solve relay.dltm --k 1 --output a.xlsx", ".json"),
        ("solve relay.dltm --k 1 --output a.graphml", "--graphml a.graphml"),
        ("solve relay.dltm --k 1 --report a.pdf", ".html"),
        ("solve relay.dltm --k 1 --output none/a.json", "no folder none"),
        ("solve relay.dltm --k 1 --output folder.json", "is a folder"),
        ("solve relay.dltm --k 1 --output a.json --output ./a.json", "twice"),
        ("solve relay.dltm --k 1 --output link.txt", "destroy an input"),
        ("solve relay.dltm --k 1 --thresholds seeds.txt --output seeds.txt", "destroy an input"),
        ("solve relay.dltm --k 1 --exclude seeds.txt --output seeds.txt", "destroy an input"),
        ("spread relay.dltm --seeds seeds.txt --output seeds.txt", "destroy an input"),
        ("spread - --seeds -", "only once"),
        ("convert relay.dltm ./relay.dltm", "destroy an input"),
        ("convert relay.dltm a.graphml", ".dltm"),
    ],
)
def test_options_and_paths_are_checked_before_reading(run, monkeypatch, line, words):
    monkeypatch.setattr(
        "dltm_gpu.api.sources.read", lambda *given, **options: pytest.fail("read the network")
    )
    os.symlink("relay.dltm", "link.txt")
    os.mkdir("folder.json")
    assert_one_error(run(line), 2, words)


def test_a_failed_write_loses_nothing(run, monkeypatch):
    def solve(network, **options):
        os.rmdir("gone")
        return result_of(network, list(network.labels))

    monkeypatch.setattr("dltm_gpu.api.searching.solve", solve)
    Path("pairs.txt").write_text("".join(f"s{pair} t{pair}\n" for pair in range(30)))
    for others in ("", "--output b.json"):
        os.mkdir("gone")
        outcome = run(f"solve pairs.txt --k 60 --output gone/a.json {others}")
        assert (outcome.status, "Cannot write gone/a.json" in outcome.err) == (1, True)
        assert "t29" in (Path("b.json").read_text() if others else outcome.out)


def press_ctrl_c(*_):
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(("failure", "status"), [(press_ctrl_c, 130), (lambda *_: 1 / 0, 1)])
def test_failing_losses_lose_nothing(run, monkeypatch, failure, status):
    monkeypatch.setattr("dltm_gpu.solving.assessment.Assessment.losses_of", failure)
    outcome = run("spread relay.dltm --seeds seeds.txt --losses --output a.json")
    assert (outcome.status, json.loads(Path("a.json").read_text())["active"]) == (status, 5)


def test_interrupts_after_the_search_lose_nothing(run, monkeypatch):
    def solve(network, progress, **options):
        progress(dltm.Progress("searching", 3, 1, 0.1, 1.0))
        press_ctrl_c()
        return result_of(network, ["a"])

    save = dltm.Result.save
    monkeypatch.setattr("dltm_gpu.api.searching.solve", solve)
    monkeypatch.setattr(
        dltm.Result, "save", lambda *given, **options: press_ctrl_c() or save(*given, **options)
    )
    assert run("solve relay.dltm --k 1 --output a.txt").status == 130
    assert Path("a.txt").read_text() == "a\n"


def test_an_unexpected_exception_gives_no_traceback_unless_asked(run, monkeypatch):
    monkeypatch.setattr("dltm_gpu.api.sources.read", lambda *given, **options: 1 / 0)
    assert_one_error(run("info relay.dltm"), 1, "ZeroDivisionError")
    monkeypatch.setenv("DLTM_DEBUG", "1")
    with pytest.raises(ZeroDivisionError):
        run("info relay.dltm")


def test_seed_points_to_rng(run):
    status, _, errors = run("solve relay.dltm --k 1 --seed 1")
    assert status == 2
    assert "--rng" in errors
