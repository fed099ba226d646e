"""The experiment's folder: experiment.json says what is run, and runs.jsonl gains a line for each run."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from dltm_gpu import __version__
from dltm_gpu.errors import DltmError, InputError
from dltm_gpu.experiment.plan import Plan
from dltm_gpu.experiment.runs import Key, Record
from dltm_gpu.files import atomic_write

FORMAT_VERSION = 1
MANIFEST, JOURNAL = "experiment.json", "runs.jsonl"
OUTPUTS = ("runs.csv", "tables.md", "tables.tex", "report.html")


class Store:
    def __init__(self, journal: BinaryIO, records: dict[Key, Record], made_with: str) -> None:
        self._journal = journal
        self.records = records
        """Without their seeds, which stay on disk."""
        self.made_with = made_with
        """The version of dltm-gpu that began the experiment."""

    def add(self, record: Record) -> None:
        line = memoryview(json.dumps(vars(record), separators=(",", ":")).encode() + b"\n")
        try:
            while line:
                line = line[self._journal.write(line) :]
            os.fsync(self._journal.fileno())
        except OSError as error:
            raise DltmError(
                f"Cannot write {self._journal.name}: {error.strerror}. Once it can be written, "
                "the same command goes on from the last stored run."
            ) from None
        self.records[record.key] = replace(record, seeds=[])


@contextmanager
def open_store(folder: Path, plan: Plan, digests: dict[str, str]) -> Iterator[Store]:
    """Begin an experiment in `folder`, or go on with the one that the same plan began there."""
    cells = _cells(plan, digests)
    manifest = folder / MANIFEST
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not manifest.exists():
            _check_unused(folder)
        journal = open(folder / JOURNAL, "a+b", buffering=0)  # noqa: SIM115
    except OSError as error:
        raise InputError(f"Cannot use {folder} as a folder: {error.strerror}. Give another --out.") from None
    with journal:
        _lock(journal, folder)
        stored = _read_manifest(manifest) if manifest.exists() else None
        if (
            stored is None or not os.fstat(journal.fileno()).st_size
        ):  # With no run stored, any plan may begin.
            with atomic_write(manifest) as file:
                head = {"format_version": FORMAT_VERSION, "made_with": __version__, "cells": cells}
                file.write(json.dumps(head, indent=1).encode() + b"\n")
            stored = _read_manifest(manifest)
        if difference := _difference(stored["cells"], cells):
            raise InputError(
                f"{folder} was made by a different plan: {difference}. "
                "Give another --out, or restore the plan."
            )
        yield Store(journal, _read_journal(journal), stored["made_with"])


def _cells(plan: Plan, digests: dict[str, str]) -> list[dict[str, Any]]:
    """All that decides the runs. Titles, reference figures and the places of files do not."""
    return [
        {
            "instance": cell.instance,
            "name": cell.algorithm,
            "network": digests[cell.instance],
            "runs": cell.runs,
            **{key: value for key, value in vars(cell.options).items() if value is not None},
            "rng": plan.rng,
        }
        for cell in plan.cells
    ]


def _check_unused(folder: Path) -> None:
    for name in (JOURNAL, *OUTPUTS):
        if (folder / name).exists() and (folder / name).stat().st_size:
            raise InputError(
                f"{folder} holds a {name} but no {MANIFEST}, and it would be overwritten. Give another --out."
            )


def _lock(journal: BinaryIO, folder: Path) -> None:
    if sys.platform == "win32":
        return
    import fcntl

    try:
        fcntl.flock(journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"Another bench is running in {folder}. Wait for it, or give another --out."
        ) from None
    except OSError:  # Some cluster file systems have no locks.
        pass


def _read_manifest(path: Path) -> dict[str, Any]:
    try:
        stored = json.loads(path.read_bytes())
        if (version := stored["format_version"]) <= FORMAT_VERSION:
            return {"made_with": stored["made_with"], "cells": _by_name(stored["cells"])}
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged, or is not an experiment's. Give another --out.") from None
    raise InputError(f"{path} has format {version}, from a newer dltm-gpu. Upgrade, or give another --out.")


def _by_name(cells: list[dict[str, Any]]) -> dict[str, dict[str, Any]]:
    return {f"{cell['name']!r} on {cell['instance']!r}": cell for cell in cells}


def _difference(stored: dict[str, dict[str, Any]], cells: list[dict[str, Any]]) -> str | None:
    planned = _by_name(cells)
    for name in stored | planned:
        if name not in stored or name not in planned:
            return f"only {'that' if name in stored else 'this'} one has {name}"
        then, now = stored[name], planned[name]
        if then.get("network") != now["network"]:
            return f"the network of {now['instance']!r} has changed"
        for key in then | now:
            if then.get(key) != now.get(key):
                return f"{name} had {key} {then.get(key, 'unset')}, and now has {now.get(key, 'none')}"
    return None


def _read_journal(journal: BinaryIO) -> dict[Key, Record]:
    """The last record of each run. A line that a kill cut short is removed."""
    records, whole = {}, 0
    with open(journal.name, "rb") as lines:
        for number, line in enumerate(lines, 1):
            if not line.endswith(b"\n"):
                journal.truncate(whole)
                break
            whole += len(line)
            try:
                record = Record(**json.loads(line) | {"seeds": []})
                records[record.key] = record
            except (ValueError, TypeError):
                raise InputError(
                    f"{journal.name}, line {number}, is damaged. Delete that line, and its run is made again."
                ) from None
    return records
