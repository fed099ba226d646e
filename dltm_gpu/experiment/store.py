"""The experiment's folder: experiment.json says what is run, and runs.jsonl gains a line for each run."""

import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from dltm_gpu.base.errors import DltmError, InputError
from dltm_gpu.base.files import atomic_write
from dltm_gpu.base.version import __version__
from dltm_gpu.experiment.plan import Plan, settled_batch
from dltm_gpu.experiment.runs import Key, Record
from dltm_gpu.questions.protect.options import ProtectOptions

FORMAT_VERSION = 2
MANIFEST, JOURNAL = "experiment.json", "runs.jsonl"
OUTPUTS = ("runs.csv", "tables.md", "tables.tex", "report.html")
_ON_DISK: dict[str, Any] = {"seeds": [], "groups": None, "substitutes": None, "incentives": None}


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
        self.records[record.key] = replace(record, **_ON_DISK)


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
        # With no run stored, any plan may begin.
        if stored is None or not os.fstat(journal.fileno()).st_size:
            _write_manifest(manifest, __version__, cells)
            stored = _read_manifest(manifest)
        if difference := _difference(stored["cells"], cells):
            raise InputError(
                f"{folder} was made by a different plan: {difference}. "
                "Give another --out, or restore the plan."
            )
        store = Store(journal, _read_journal(journal), stored["made_with"])
        if stored["format_version"] < FORMAT_VERSION:
            _write_manifest(manifest, store.made_with, cells)
        yield store


def _write_manifest(path: Path, made_with: str, cells: list[dict[str, Any]]) -> None:
    with atomic_write(path) as file:
        head = {"format_version": FORMAT_VERSION, "made_with": made_with, "cells": cells}
        file.write(json.dumps(head, indent=1).encode() + b"\n")


def _cells(plan: Plan, digests: dict[str, str]) -> list[dict[str, Any]]:
    """All that decides the runs. Titles, reference figures and the places of files do not."""
    return [
        {
            "instance": cell.instance,
            "name": cell.algorithm,
            "network": digests[cell.instance],
            "runs": cell.runs,
            **{key: value for key, value in cell.options.keywords().items() if value is not None},
            **({"k": "a table"} if cell.options.has_table else {}),  # The digest has its numbers.
            **({"protect": True} if isinstance(cell.options, ProtectOptions) else {}),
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
    try:
        if sys.platform == "win32":
            import msvcrt

            # Windows bars even reading a locked byte, so it is one that the file will never have.
            journal.seek(2**40)
            msvcrt.locking(journal.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(
            f"Another bench is running in {folder}. Wait for it, or give another --out."
        ) from None
    except OSError:  # Some cluster file systems have no locks.
        pass


def _read_manifest(path: Path) -> dict[str, Any]:
    try:
        stored = json.loads(path.read_bytes())
        if (version := stored["format_version"]) <= FORMAT_VERSION:
            cells = map(_with_batch, stored["cells"]) if version == 1 else stored["cells"]
            return {"format_version": version, "made_with": stored["made_with"], "cells": _by_name(cells)}
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged, or is not an experiment's. Give another --out.") from None
    raise InputError(f"{path} has format {version}, from a newer dltm-gpu. Upgrade, or give another --out.")


def _with_batch(cell: dict[str, Any]) -> dict[str, Any]:
    """Version 1 left the default λ out. Without a GPU it was the one that plans now settle on."""
    batch = cell.get("batch") or settled_batch(cell["algorithm"], cell["backend"])
    return cell | {"batch": batch} if batch else cell


def _by_name(cells: Iterable[dict[str, Any]]) -> dict[str, dict[str, Any]]:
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
                record = Record(**json.loads(line) | _ON_DISK)
                records[record.key] = record
            except (ValueError, TypeError):
                raise InputError(
                    f"{journal.name}, line {number}, is damaged. Delete that line, and its run is made again."
                ) from None
    return records
