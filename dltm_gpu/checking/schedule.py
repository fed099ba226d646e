"""Running the stages within the time, and the tables of what they find.

A stage that hangs or crashes is ended, and keeps the rows that it had.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from dltm_gpu.base.wording import option

WEIGHTS = {
    "versions": 6,
    "compiling": 0,
    "self-test": 4,
    "kernels": 8,
    "1,000 vertices": 1,
    "30,000 vertices": 2,
    "1,000,000 vertices": 6,
    "answers": 8,
    "emergencies": 2,
}
"""Of the time that is left, a stage gets its weight's share among those to come. Compiling is apart."""
PROOFS = "versions", "compiling", "self-test", "kernels"
"""These may take most of what is left, since a GPU is not proven without them."""
MOST_OF_IT, PLANNED_SHARE = 0.8, 0.75
LEAST_SECONDS, USEFUL_SECONDS = 2, 8
"""A process takes about the first to start. If time is short, stages get the second or nothing."""
COMPILING_SECONDS, STUCK_SECONDS = 900, 20
PROGRAM = "from dltm_gpu.checking.stages import serve; serve()"
NO_TIME = "There was no time for this."


class Row(NamedTuple):
    work: str
    kernels: str = ""
    cpu: float | str | None = None
    cuda: float | str | None = None
    same: bool | None = None
    unit: str = ""
    """Of the two figures. "s" is shown in milliseconds."""
    note: str = ""
    failed: bool = False
    stage: str = ""


class Check:
    def __init__(self, seconds: float, wants_gpu: bool) -> None:
        self._until, self.has_gpu = time.time() + seconds, wants_gpu
        self.diagnosis: dict[str, Any] = {"detail": "The check of the GPU did not end.", "fix": None}
        self.diagnosis |= {"works": False, "is_wrong": False}

    def stages(self) -> Iterator[tuple[str, list[Row]]]:
        weights = sum(WEIGHTS.values())
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            for stage, weight in WEIGHTS.items():
                since = time.time()
                left = self._until - since
                seconds = left * (MOST_OF_IT if stage in PROOFS else weight / weights)
                seconds = min(max(seconds, USEFUL_SECONDS), left)
                rows = self._run(stage, seconds if weight else COMPILING_SECONDS, Path(folder))
                self._until += 0 if weight else time.time() - since
                weights -= weight
                yield stage, [self._judged(row._replace(stage=stage)) for row in rows]

    def _judged(self, row: Row) -> Row:
        if row.note != NO_TIME:
            return row
        note = f"{NO_TIME} Give more {option('time')}."
        return row._replace(note=note, failed=self.has_gpu and row.stage in PROOFS)

    def _run(self, stage: str, seconds: float, folder: Path) -> list[Row]:
        if seconds < LEAST_SECONDS:
            return [Row("The whole stage", note=NO_TIME)]
        news, errors = folder / f"{stage}.json", folder / f"{stage}.txt"
        order = json.dumps([stage, time.time() + PLANNED_SHARE * seconds, self.has_gpu, str(news)])
        news.touch()
        status = _status_of(order, seconds, errors, folder)
        rows, begun, since = list[Row](), Row("Starting"), time.time()
        for line in news.read_text().split("\n")[:-1]:
            kind, when, content = json.loads(line)
            if kind == "row":
                rows.append(Row(*content))
                begun, since = Row("The rest of the stage"), when
            elif kind == "begun":
                begun, since = Row(*content), when
            else:
                self.diagnosis = content
                self.has_gpu = content["works"] or stage != "versions"
        if status is None and self.has_gpu and (waited := time.time() - since) > min(STUCK_SECONDS, seconds):
            return [*rows, begun._replace(note=f"It hung, and was ended after {waited:.0f} s.", failed=True)]
        if status:
            note = f"Its process ended with status {status}.\n{errors.read_text(errors='replace')[-2000:]}"
            return [*rows, begun._replace(note=note.strip(), failed=True)]
        return rows if status == 0 else [*rows, begun._replace(note=NO_TIME)]


def _status_of(order: str, seconds: float, errors: Path, cache: Path) -> int | None:
    """None if it had to be ended. A cache of its own has the kernels compiled anew, and with a log."""
    program = f"import sys; sys.path[:] = {list(map(str, sys.path))!r}; {PROGRAM}"
    with errors.open("wb") as output:
        process = subprocess.Popen(
            [sys.executable, "-c", program, order],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env=os.environ | {"CUPY_CACHE_DIR": str(cache)},
        )
    try:
        return process.wait(seconds - 0.2)
    except subprocess.TimeoutExpired:
        return None
    finally:
        process.kill()
        with suppress(subprocess.TimeoutExpired):  # One that is stuck in the driver may never end.
            process.wait(0.2)


def table(stage: str, rows: Sequence[Row]) -> str:
    """In Markdown. A note of several lines, such as a compiler's log, stands below it."""
    lines = [f"## {stage.capitalize()}", "", "| Work | Kernels | CPU | GPU | Same results | Note |"]
    lines.append("| --- | --- | ---: | ---: | --- | --- |")
    for row in rows:
        note = "FAILED. " * row.failed + row.note.partition("\n")[0]
        same = {None: "", True: "yes", False: "NO"}[row.same]
        cells = row.work, row.kernels, _figure(row.cpu, row.unit), _figure(row.cuda, row.unit), same, note
        lines.append(f"| {' | '.join(cell.replace('|', '/').strip() or '-' for cell in cells)} |")
    lines += [f"\n```text\n{row.note}\n```" for row in rows if "\n" in row.note]
    return "\n".join(lines) + "\n"


def verdict(rows: Sequence[Row], has_gpu: bool) -> str:
    failed = [row for row in rows if row.failed]
    if not failed:
        return "Nothing failed." if has_gpu else "No GPU was checked. Nothing failed on the CPU."
    text = f"Failed: {', '.join(dict.fromkeys(row.stage for row in failed))}."
    named = [row.kernels.split(", ") for row in failed if row.kernels]
    if not named:
        return text
    if shared := [kernel for kernel in named[0] if all(kernel in own for own in named)]:
        return f"{text} The kernels in every failure: {', '.join(shared)}."
    return f"{text} Their kernels: {', '.join(dict.fromkeys(kernel for own in named for kernel in own))}."


def _figure(value: float | str | None, unit: str) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if unit == "s":
        return f"{1000 * value:,.2f} ms"
    return f"{100 * value:.1f} %" if unit == "share" else f"{value:,.0f} {unit}"
