"""Records of flags that several commands take whole."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from typing import Any

from dltm_gpu.backends import BACKENDS
from dltm_gpu.base.errors import InputError
from dltm_gpu.base.files import is_study
from dltm_gpu.base.wording import option
from dltm_gpu.cli.help import REFUSED, flag, switch
from dltm_gpu.solving.algorithms import ALGORITHMS

DEADLINE = flag("T", "Only what is active by round T counts.", min=0)
BLOCK = flag("FILE", "Vertices that are never active.")
ALREADY = flag("FILE", "Those who have adopted by now.")
FAIR = flag("X", "Each one's kind, as an attribute or a table.")
VARY = flag(
    "NAME=VALUES", "Answer for many values of a flag: k=1:100 or thresholds=0.2:0.5:0.05.", parser=str
)
SUBSTITUTES = flag("N", "For each seed, the N best replacements from its group.")


@dataclass(frozen=True)
class Allowance:
    k: str | None = flag("N", "The number of seeds, or a share of the vertices such as 5%.", "--k", "-k")
    budget: str | None = flag("COST", "The most that the seeds may cost.")
    each_group: bool = switch(
        "--each-group", "The goal holds in every group. --k may then be a table of group and number."
    )
    fair: str | None = FAIR
    at_least: str | None = flag("SHARE", "With --fair, what each kind must get.")

    def keywords(self) -> dict[str, Any]:
        return vars(self) | {"k": whole_or_text(self.k)}


def whole_or_text(text: str | None) -> int | str | None:
    try:
        return text if text is None else int(text)
    except ValueError:
        return text


@dataclass(frozen=True)
class People:
    """How they behave."""

    deadline: int | None = DEADLINE
    uncertainty: str | None = flag(
        "SHARE",
        "Each threshold may be off by this share of its incoming weight (0.05, 5%); "
        "normal:SD, a bell curve in neighbours for count:N, else in shares; "
        "or full, the classic linear threshold model.",
    )
    never: str | None = flag("P", "The probability that no neighbours can move a vertex.")
    spontaneous: str | None = flag("P", "The probability that a vertex starts on its own.")
    take_up: str | None = flag(
        "P", "The probability that a seed accepts. These three also take an attribute or a table."
    )
    independent_cascade: str | None = flag(
        "P",
        "That model in place of thresholds. P is each arc's probability, weights (the arcs' own), "
        "or degree (1 / the head's in-degree).",
    )
    model: str | None = flag("FILE", "Thresholds and behaviour as fit saved them. Flags override it.")
    samples: int | None = flag("N", "The random draws that the reported means rest on. Default: 1,000.")

    @property
    def traits(self) -> dict[str, str]:
        """These are read with the network."""
        given = {"never": self.never, "spontaneous": self.spontaneous, "take_up": self.take_up}
        return {name: text for name, text in (given | {"model": self.model}).items() if text is not None}

    def keywords(self) -> dict[str, Any]:
        """The others."""
        names = "deadline", "uncertainty", "independent_cascade", "samples"
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True)
class Effort:
    time: float | None = flag("SECONDS", "Stop searching after this long. Reading and reporting come on top.")
    backend: str = flag("NAME", f"{', '.join(BACKENDS)}.", default="auto")
    threads: int | None = flag("N", "Default: all usable cores.")
    rng: int | None = flag("N", "The random seed. Default: drawn and reported.")


@dataclass(frozen=True)
class Method:
    mutations: int | None = flag("N", "Stop after N tries. Without --time, a run then repeats.")
    algorithm: str = flag("NAME", f"{', '.join(ALGORITHMS)}.", default="auto")
    batch: int | None = flag("N", "How many moves are tried at once.")
    beta: float | None = flag("X", "The exponent of fea. Default: 3.")
    scheduler: str | None = flag("ADDRESS", "Search on the workers of this Dask cluster.")


@dataclass(frozen=True)
class Lists:
    start: str | None = flag("FILE", "An answer to start from.")
    require: str | None = flag("FILE", "Vertices that must be chosen.")
    exclude: str | None = flag("FILE", "Vertices that may not be chosen.")
    block: str | None = BLOCK
    already: str | None = ALREADY


def _varied(values: dict[str, Any]) -> dict[str, Any]:
    """One of the values stands in for the flag, so that all is checked and read as without a sweep."""
    from dltm_gpu.questions.sweep.values import stand_in, values_of

    name, _, text = values["vary"].partition("=")
    every = values_of(name := name.strip().lstrip("-").replace("-", "_"), text)
    if values.get(name, "") is not None or any(values.get(own) for own in ("losses", "graphml")):
        raise InputError(
            f"--vary sets {option(name)}, which the command must have. Leave out it, --losses and --graphml."
        )
    first = stand_in(every)
    return {"vary": {name: every}, name: first if name == "deadline" else str(first)}


def _from_study(values: dict[str, Any], refused: tuple[str, ...]) -> dict[str, Any]:
    """Its keys, for those of the command's flags that are not given."""
    from dltm_gpu.reading.study import read_study

    study = read_study(values["graph"], values)
    keys = {key: value for key, value in study.keywords.items() if key in values and key not in refused}
    return keys | {"graph": study.network} | ({"study": study} if "study" in values else {})


def with_records(command: Callable[..., None]) -> Callable[..., None]:
    """Offer the fields of each argument that is a dataclass as flags. The first one's come last."""
    own = inspect.signature(command).parameters.values()
    records: dict[str, Any] = {each.name: each.annotation for each in own if is_dataclass(each.annotation)}
    fields = {name: inspect.signature(record).parameters for name, record in records.items()}

    @functools.wraps(command)
    def run(**values: Any) -> None:
        if values.get("vary") is not None:
            values |= _varied(values)
        if is_study(values["graph"]):
            values |= _from_study(values, REFUSED.get(command.__name__, ()))
        made = {name: record(*map(values.pop, fields[name])) for name, record in records.items()}
        command(**made, **values)

    (graph, *last), *others = [
        [*fields[each.name].values()] if each.name in fields else [each] for each in own
    ]
    flags = [graph, *(flag for some in others for flag in some), *last]
    flags = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in flags]
    run.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in flags}
    return run
