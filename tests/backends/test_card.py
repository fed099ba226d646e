"""Whole runs on a real GPU. The same tests run in the emulator, on a smaller network."""

import subprocess
import sys
from pathlib import Path

import pytest

import dltm_gpu as dltm
from dltm_gpu.devices.diagnosis import device_count, diagnose
from tests.backends.cuda_variants import GPUS
from tests.networks import active

pytestmark = pytest.mark.slow


@pytest.fixture(params=GPUS)
def network(request):
    if request.param == "emulated":
        request.getfixturevalue("emulated_gpu").processors = 1
    return dltm.generate(vertices=80 if request.param == "emulated" else 5000, degree=6, thresholds=0.6)


def test_it_passes_its_self_test(network):
    assert diagnose().works


@pytest.mark.parametrize("goal", [{"k": 8}, {"coverage": 0.75}, {"k": 8, "uncertainty": 0.1}], ids=str)
@pytest.mark.parametrize("algorithm", ["auto", "batch"])
def test_a_timed_run_ends_in_a_true_answer(network, goal, algorithm):
    result = dltm.solve(
        network,
        **goal,
        algorithm=algorithm,
        backend="cuda",
        time=1,
        threads=1,
        samples=goal.get("uncertainty") and 8,
    )
    assert (result.backend, result.active) == ("cuda", active(network, result.seeds))
    assert result.stopped in ("time", "optimal")


@pytest.mark.parametrize("algorithm", ["wea", "batch", "messages"])
def test_a_counted_run_repeats_on_the_cpu(network, algorithm):
    keywords = {"k": 8, "algorithm": algorithm, "mutations": 10 * network.vertices, "rng": 3}
    on_the_gpu, on_the_cpu = (dltm.solve(network, **keywords, backend=own) for own in ("cuda", "cpu"))
    assert (on_the_gpu.backend, on_the_gpu.seeds) == ("cuda", on_the_cpu.seeds)


@pytest.mark.skipif(device_count(), reason="there is a GPU")
@pytest.mark.parametrize("flags", [["--card"], ["-m", "card"]], ids=" ".join)
def test_asking_for_a_card_fails_without_one(flags):
    command = [sys.executable, "-m", "pytest", __file__, *flags]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert (done.returncode, "real GPU cannot run" in done.stdout + done.stderr) == (1, True)
