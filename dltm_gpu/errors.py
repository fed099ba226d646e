"""The exceptions that the library raises. Each message names the cause and a way out."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dltm_gpu.result import Result


class DltmError(Exception):
    """The base of this package's errors."""


class InputError(DltmError, ValueError):
    """A file, network or option cannot be used as given."""


class BackendError(DltmError, RuntimeError):
    """A backend does not work here, or failed while it ran."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a search. `result` holds the best answer so far."""

    def __init__(self, result: "Result") -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return "the search was interrupted; the best answer so far is in this exception's .result"
