"""Saving an answer in the format that a file's name asks for."""

from __future__ import annotations

import csv
import os
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from dltm_gpu import __version__
from dltm_gpu.errors import InputError
from dltm_gpu.files import atomic_write
from dltm_gpu.output import FORMAT_VERSION
from dltm_gpu.output.tables import Table, seed_table, vertex_table
from dltm_gpu.output.text import json_text, shortened

if TYPE_CHECKING:
    from dltm_gpu.result import Result
    from dltm_gpu.spreading import Spread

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


def save(path: str | os.PathLike[str], spread: Spread, result: Result | None, losses: bool) -> None:
    from dltm_gpu.io import label_line

    suffix = suffix_of(path, DATA_SUFFIXES + GRAPH_SUFFIXES + PAGE_SUFFIXES)
    pieces: Iterator[str]
    if suffix == ".json":
        pieces = iter([json_text((result or spread).to_dict(losses=losses), ascii_only=False), "\n"])
    elif suffix == ".txt":
        pieces = (label_line(seed) + "\n" for seed in spread.seeds)
    elif suffix == ".csv":
        # Without a byte-order mark Excel garbles other scripts; with one, some programs misread the header.
        plain = all(str(label).isascii() for label in (spread.seeds if result else spread.network.labels))
        pieces = _csv((seed_table if result else vertex_table)(spread, losses), "" if plain else "\ufeff")
    elif suffix in GRAPH_SUFFIXES:
        from dltm_gpu.output.graphml import graphml_lines

        pieces = graphml_lines(spread, losses)
    else:
        from dltm_gpu.report.answer import answer_page

        pieces = iter([answer_page(spread, result, losses)])
    with atomic_write(path) as file:
        file.writelines(piece.encode(errors="backslashreplace") for piece in pieces)


def common_keys(spread: Spread, losses: bool) -> dict[str, Any]:
    """What the JSON of a spread and of a search both hold."""
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "vertices": spread.network.vertices,
        "arcs": spread.network.arcs,
        "size": spread.size,
        "active": spread.active,
        "seeds": list(map(str, spread.seeds)),
        **({"losses": spread._losses.tolist()} if losses else {}),
        "rounds": list(spread.rounds),
        "notices": list(spread.network.notices),
    }


def _csv(table: Table, mark: str) -> Iterator[str]:
    from dltm_gpu.io import spreadsheet_safe

    def text_cell(text: str) -> str:
        # A row that starts like a comment would be skipped when it is read back.
        return f"'{text}" if text.startswith(("#", "sep=")) else spreadsheet_safe(text)

    def cell(value: object) -> object:
        if not isinstance(value, list):
            return value
        most = len(value)
        while len(text := shortened(value, most)) > _LONGEST_CELL:
            most //= 2
        return text and text_cell(text)

    line = csv.writer(SimpleNamespace(write=str)).writerow  # It returns what `write` does.
    yield mark + line([*table.columns, "format_version"])
    for label, *rest in table.rows:
        yield line([text_cell(str(label)), *map(cell, rest), FORMAT_VERSION])
