"""Aligned arrays for vector code, and giving memory back."""

import ctypes
import math
import sys
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

CACHE_LINE = 64


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """An array that starts on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    unaligned = np.empty(size + CACHE_LINE, np.uint8)
    first = -unaligned.ctypes.data % CACHE_LINE
    return unaligned[first : first + size].view(dtype).reshape(shape)


def trim_heap() -> None:
    """The C library keeps what each thread has freed, where no other thread can use it."""
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
        libc.malloc_trim(0)
