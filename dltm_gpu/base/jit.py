"""How this package uses Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic as numba_intrinsic

from dltm_gpu.base.compiling.cache import CodeCache
from dltm_gpu.base.compiling.pipeline import Helper, Pipeline

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime nothing can be allocated, and calls count no references to their arrays.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INTERNAL: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "nopython": True}


def compiled(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and its caller provides all arrays."""
    dispatcher: Any = numba.njit(pipeline_class=Pipeline, **_OPTIONS)(function)
    dispatcher._cache = CodeCache(function)
    return cast(Function, dispatcher)


def helper(function: Function, **options: bool) -> Function:
    """Compile a function that only compiled code calls. It is inlined if its first caller is."""
    return cast(Function, Helper(function, targetoptions=_INTERNAL | options, pipeline_class=Pipeline))


def inlined(function: Function) -> Function:
    """A `helper` that is always inlined: a call would copy every array of its tuples."""
    return helper(function, forceinline=True)


def intrinsic(definition: Callable[..., Any]) -> Any:
    """Numba's `intrinsic`, untyped because callers leave out the first argument."""
    return numba_intrinsic(definition)


as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""Numba compiles a function anew for each width of an argument. This gives it the usual one."""
