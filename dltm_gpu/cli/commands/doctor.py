"""`dltm-gpu doctor`."""

import math
import platform
from contextlib import closing
from functools import partial
from typing import Any

from typer import Exit

from dltm_gpu.backends import BACKENDS
from dltm_gpu.base.checks import check_choice
from dltm_gpu.base.cores import usable_cores
from dltm_gpu.base.errors import InputError
from dltm_gpu.base.files import atomic_write, cache_root, can_be_written
from dltm_gpu.base.version import RESULT_VERSION, __version__
from dltm_gpu.base.wording import counted
from dltm_gpu.checking.schedule import Check, Row, table, verdict
from dltm_gpu.cli import terminal
from dltm_gpu.cli.delivery import JSON
from dltm_gpu.cli.help import flag, switch
from dltm_gpu.cli.paths import check_outputs
from dltm_gpu.present.text import json_text

DEFAULT_SECONDS = 300
_NOT_TRIED: dict[str, Any] = {"works": False, "detail": "it was not tried", "fix": None}
_LIBRARIES = ("numpy", "scipy", "numba")
_REINSTALL = "Install dltm-gpu again in a new virtual environment: pip install . in its clone."
_PURPOSES = {"cuda": "", "cpu": "compiled for this processor", "numpy": "the slow, plain reference"}


def doctor(
    json: bool = JSON,
    benchmark: bool = switch("--benchmark", "Compare and time the CPU and the GPU, in stages."),
    compile: bool = switch("--compile", "Compile all searches now, so that no later run waits for that."),
    backend: str = flag(
        "NAME", "With cuda, a GPU must work. With cpu or numpy, none is tried.", default="auto"
    ),
    output: str | None = flag("FILE.md", "Write the benchmark's tables, each as its stage ends."),
    time: float | None = flag("SECONDS", "For the benchmark, compiling aside. The default is 300."),
) -> None:
    """Try each backend, and say how to fix those that fail.

    Exits with 1 if cpu or numpy fails, or a GPU gives a wrong answer or fails the benchmark. Having no GPU
    is a failure only with --backend cuda.
    """
    _check_flags(benchmark, backend, output, time)
    facts: dict[str, Any] = {"cache": _compile()} if compile else {}
    versions = {"dltm-gpu": __version__, "python": platform.python_version()}
    versions |= {name: _installed_version(name) for name in _LIBRARIES}
    system, cores = f"{platform.system()} {platform.machine()}", usable_cores()
    lines = [", ".join(map(" ".join, versions.items())), f"{system}, {counted(cores, 'usable core')}", ""]
    backends, check = {"cuda": _NOT_TRIED}, Check(time or DEFAULT_SECONDS, backend in ("auto", "cuda"))
    with terminal.activity("Running a small case on each backend"):
        # A GPU that hangs must not take the benchmark with it, so there the stages try it.
        tries_gpu = check.has_gpu and not benchmark
        backends |= {name: _examine(name) for name in _PURPOSES if name != "cuda" or tries_gpu}
    has_failed = not (backends["cpu"]["works"] and backends["numpy"]["works"])
    if benchmark and not has_failed:
        rows, tables = _benchmark(check, output, lines)
        facts["benchmark"], has_failed = [row._asdict() for row in rows], any(row.failed for row in rows)
        backends["cuda"] = check.diagnosis if backend in ("auto", "cuda") else _NOT_TRIED
        lines = [*tables, "", *lines]
    gpu = backends["cuda"]
    if json:
        facts |= {"versions": versions, "system": system, "cores": cores, "backends": backends}
        terminal.show(json_text({"format_version": RESULT_VERSION, **facts}))
    else:
        for name, found in backends.items():
            state = "works" if found["works"] else "was left out" if found is _NOT_TRIED else "does not work"
            lines.append(f"{name:<6} {state}: {found['detail']}")
            lines += [f"{'':<6} To fix it: {found['fix']}"] * bool(found["fix"])
        if gpu is not _NOT_TRIED:
            lines += ["", f"--backend auto chooses {'cuda' if gpu['works'] else 'cpu'}."]
        lines += [f"All searches are compiled, in {facts.get('cache')}."] * compile
        terminal.show("\n".join(lines))
    if has_failed or gpu.get("is_wrong") or (backend == "cuda" and not gpu["works"]):
        raise Exit(1)


def _check_flags(benchmark: bool, backend: str, output: str | None, time: float | None) -> None:
    check_choice("backend", backend, BACKENDS)
    if not benchmark and (output, time) != (None, None):
        raise InputError("--output and --time are for the benchmark. Add --benchmark, or leave them out.")
    if time is not None and not 0 < time < math.inf:
        raise InputError(f"--time must be a number of seconds above 0, not {time:g}.")
    if output is not None and not output.lower().endswith(".md"):
        raise InputError(f"--output writes Markdown, so {output} must end in .md. For JSON, use --json.")
    check_outputs([output] if output else [], [])


def _benchmark(check: Check, output: str | None, heading: list[str]) -> tuple[list[Row], list[str]]:
    rows, tables = list[Row](), list[str]()

    def add(text: str) -> None:
        tables.append(text)
        if output:
            with atomic_write(output) as file:
                file.write("\n".join(["# dltm-gpu doctor", "", *heading, *tables, ""]).encode())

    with terminal.activity("Running the benchmark") as update:
        for stage, found in check.stages():
            rows += found
            update(description=f"Running the benchmark. Done: {stage}")
            if found:
                add(table(stage, found))
    add(verdict(rows, check.has_gpu))
    return rows, tables


def _compile() -> str:
    """Returns where the machine code is."""
    from dltm_gpu.questions.compare import centralities
    from dltm_gpu.questions.offers import ordering
    from dltm_gpu.questions.protect.solver import warm_up_parts
    from dltm_gpu.solving.compiling import WarmUp
    from dltm_gpu.solving.warm_up import all_parts

    if not can_be_written():
        raise InputError(f"Cannot write to {cache_root()}. Set NUMBA_CACHE_DIR to a writable folder.")
    with (
        terminal.activity("Compiling") as update,
        closing(WarmUp(usable_cores(), lambda done: update(total=1, completed=done))) as warm_up,
    ):
        of_offers = partial(ordering.warm_up, True)
        warm_up.run([*warm_up_parts(False, False), of_offers, centralities.warm_up, *all_parts()])
    return str(cache_root())


def _examine(name: str) -> dict[str, Any]:
    detail = _PURPOSES[name]
    try:
        if name == "cuda":
            from dltm_gpu.devices.diagnosis import diagnose

            diagnosis = diagnose()
            detail = diagnosis.detail
            if not diagnosis.works:
                return diagnosis._asdict()
        if _counts_a_path(name):
            return {"works": True, "detail": detail, "fix": None}
        return {"works": False, "detail": "it miscounted a small case", "fix": _REINSTALL, "is_wrong": True}
    except Exception as error:  # Whatever is broken is this command's finding.
        detail = f"{type(error).__name__}: {error}"
    return {"works": False, "detail": detail, "fix": _REINSTALL}


def _counts_a_path(name: str, n: int = 70) -> bool:
    """On a one-way path, each vertex alone activates itself and all after it."""
    from dltm_gpu.backends.protocol import batch_of
    from dltm_gpu.devices.opening import open_backend
    from dltm_gpu.model.graph import graph_from_arcs

    path = graph_from_arcs(range(n - 1), range(1, n), [1] * (n - 1), [1] * n)
    with closing(open_backend(name, path, usable_cores())) as backend:
        counts = backend.spread(batch_of([], [[vertex] for vertex in range(n)]))
    return counts.tolist() == list(range(n, 0, -1))


def _installed_version(name: str) -> str:
    from importlib import metadata

    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "missing"
