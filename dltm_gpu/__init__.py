"""Influence maximization and target set selection under the deterministic linear threshold model.

The names in `__all__` are the public interface. Submodules and names with a leading underscore are not.
"""

from importlib import import_module
from itertools import chain
from typing import TYPE_CHECKING, Any

# `as` tells type checkers that a name is public. Sorting the imports would give each name a line.
# isort: off
from dltm_gpu.base.errors import (
    BackendError as BackendError,
    DltmError as DltmError,
    InputError as InputError,
)
from dltm_gpu.base.version import __version__ as __version__

if TYPE_CHECKING:
    from dltm_gpu.api.answering import Interrupted as Interrupted
    from dltm_gpu.api.comparison import Comparison as Comparison, compare as compare
    from dltm_gpu.api.evaluation import evaluate as evaluate
    from dltm_gpu.api.fitting import Fit as Fit, fit as fit
    from dltm_gpu.api.network import Network as Network
    from dltm_gpu.api.protection import Protection as Protection, protect as protect
    from dltm_gpu.api.searching import Result as Result
    from dltm_gpu.api.searching import solve as solve
    from dltm_gpu.api.sources import generate as generate, read as read
    from dltm_gpu.api.spreading import Spread as Spread, spread as spread
    from dltm_gpu.api.sweeping import Sweep as Sweep, sweep as sweep
    from dltm_gpu.questions.compare.judging import Choice as Choice
    from dltm_gpu.questions.fit.findings import Rates as Rates
    from dltm_gpu.search.records import Guarantee as Guarantee, Proof as Proof, Step as Step
    from dltm_gpu.solving.assessment import CountStress as CountStress, Stress as Stress
    from dltm_gpu.solving.by_group import Group as Group
    from dltm_gpu.solving.expectation import Expected as Expected
    from dltm_gpu.solving.solution import Progress as Progress, Substitute as Substitute

# Imported on first use, so that `dltm-gpu --help` loads neither NumPy nor Numba.
_HOMES = {
    "api.answering": ["Interrupted"],
    "api.comparison": ["Comparison", "compare"],
    "api.evaluation": ["evaluate"],
    "api.fitting": ["Fit", "fit"],
    "api.network": ["Network"],
    "api.protection": ["Protection", "protect"],
    "api.searching": ["Result", "solve"],
    "api.sources": ["generate", "read"],
    "api.spreading": ["Spread", "spread"],
    "api.sweeping": ["Sweep", "sweep"],
    "questions.compare.judging": ["Choice"],
    "questions.fit.findings": ["Rates"],
    "search.records": ["Guarantee", "Proof", "Step"],
    "solving.assessment": ["CountStress", "Stress"],
    "solving.by_group": ["Group"],
    "solving.expectation": ["Expected"],
    "solving.solution": ["Progress", "Substitute"],
}


def __getattr__(name: str) -> Any:
    for home in (home for home, names in _HOMES.items() if name in names):
        return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


if not TYPE_CHECKING:  # Type checkers cannot read a computed `__all__`, and would take it for empty.
    __all__ = sorted(["BackendError", "DltmError", "InputError", *chain(*_HOMES.values())])

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
