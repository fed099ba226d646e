"""How this package uses Numba: its options, and a cache that survives upgrades and read-only installs."""

import hashlib
import inspect
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import intrinsic as numba_intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime nothing can be allocated, and calls count no references to their arrays.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INTERNAL: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}

_PACKAGE = Path(__file__).parents[1]
# Only what a module imports at its top is among the globals that compiled code can name.
_IMPORT = re.compile(rb"^(?:from|import) dltm_gpu\.([\w.]+)(?: import (\([^)]*|.*))?", re.MULTILINE)


class _QuickCache(FunctionCache):
    """Numba's cache, less the half second in which it sets up the whole compiler just to load code."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return self._load_overload(sig, target_context)
        except (AttributeError, OSError):  # That method is Numba's own, and may change.
            return super().load_overload(sig, target_context)


def compiled(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and its caller provides all arrays."""
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    shared_setting = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    try:
        numba.config.CACHE_DIR = _cache_folder(Path(inspect.getfile(function)))  # type: ignore[attr-defined]
        dispatcher._cache = _QuickCache(function)
    except RuntimeError:
        pass  # No folder is writable, so each process compiles anew.
    finally:
        numba.config.CACHE_DIR = shared_setting  # type: ignore[attr-defined]
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return cast(Function, numba.njit(**_INTERNAL)(function))


def inlined(function: Function) -> Function:
    """A `helper` that is always inlined: a call would copy every array of its tuples."""
    return cast(Function, numba.njit(forceinline=True, **_INTERNAL)(function))


def intrinsic(definition: Callable[..., Any]) -> Any:
    """Numba's `intrinsic`, untyped because callers leave out the first argument."""
    return numba_intrinsic(definition)


@cache
def _cache_folder(source: Path) -> str:
    """Numba notices a change in a function's own file only, so the folder is named after all it may call."""
    reached = [source]
    for path in reached:
        reached += [other for other in _inspected(path)[1] if other not in reached]
    digest = hashlib.sha256(b"".join(_inspected(path)[0] for path in reached))
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return os.path.join(os.path.expanduser(root), "dltm-gpu", digest.hexdigest()[:16])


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


# Numba compiles a function anew for each literal or width of an argument. These give it the one usual type.
as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]
as_bool: Callable[[Any], bool] = np.bool_  # type: ignore[assignment]
