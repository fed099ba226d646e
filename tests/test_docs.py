"""Runs the `python` and `sh` blocks of each page, in order, in a folder that holds a copy of examples/."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)


def examples(text):
    blocks = FENCE.findall(text)
    return [(language, textwrap.dedent(code)) for language, code in blocks if language in ("python", "sh")]


def run_examples(text):
    names = {"__name__": "__main__"}
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    for language, code in examples(text):
        if language == "python":
            exec(code, names)
        else:
            shell = ["bash", "-e", "-o", "pipefail", "-c", code]
            subprocess.run(shell, env=os.environ | {"PATH": path}, stdin=subprocess.DEVNULL, check=True)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if examples(page.read_text("utf-8"))],
    ids=lambda page: str(page.relative_to(ROOT)),
)
@pytest.mark.slow
def test_examples_run(page, tmp_path, monkeypatch):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    run_examples(page.read_text("utf-8"))
    pyplot.close("all")


@pytest.mark.slow
def test_the_examples_in_r_run(tmp_path):
    if not shutil.which("Rscript"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("R is not installed.")
    blocks = FENCE.findall((ROOT / "docs/guides/r.md").read_text("utf-8"))
    (tmp_path / "page.R").write_text("\n".join(code for language, code in blocks if language == "r"))
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
    subprocess.run(["Rscript", "page.R"], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "plan.html").exists()


def test_a_broken_example_fails():
    with pytest.raises(subprocess.CalledProcessError):
        run_examples("```text\nx\n```\n\n```sh\nfalse | cat\ntrue\n```\n")
    with pytest.raises(ZeroDivisionError):
        run_examples("```python\nzero = 0\n```\n\n```python\n1 / zero\n```\n")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files(page):
    prose = FENCE.sub("", page.read_text("utf-8"))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
