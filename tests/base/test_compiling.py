"""Whatever happens to the cache, a run compiles again and goes on."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from dltm_gpu.base.jit import compiled
from dltm_gpu.solving import compiling as processes


def double(number):
    return 2 * number


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path


def is_loaded():
    function = compiled(double)
    assert function(21) == 42
    return bool(function.stats.cache_hits)


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[:-9], lambda data: data[:500] + bytes(500) + data[1000:]],
    ids=["empty", "cut", "zeroed"],
)
def test_a_damaged_file_is_made_again(cache, damage):
    assert [is_loaded(), is_loaded()] == [False, True]
    [file] = cache.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [is_loaded(), is_loaded()] == [False, True]


def test_an_unwritable_root_has_no_stand_in(cache):
    (cache / "dltm-gpu").touch()
    assert [is_loaded(), is_loaded()] == [False, False]
    assert not [*Path(__file__).parent.rglob("*.nb?")]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on a file's size")
def test_a_full_disk_leaves_nothing_behind(cache):
    program = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99))\n"
    program += "from tests.base.test_compiling import is_loaded; assert not is_loaded() and not is_loaded()"
    subprocess.run([sys.executable, "-B", "-c", program], check=True, cwd=Path(__file__).parents[2])
    assert not [path for path in cache.rglob("*") if path.is_file()]


def wait_for_another_process(folder):
    is_loaded()
    while not (folder / "begun").exists():
        pass


def note_the_process(folder, parent, dies):
    (folder / "begun").touch()
    if dies and os.getpid() != parent:
        os._exit(1)
    (folder / f"{os.getpid()}.pid").touch()


@pytest.mark.slow
@pytest.mark.parametrize("dies", [False, True])
def test_a_part_goes_to_another_process_and_then_runs_here(cache, monkeypatch, dies):
    monkeypatch.setattr(processes, "usable_cores", lambda: 2)
    shares = []
    warm_up = processes.WarmUp(2, shares.append)
    warm_up.run(
        [partial(wait_for_another_process, cache), partial(note_the_process, cache, os.getpid(), dies), int]
    )
    warm_up.close()
    assert len([*cache.glob("*.pid")]) == 2 - dies
    assert (cache / f"{os.getpid()}.pid").exists()
    assert shares == sorted(shares) != []


def test_nothing_is_started_when_all_is_cached(cache, monkeypatch):
    monkeypatch.setattr(processes, "WorkerProcess", pytest.fail)
    is_loaded()
    processes.WarmUp(2, pytest.fail).run([partial(is_loaded), partial(double, 1), partial(double, 2)])


def test_without_numbas_private_parts_its_stock_pipeline_gives_the_same_counts():
    program = """
import sys
sys.modules["dltm_gpu.base.compiling.pipeline"] = None
import numpy as np, dltm_gpu as dltm
from dltm_gpu.base import jit
network, sets = dltm.generate(vertices=60, thresholds=0.3), np.random.default_rng(0).random((70, 60)) < 0.05
counts = [list(dltm.evaluate(network, sets, backend=name)) for name in ("cpu", "numpy")]
print(jit.pipeline, counts[0] == counts[1], len(set(counts[0])) > 3)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.split() == ["None", "True", "True"], done.stderr


def test_a_switched_off_compiler_is_a_clear_error():
    program = "import dltm_gpu as d; d.solve(d.generate(vertices=100), k=3, time=0.1, backend='cpu')"
    settings = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", program], env=settings, capture_output=True, text=True)
    assert "BackendError: NUMBA_DISABLE_JIT is set" in done.stderr
