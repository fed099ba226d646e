"""Machine code on disk, one file for each function and signature. Whatever goes wrong there is a miss.

Numba's own cache notices a change in a function's own file only, falls back to the package's folder, dies of
a damaged file, and keeps an index that two processes cannot write at once.
"""

import hashlib
import inspect
import pickle
import re
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from dltm_gpu.base.files import cache_root

_PACKAGE = Path(__file__).parents[2]
# Only what a module imports at its top is among the globals that compiled code can name.
_IMPORT = re.compile(rb"^(?:from|import) dltm_gpu\.([\w.]+)(?: import (\([^)]*|.*))?", re.MULTILINE)
_CHECKSUM_BYTES = 32
_SETTINGS = "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "DEBUGINFO_DEFAULT"


class CodeCache(NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        # Now, while the files are those that were imported: an upgrade may replace them later.
        self._name, self._folder = function.__name__, _digest(Path(inspect.getfile(function)))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            stored = self._path(sig, target_context.codegen()).read_bytes()
            checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() == checksum:
                return CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        if data.library.has_dynamic_globals:  # Addresses of this process.
            return
        path, payload = self._path(sig, data.codegen), serialize.dumps(data._reduce())
        draft = path.with_suffix(f".{secrets.token_hex(6)}.tmp")
        with suppress(OSError):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _path(self, sig: Any, codegen: Any) -> Path:
        tools = sys.version_info[:2], numba.__version__, llvmlite.__version__
        settings = [str(getattr(numba.config, name, None)) for name in _SETTINGS]
        key = hashlib.sha256(repr((str(sig), codegen.magic_tuple(), tools, settings)).encode()).hexdigest()
        return cache_root() / self._folder / f"{self._name}-{key[:24]}.nbc"


@cache
def _digest(source: Path) -> str:
    """Of a module and all that it may call."""
    reached = [source]
    for path in reached:
        reached += [other for other in _inspected(path)[1] if other not in reached]
    return hashlib.sha256(b"".join(_inspected(path)[0] for path in reached)).hexdigest()[:16]


@cache
def _inspected(source: Path) -> tuple[bytes, list[Path]]:
    """A module's digest, and the files of this package that it imports."""
    text = source.read_bytes()
    imported: dict[Path, None] = {}
    for module, names in _IMPORT.findall(text):
        stem = _PACKAGE.joinpath(*module.decode().split("."))
        members = re.findall(r"\w+", names.decode()) if stem.is_dir() else []
        imported |= dict.fromkeys([stem.with_suffix(".py"), *(stem / f"{name}.py" for name in members)])
    return hashlib.sha256(text).digest(), [path for path in imported if path.is_file()]
