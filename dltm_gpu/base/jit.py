"""How this package uses Numba."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic as numba_intrinsic

from dltm_gpu.base.errors import BackendError

Function = TypeVar("Function", bound=Callable[..., Any])

TRIED_UP_TO = (0, 68)
"""Of Numba's versions. On a later one, our pipeline must first compile a small function."""
_STOCK: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
# Without Numba's runtime nothing can be allocated, and calls count no references to their arrays.
_OPTIONS: dict[str, Any] = _STOCK | {"_nrt": False, "no_cfunc_wrapper": True}
_INTERNAL: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "nopython": True}

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise BackendError("NUMBA_DISABLE_JIT is set, but dltm-gpu cannot run without compiling. Unset it.")


def compiled(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and its caller provides all arrays."""
    if pipeline is None:
        return cast(Function, numba.njit(**_STOCK)(function))
    dispatcher: Any = numba.njit(pipeline_class=pipeline.Pipeline, **_OPTIONS)(function)
    dispatcher._cache = pipeline.CodeCache(function)
    return cast(Function, dispatcher)


def helper(function: Function, **options: Any) -> Function:
    """Compile a function that only compiled code calls. It is inlined if its first caller is."""
    if pipeline is None:
        return cast(Function, numba.njit(**_STOCK, **options)(function))
    return pipeline.Helper(function, targetoptions=_INTERNAL | options, pipeline_class=pipeline.Pipeline)


def inlined(function: Function) -> Function:
    """A `helper` that is always inlined: a call would copy every array of its tuples."""
    return helper(function, forceinline=True)


def intrinsic(definition: Callable[..., Any]) -> Any:
    """Numba's `intrinsic`, untyped because callers leave out the first argument."""
    return numba_intrinsic(definition)


as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""Numba compiles a function anew for each width of an argument. This gives it the usual one."""


def _next(number: int) -> int:
    return number + 1


def _next_but_one(number: int) -> int:
    return _helping(_helping(number))


pipeline: Any = None
"""Ours leans on Numba's private parts. Without them its stock pipeline serves, slowly and with no cache."""
try:
    pipeline = import_module("dltm_gpu.base.compiling.pipeline")
    _helping = inlined(_next)
    is_tried = tuple(numba.version_info[:2]) <= TRIED_UP_TO
    if not (pipeline.has_its_parts() and (is_tried or compiled(_next_but_one)(0) == 2)):
        pipeline = None
except Exception:
    pipeline = None
