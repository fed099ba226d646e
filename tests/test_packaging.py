import json
import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def test_the_wheel_solves_from_another_folder_where_no_cache_can_be_written(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site := tmp_path / "site")
    package = site / "dltm_gpu"
    assert {file.name for file in (package / "kernels").iterdir()} == {*os.listdir(ROOT / "kernels")}
    assert (package / "py.typed").exists()

    # A file in a folder's place stops even root from writing there.
    for folder in [path for path in (package, *package.rglob("*")) if path.is_dir()]:
        (folder / "__pycache__").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(wheel))
    program = f"import dltm_gpu.cli as cli; assert cli.__file__.startswith({str(site)!r}); cli.main()"
    arguments = ["solve", ROOT / "examples/network.dltm", "--k", "50", "--mutations", "2000", "--json"]
    arguments += ["--algorithm", "wea"]  # It has little to compile.
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments],
        cwd=tmp_path,
        env=os.environ | nowhere | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["size"] == 50
    assert "Compiling" in done.stderr


@pytest.mark.parametrize(("platform", "admitted"), [("darwin", False), ("linux", True)])
def test_the_pair_that_deadlocks_on_macos_is_not_installed_there(platform, admitted):
    listed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    applying = [
        each for each in listed if not each.marker or each.marker.evaluate({"sys_platform": platform})
    ]
    pair = {"ortools": "9.15.6755", "pyarrow": "24.0.0"}
    assert all(pair[each.name] in each.specifier for each in applying if each.name in pair) == admitted


@pytest.mark.parametrize(("machine", "admitted"), [("x86_64", False), ("arm64", True)])
def test_an_intel_mac_gets_a_numba_that_has_wheels_for_it(machine, admitted):
    listed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    mac = {"sys_platform": "darwin", "platform_machine": machine}
    limits = [
        each.specifier
        for each in listed
        if each.name == "numba" and (not each.marker or each.marker.evaluate(mac))
    ]
    assert [all(version in own for own in limits) for version in ("0.62.1", "0.63.0")] == [True, admitted]
