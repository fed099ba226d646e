import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "dltm_gpu"


@pytest.fixture
def clone(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "dltm_gpu", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    return tmp_path


def test_the_top_holds_only_entry_points():
    assert {path.name for path in PACKAGE.glob("*.py")} == {"__init__.py", "__main__.py", "plots.py"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "imported"),
    [
        ("model/graph.py", "dltm_gpu.search.run"),
        ("model/graph.py", "dltm_gpu.model.problem"),
        ("base/memory.py", "dltm_gpu"),
    ],
)
def test_an_import_upward_or_in_a_circle_fails_the_lint(clone, module, imported):
    with open(clone / "dltm_gpu" / module, "a") as file:
        file.write(f"def late():\n    import {imported}\n")
    linter = Path(sysconfig.get_path("scripts"), "lint-imports")
    done = subprocess.run([linter, "--no-cache"], cwd=clone, capture_output=True, text=True)
    assert done.returncode == 1
    assert "BROKEN" in done.stdout


@pytest.mark.slow
def test_a_change_to_a_function_in_another_folder_reaches_its_cached_caller(clone):
    def write(module, imports, decorator, name, value):
        head = f"from dltm_gpu.base.jit import {decorator}\n{imports}\n"
        (clone / "dltm_gpu" / module).write_text(f"{head}@{decorator}\ndef {name}():\n    return {value}\n")

    def answer():
        program = "from dltm_gpu.search.outer import outer; print(outer(), len(outer.stats.cache_hits))"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(clone / "cache")}
        return subprocess.check_output(
            [sys.executable, "-B", "-c", program], cwd=clone, env=environment
        ).split()

    write("search/outer.py", "from dltm_gpu.model.middle import middle", "compiled", "outer", "middle()")
    write("model/middle.py", "from dltm_gpu.base import inner", "helper", "middle", "inner.inner()")
    write("base/inner.py", "", "helper", "inner", 1)
    assert [answer(), answer()] == [[b"1", b"0"], [b"1", b"1"]]
    write("base/inner.py", "", "helper", "inner", 2)
    assert answer() == [b"2", b"0"]
