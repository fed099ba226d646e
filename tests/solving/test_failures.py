"""No failure in mid-search costs the answer."""

import json

import pytest

import dltm_gpu as dltm
from dltm_gpu.cli import main
from dltm_gpu.devices.diagnosis import open_device
from dltm_gpu.present.dltm_file import write_dltm
from dltm_gpu.search.run import Run
from tests.networks import active
from tests.search.problems import medium_network


@pytest.fixture
def failing_gpu(emulated_gpu, monkeypatch):
    """It passes its test, and fails after forty more launches."""
    open_device()
    emulated_gpu.fail_after(40, device=0)


def solve_by_command(folder, *flags):
    write_dltm(medium_network()._instance, folder / "network.dltm")
    with pytest.raises(SystemExit) as stop:
        main(["solve", f"{folder}/network.dltm", "--k", "20", "--output", f"{folder}/answer.json", *flags])
    return stop.value.code, json.loads((folder / "answer.json").read_text())


def test_a_gpu_that_fails_costs_a_notice(failing_gpu, tmp_path, capsys):
    status, answer = solve_by_command(tmp_path, "--mutations", "12000", "--batch", "32", "--threads", "1")
    assert (status, answer["stopped"], answer["backend"]) == (0, "mutations", "cpu")
    assert answer["active"] == active(medium_network(), answer["seeds"])
    assert capsys.readouterr().err.count("The GPU was dropped") == 1


def test_the_cpu_finishes_the_very_same_search(failing_gpu):
    options = {"k": 20, "algorithm": "wea", "batch": 32, "mutations": 2000, "rng": 1}
    result = dltm.solve(medium_network(), backend="cuda", **options)
    assert "CUDA_ERROR 700" in result.notices[0]
    assert result.seeds == dltm.solve(medium_network(), backend="cpu", **options).seeds


@pytest.mark.parametrize("algorithm", ["auto", "batch", "wea", "exact"])
def test_a_search_that_fails_delivers_its_best_answer(algorithm, tmp_path, monkeypatch):
    dltm.solve(medium_network(), k=20, algorithm=algorithm, mutations=1)  # The rehearsal is to succeed.
    spend = Run.spend

    def spend_or_fail(self, mutations, evaluations):
        if self.mutations:
            raise MemoryError("no room")
        spend(self, mutations, evaluations)

    monkeypatch.delenv("DLTM_DEBUG")
    monkeypatch.setattr(Run, "spend", spend_or_fail)
    status, answer = solve_by_command(tmp_path, "--algorithm", algorithm, "--mutations", "100000")
    assert (status, answer["stopped"], answer["size"]) == (1, "failed", 20)
    assert "MemoryError: no room" in answer["notices"][-1]
