"""What every reader is given: the caller's options, and a place for notices and errors."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import Doubt, option
from dltm_gpu.model.rules import Rules

Shape = Literal["edges", "matrix", "incidence"]
DEEPEST = 100
"""How far the parts of a file may nest."""


@dataclass
class Reading:
    name: str
    """How messages refer to the input."""
    rules: Rules = field(default_factory=Rules)
    encoding: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    shape: Shape | None = None
    """What the caller said that a table is, whatever it looks like."""
    notices: list[str] = field(default_factory=list)
    line_word: str = "line"
    used: set[str] = field(default_factory=set)
    """Those of the options for tables that a reader has honoured."""
    separator: str | None = None
    """The delimiter that was found; None where the cells did not come from text."""
    owner: Callable[[int], str] | None = None
    """For values from Python: whose is that on a line."""
    known_labels: Callable[[], set[str]] = set
    """Those that the table of vertices may hold."""
    value_labels: dict[str, dict[float, str]] = field(default_factory=dict)
    """For the columns of a Stata or SPSS file, what their codes stand for."""
    inexact: set[str] = field(default_factory=set)
    """Its columns of floats that are too large to hold ids."""
    unused_amounts: list[str] = field(default_factory=list)
    """Those of `Listing.amounts`."""

    @property
    def decimal(self) -> str | None:
        return self.separator and self.rules.decimal

    @property
    def guesses_shape(self) -> bool:
        return self.shape is None and self.rules.columns is None

    def beside(self, name: str) -> "Reading":
        """The reading of a table or list that goes with this network."""
        rules = Rules(label_column=self.rules.label_column, decimal=self.rules.decimal)
        return Reading(name, rules, self.encoding)

    def note(self, notice: str) -> None:
        self.notices.append(notice)

    def warn(self, notice: str) -> None:
        self.notices.append(Doubt(notice))

    def note_unused(self, names: Sequence[str], kind: str) -> None:
        """Of numbers on the edges, where no weights were found or asked for."""
        if names and self.rules.weights is None and self.rules.reads_weights:
            self.unused_amounts = list(names)
            self.note(f"{listed(names)} went unused as weights ({option('weights', ...)} names {kind}).")

    def place(self, line: int) -> str:
        return self.owner(line) if self.owner else f"{self.line_word} {line}"

    def misfit(self, problem: str, line: int | None = None) -> InputError:
        return self.error(f"{problem} Correct it, or name another {option('format', ...)}.", line)

    def error(self, message: str, line: int | None = None) -> InputError:
        if line is not None and self.owner:
            return InputError(f"{self.name}: at {self.place(line)}, {message}")
        return InputError(f"{self.name}{'' if line is None else ', ' + self.place(line)}: {message}")

    @contextmanager
    def refusing(self, message: str, *kinds: type[Exception]) -> Iterator[None]:
        """Turn a library's errors into ours. In `message`, {cause} is their text and {shown} quotes it."""
        try:
            yield
        except InputError:
            raise
        except kinds as error:
            raise self.error(message.format(cause=error, shown=shown(str(error)))) from None


def shown(value: object) -> str:
    """A piece of the input, short and harmless enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:58] + "…" + text[-1]


def listed(values: Sequence[object], most: int = 12) -> str:
    more = f" and {len(values) - most:,} more" * (len(values) > most)
    return ", ".join(map(shown, values[:most])) + more
