"""Influence maximization and target set selection under the deterministic linear threshold model.

The names in `__all__` are the public interface. Submodules and names with a leading underscore are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dltm_gpu.errors import BackendError, DltmError, InputError, Interrupted

if TYPE_CHECKING:
    from dltm_gpu.evaluation import evaluate
    from dltm_gpu.io import read
    from dltm_gpu.network import Network
    from dltm_gpu.result import Progress, Result
    from dltm_gpu.solver import solve
    from dltm_gpu.spreading import Spread, spread
    from dltm_gpu.synthetic import generate

__version__ = "0.1.0"

__all__ = [
    "BackendError",
    "DltmError",
    "InputError",
    "Interrupted",
    "Network",
    "Progress",
    "Result",
    "Spread",
    "evaluate",
    "generate",
    "read",
    "solve",
    "spread",
]

# Imported on first use, so that `dltm-gpu --help` loads neither NumPy nor Numba.
_HOMES = {
    "Network": "network",
    "Progress": "result",
    "Result": "result",
    "Spread": "spreading",
    "evaluate": "evaluation",
    "generate": "synthetic",
    "read": "io",
    "solve": "solver",
    "spread": "spreading",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
