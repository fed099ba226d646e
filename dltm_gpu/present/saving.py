"""Saving an answer in the format that a file's name asks for."""

from __future__ import annotations

import csv
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.files import atomic_write
from dltm_gpu.base.version import RESULT_VERSION
from dltm_gpu.present.report.layout import Report, page_of
from dltm_gpu.present.tables import Table
from dltm_gpu.present.text import json_text, shortened, spreadsheet_safe

DATA_SUFFIXES = (".json", ".csv", ".txt")
"""The files that read back as seeds."""
GRAPH_SUFFIXES = (".graphml",)
PAGE_SUFFIXES = (".html", ".htm")
_LONGEST_CELL = 32_000
"""About what a spreadsheet can hold."""


def suffix_of(path: str | os.PathLike[str], allowed: tuple[str, ...]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in allowed:
        raise InputError(
            f"Cannot tell which format to write to {os.fspath(path)}. End its name in {' or '.join(allowed)}."
        )
    return suffix


class Files(NamedTuple):
    """An answer in each format, made when it is asked for. None where it has no such form."""

    document: Callable[[], dict[str, Any]]
    page: Callable[[], Report]
    table: Callable[[], Table]
    lines: Iterable[str] | None = None
    graph: Callable[[], Iterator[str]] | None = None


def write(path: str | os.PathLike[str], files: Files, notices: Sequence[str]) -> None:
    document, page, table, listed, graph = files
    optional = (".txt",) * (listed is not None) + GRAPH_SUFFIXES * bool(graph)
    suffix = suffix_of(path, (".json", ".csv", *optional, *PAGE_SUFFIXES))
    pieces: Iterable[str]
    if suffix == ".json":
        pieces = json_text(document(), ascii_only=False), "\n"
    elif suffix == ".txt":
        pieces = (line + "\n" for line in listed or ())
    elif suffix == ".csv":
        # Without a byte-order mark Excel garbles other scripts; with one, some programs misread the header.
        lines = list(_csv(table()))
        pieces = lines if all(map(str.isascii, lines)) else ["\ufeff", *lines]
    elif graph and suffix in GRAPH_SUFFIXES:
        pieces = graph()
    else:
        pieces = [page_of(page(), notices)]
    write_text(path, pieces)


def write_text(path: str | os.PathLike[str], pieces: Iterable[str]) -> None:
    with atomic_write(path) as file:
        file.writelines(piece.encode(errors="backslashreplace") for piece in pieces)


def _csv(table: Table) -> Iterator[str]:
    def text_cell(text: str) -> str:
        # A row that starts like a comment would be skipped when it is read back.
        return f"'{text}" if text.startswith(("#", "sep=")) else spreadsheet_safe(text)

    def cell(value: object) -> object:
        if not isinstance(value, list):
            return text_cell(value) if value and isinstance(value, str) else value
        most = len(value)
        while len(text := shortened(value, most)) > _LONGEST_CELL:
            most //= 2
        return text and text_cell(text)

    line = csv.writer(SimpleNamespace(write=str)).writerow  # It returns what `write` does.
    yield line([*map(text_cell, table.columns), "format_version"])
    for label, *rest in table.rows:
        yield line([text_cell(str(label)), *map(cell, rest), RESULT_VERSION])
