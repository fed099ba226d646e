"""What an answer was made from: the keywords that were given, and the files that they name."""

import hashlib
import os
from collections.abc import Mapping
from itertools import chain
from os.path import basename
from typing import Any, NamedTuple

MOST_ITEMS, LARGE_FILE = 1000, 2**25
_SWITCHES = "each_group", "protect_seeds", "reinforce", "cut"
_NO_OPTIONS = "network", "progress", "reading", "more"


class Input:
    """A large file is summed only if an answer is saved, and only if it has not changed by then."""

    def __init__(self, path: str) -> None:
        self._path, self._stamp, self._digest = os.path.abspath(path), _stamp(path), None
        self._digest = self.sha256() if os.path.getsize(path) < LARGE_FILE else None

    def sha256(self) -> str | None:
        if self._digest is None and _stamp(self._path) == self._stamp:
            with open(self._path, "rb") as file:
                self._digest = hashlib.file_digest(file, "sha256").hexdigest()
        return self._digest


class Provenance(NamedTuple):
    options: Mapping[str, Any] = {}
    inputs: Mapping[str, Input] = {}

    def under(self, other: "Provenance") -> "Provenance":
        return Provenance({**self.options, **other.options}, {**self.inputs, **other.inputs})

    def document(self) -> dict[str, Any]:
        inputs = [{"name": basename(path), "sha256": own.sha256()} for path, own in self.inputs.items()]
        return {"options": dict(self.options), "inputs": inputs}


def provenance_of(keywords: Mapping[str, Any], *files: object) -> Provenance:
    given = {
        name: _plain(value)
        for name, value in keywords.items()
        if value is not None and name not in _NO_OPTIONS and name[0] != "_"
    }
    defaults = {"algorithm": "auto", "backend": "auto", **dict.fromkeys(_SWITCHES, False)}
    options = {name: value for name, value in given.items() if defaults.get(name) != value}
    lists = [own[:20] for own in map(options.get, ("seeds", "rank")) if isinstance(own, list)]
    named = chain(map(_plain, files), options.values(), *lists)
    paths = (own for own in named if isinstance(own, str) and os.path.isfile(own) and os.access(own, os.R_OK))
    return Provenance(options, {path: Input(path) for path in paths})


def _plain(value: Any) -> Any:
    """As JSON takes it. Whatever is large, or is no data, goes by its type."""
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, list | tuple | range | set) and len(value) <= MOST_ITEMS:
        return list(map(_plain, value))
    value = value.item() if getattr(value, "shape", None) == () else value
    is_plain = isinstance(value, str | int) or (isinstance(value, float) and abs(value) < float("inf"))
    return value if is_plain else f"<{type(value).__name__}>"


def _stamp(path: str) -> tuple[int, int] | None:
    return (os.stat(path).st_mtime_ns, os.path.getsize(path)) if os.path.isfile(path) else None
