import json

import numpy as np
import pytest

from dltm_gpu.backends.cuda import program
from dltm_gpu.checking import schedule
from dltm_gpu.checking.schedule import Row, table
from dltm_gpu.cli import main
from tests.emulator import machine, stage
from tests.emulator.fixtures import require

COUNTING = "if (is_active) atomicAdd(vertices + network.n + vertex, 1ull);"


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    require(machine.has_compiler(), "g++")
    return tmp_path_factory.mktemp("kernels")


@pytest.fixture
def doctor(capsys):
    def run(*flags):
        with pytest.raises(SystemExit) as stop:
            main(["doctor", *map(str, flags)])
        return stop.value.code, "".join(capsys.readouterr())

    return run


@pytest.fixture
def check(doctor, monkeypatch, build):
    def run(*flags, stages=None, **gpu):
        monkeypatch.setenv(machine.SHARED_BUILD, str(build))
        monkeypatch.setattr(schedule, "PROGRAM", stage.program(**gpu))
        if stages:
            monkeypatch.setattr(schedule, "WEIGHTS", {name: schedule.WEIGHTS[name] for name in stages})
        status, text = doctor("--benchmark", "--json", *flags)
        return status, json.loads(text)

    return run


@pytest.mark.slow
def test_every_kernel_is_held_against_the_cpu_and_timed(check, tmp_path):
    status, found = check("--backend", "cuda", "--time", 3000, "--output", page := tmp_path / "check.md")
    rows = found["benchmark"]
    assert (status, found["backends"]["cuda"]["works"]) == (0, True), page.read_text()
    assert list(dict.fromkeys(row["stage"] for row in rows)) == list(schedule.WEIGHTS)
    compared = [row for row in rows if row["stage"] == "kernels"]
    assert {name for row in compared for name in row["kernels"].split(", ")} == set(program.KERNELS)
    assert all(row["same"] and row["cpu"] > 0 and row["cuda"] > 0 for row in compared)
    profiles = " ".join(row["note"] for row in rows if row["stage"] == "1,000 vertices")
    assert [name for name in program.KERNELS if f" {name} " not in profiles] == []
    assert all(
        row["cpu"] and row["cuda"] and "idled" in row["note"] for row in rows if row["stage"] == "answers"
    )
    assert page.read_text().count("\n## ") == len(schedule.WEIGHTS)


@pytest.mark.slow
def test_a_broken_kernel_is_named_and_the_other_stages_report(check, tmp_path):
    stages = "versions", "self-test", "kernels", "1,000 vertices"
    status, found = check("--output", page := tmp_path / "check.md", stages=stages, old=COUNTING)
    failed = [row for row in found["benchmark"] if row["failed"]]
    assert (status, found["backends"]["cuda"]["is_wrong"]) == (1, True)
    assert [(row["stage"], row["same"]) for row in failed] == [("self-test", False), ("kernels", False)]
    assert "in every failure: mark_seeds, spread_parents, count_tipping." in page.read_text()
    assert all(row["cuda"] for row in found["benchmark"] if row["stage"] == "1,000 vertices")


def test_a_hang_or_a_crash_is_named_and_loses_only_the_rest_of_its_stage(monkeypatch):
    def status_of(order, seconds, errors, cache):
        name, *_, news = json.loads(order)
        lines = [["row", 0, Row("first")], ["begun", 0, Row("second", "try_moves")]]
        with open(news, "w") as file:
            file.write("".join(f"{json.dumps(line)}\n" for line in lines[: 1 + (name in endings)]) + '["ro')
        errors.write_text("Segmentation fault")
        return endings.get(name, 0)

    endings = {"self-test": None, "kernels": -11}
    monkeypatch.setattr(schedule, "_status_of", status_of)
    stages = dict(schedule.Check(300, True).stages())
    assert [rows[0].work for rows in stages.values()] == ["first"] * len(schedule.WEIGHTS)
    hung, crashed = (row for rows in stages.values() for row in rows if row.failed)
    assert (hung.stage, hung.kernels, hung.note[:7]) == ("self-test", "try_moves", "It hung")
    assert "status -11" in (text := table("kernels", [crashed]))
    assert "```text" in text


def test_a_process_that_never_ends_is_ended(monkeypatch, tmp_path):
    monkeypatch.setattr(schedule, "PROGRAM", "import threading; threading.Event().wait()")
    assert schedule._status_of("", 0.5, tmp_path / "errors", tmp_path) is None


@pytest.mark.parametrize("seconds", [1, 300, 3000])
def test_stages_that_take_all_their_time_fit_the_limit(monkeypatch, seconds):
    def status_of(order, allowed, *_):
        clock.append(clock[-1] + allowed)
        return 0

    clock = [0.0]
    monkeypatch.setattr(schedule, "time", type("Clock", (), {"time": lambda: clock[-1]}))
    monkeypatch.setattr(schedule, "_status_of", status_of)
    rows = [row for _, own in schedule.Check(seconds, True).stages() for row in own]
    assert clock[-1] <= seconds + schedule.COMPILING_SECONDS + 1e-6
    assert any(row.failed for row in rows) == (seconds == 1)  # The GPU is then not proven.


@pytest.mark.slow
def test_without_a_gpu_the_cpu_is_timed(check):
    status, found = check(stages=("versions", "kernels"), devices=0)
    rows = [row for row in found["benchmark"] if row["stage"] == "kernels"]
    assert (status, {(row["cpu"] > 0, row["cuda"], row["same"]) for row in rows}) == (0, {(True, None, None)})


def test_a_gpu_must_work_if_it_is_asked_for(emulated_gpu, doctor):
    assert doctor("--backend", "cuda")[0] == 0
    emulated_gpu.devices = 0
    assert [doctor("--backend", name)[0] for name in ("auto", "cpu", "cuda")] == [0, 0, 1]


def test_a_wrong_answer_is_a_failure_even_if_no_gpu_is_asked_for(emulated_gpu, doctor, monkeypatch):
    monkeypatch.setattr("dltm_gpu.search.messages.cuda.CudaMessenger.beliefs", lambda *_: np.zeros(1))
    status, text = doctor()
    assert (status, "pass_messages" in text) == (1, True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--time", 5], "Add --benchmark"),
        (["--benchmark", "--time", 0], "above 0"),
        (["--benchmark", "--output", "check.csv"], ".md"),
        (["--benchmark", "--output", "nowhere/check.md"], "no folder"),
        (["--backend", "gpu"], "cuda"),
    ],
)
def test_bad_flags_are_refused_at_once(doctor, flags, words):
    status, text = doctor(*flags)
    assert (status, words in text) == (2, True)
