"""The options that turn a listing into an instance, parsed from flags or Python values."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import numpy as np

from dltm_gpu.base.checks import parse_share
from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.model.graph import SUM_LIMIT, Floats
from dltm_gpu.model.provenance import Provenance

SHARE_STEPS = 10**9
THRESHOLD_FORMS = (
    "Use a share such as 0.8, a range such as 0.75:1, majority, count:2, "
    "a file of vertex and threshold, or a vertex attribute's name."
)
MEASURE_FORMS = "Use a table with a row for each vertex, a vertex attribute's name, degree, or random:1:100."
TRAIT_FORMS = (
    "Use a probability from 0 to 1, a table with a row for each vertex, or a vertex attribute's name."
)
GROUP_FORMS = "Use a table of vertex and group, a vertex attribute's name, or components."


@dataclass(frozen=True)
class Stored:
    """The source's own values: those of that column or attribute, or else its usual ones."""

    name: str | None = None


@dataclass(frozen=True)
class Given:
    """Values from the caller: a sequence, a mapping, a function or, for vertices, a table or its path."""

    values: Any


@dataclass(frozen=True)
class Unit:
    """1 for every arc or vertex."""


@dataclass(frozen=True)
class Drawn:
    """One uniform draw for each arc or vertex."""

    low: float
    high: float
    whole: bool

    def draw(self, count: int, rng: int, stream: int) -> tuple[Floats, str]:
        """The numbers and their source. Each rule has a stream, so it leaves the others' draws alone."""
        generator = np.random.default_rng([rng, stream])
        span = f"from {self.low:g} to {self.high:g} (instance rng {rng})"
        if self.whole:
            drawn = generator.integers(int(self.low), int(self.high), count, endpoint=True)
            return drawn.astype(np.float64), f"random whole numbers {span}"
        return generator.uniform(self.low, self.high, count), f"random numbers {span}"


@dataclass(frozen=True)
class Share:
    """A share of each vertex's incoming weight, drawn for each vertex unless `low` is `high`."""

    low: Fraction
    high: Fraction


DEFAULT_SHARE = Share(Fraction(4, 5), Fraction(4, 5))
DEFAULT_SHARE_NOTICE = "Each threshold is 0.8 of the vertex's incoming weight"


@dataclass(frozen=True)
class Count:
    """A number of active neighbours, whatever their weights."""

    neighbours: float


@dataclass(frozen=True)
class Fitted:
    """What a fitted model says beside its thresholds and traits."""

    uncertainty: float | str
    counts_neighbours: bool
    deadline: int | None
    notices: tuple[str, ...]
    numbers: Mapping[str, float]
    """Those of the thresholds and traits that the caller left to the model."""
    resamples: tuple[Mapping[str, float], ...]
    spread: float


MeasureRule = Stored | Given | Unit | Drawn | None
"""For weights, costs and values."""
ThresholdRule = Stored | Given | Share | Count | None
TraitRule = Stored | Given | float


@dataclass(frozen=True)
class Rules:
    """What the caller asked for. None leaves the choice to the source."""

    directed: bool | None = None
    weights: MeasureRule = None
    thresholds: ThresholdRule = None
    rng: int = 0
    as_shares: bool = False
    """Whether the numbers that `thresholds` points to are shares of the incoming weight."""
    nodes: Any = None
    columns: tuple[str | int, ...] | None = None
    label_column: str | int | None = None
    relation: str | None = None
    costs: MeasureRule = None
    values: MeasureRule = None
    targets: tuple[str | int, ...] | None = None
    missing: tuple[str, ...] | None = None
    """Empty where the caller says that there are no codes for nobody."""
    within: str | None = None
    reverse: bool = False
    labels: Stored | Given | None = None
    decimal: str | None = None
    groups: Stored | Given | None = None
    traits: Mapping[str, TraitRule] = field(default_factory=dict)
    model: Fitted | None = None
    kept: str | None = None
    """A vertex attribute that the network is to keep, if there is such a one."""
    given: Provenance = field(default_factory=Provenance, compare=False)

    @property
    def is_bare(self) -> bool:
        """Whether nothing is said of a table's columns or cells."""
        return not (self.columns or self.missing or self.within or self.relation or self.weight_name)

    @property
    def finds_ties(self) -> bool:
        """Whether a weight of 0 is to be noticed, even if the weights are not used."""
        return isinstance(self.weights, Stored | None)

    @property
    def reads_weights(self) -> bool:
        return self.finds_ties and not isinstance(self.thresholds, Count)

    @property
    def reads_usual_weights(self) -> bool:
        """Whether to read weights that have no name, and so cannot be the ones asked for by name."""
        return self.reads_weights and self.weight_name is None

    @property
    def counts_edges(self) -> bool:
        """Whether an edge weighs how often it is listed, unless a column has that name."""
        return self.reads_weights and (self.weight_name or "").strip().lower() == "count"

    @property
    def weight_name(self) -> str | None:
        return self.weights.name if isinstance(self.weights, Stored) else None


def parse_rules(
    directed: Any = None,
    weights: Any = None,
    thresholds: Any = None,
    instance_rng: Any = 0,
    *,
    shares: Any = None,
    nodes: Any = None,
    columns: Any = None,
    label_column: Any = None,
    relation: Any = None,
    costs: Any = None,
    values: Any = None,
    targets: Any = None,
    missing: Any = None,
    within: Any = None,
    reverse: Any = None,
    labels: Any = None,
    decimal: Any = None,
    groups: Any = None,
    **traits: Any,
) -> Rules:
    if decimal not in (None, ".", ","):
        raise InputError(f"{option('decimal')} must be a point or a comma, not {decimal!r}.")
    if shares is not None and thresholds is not None:
        raise InputError(f"{option('thresholds')} and {option('shares')} both set the thresholds. Give one.")
    return Rules(
        optional_flag(directed, "directed"),
        _weight_rule(weights),
        _threshold_rule(thresholds, "thresholds") or _threshold_rule(shares, "shares"),
        whole_number(instance_rng, "The instance's random seed", 0),
        shares is not None,
        nodes,
        _columns(columns, targets),
        None if label_column is None else _column(label_column),
        None if relation is None else str(relation),
        _measure_rule(costs, "costs"),
        _measure_rule(values, "values"),
        None if targets is None else tuple(map(_column, items_of_list(targets))),
        None if missing is None else tuple(str(code).removesuffix(".0") for code in items_of_list(missing)),
        None if within is None else str(within),
        bool(optional_flag(reverse, "reverse")),
        _stored_or_given(labels),
        decimal,
        _stored_or_given(groups),
        {name: trait_rule(value, name) for name, value in traits.items() if value is not None},
    )


def trait_rule(value: Any, name: str) -> TraitRule:
    is_text = isinstance(value, str)
    if isinstance(value, Real) or (is_text and re.fullmatch(r"[-+.,/% 0-9]*[0-9][-+.,/%e 0-9]*", value)):
        if (chance := parse_share(value)) is not None:
            return float(chance)
    elif is_text or isinstance(value, os.PathLike) or _holds_values(value):
        return Stored(value) if is_text and not names_file(value) else Given(value)
    raise InputError(f"{option(name)} must be a probability from 0 to 1, such as 0.3 or 30%, not {value!r}.")


def items_of_list(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [item for part in value.split(",") if (item := part.strip())]
    return list(value) if isinstance(value, Iterable) else [value]


def _stored_or_given(value: Any) -> Stored | Given | None:
    if isinstance(value, str) and not names_file(value):
        return Stored(value)
    return None if value is None else Given(value)


def _columns(value: Any, targets: Any) -> tuple[str | int, ...] | None:
    if targets is not None:
        if value is None or len(items_of_list(value)) != 1 or not items_of_list(targets):
            raise InputError(
                f"{option('targets')} names one column or more, and needs that of the source alone in "
                f"{option('columns')}: {option('columns', 'id')} with {option('targets', 'friend*')}, say."
            )
        return (_column(items_of_list(value)[0]),)
    if value is None:
        return None
    parts = [part.strip() for part in value.split(",")] if isinstance(value, str) else value
    if not isinstance(parts, list | tuple) or len(parts) not in (2, 3) or "" in parts:
        raise InputError(
            f"{option('columns', value)}: name the columns of source, target and perhaps weight, "
            "as in 2,3 or from,to,hours."
        )
    return tuple(map(_column, parts))


def _column(value: Any) -> str | int:
    return int(value) if isinstance(value, Integral) else str(value)


def optional_flag(value: Any, name: str) -> bool | None:
    if not isinstance(value, bool | np.bool_ | None):
        raise InputError(f"{name} must be True, False or None, not {value!r}.")
    return None if value is None else bool(value)


def whole_number(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def _weight_rule(value: Any) -> MeasureRule:
    if not isinstance(value, str):
        if value is not None and not _holds_values(value):
            raise InputError(
                f"Cannot use {value!r} as weights. "
                "Use 'file', 'unit', 'count', 'random:1:100', a column's name, or one number for each edge."
            )
        return None if value is None else Given(value)
    word, *bounds = value.strip().lower().split(":")
    if word == "random":
        return _drawn(value, bounds, "weights")
    return {"file": Stored(), "unit": Unit()}.get(value.strip().lower(), Stored(value))  # type: ignore[return-value]


def _given(value: Any, name: str, forms: str) -> Given | None:
    """For a value that is no text."""
    if value is None:
        return None
    if not isinstance(value, os.PathLike) and not _holds_values(value):
        raise InputError(f"Cannot use {value!r} as {name}. {forms}")
    return Given(value)


def _measure_rule(value: Any, name: str) -> MeasureRule:
    if not isinstance(value, str):
        return _given(value, name, MEASURE_FORMS)
    word, *bounds = value.strip().lower().split(":")
    if word == "random" and bounds:
        return _drawn(value, bounds, name)
    if word in ("unit", "file") and not bounds:
        return Unit() if word == "unit" else Stored()
    return _stored_or_given(value)


def _holds_values(value: Any) -> bool:
    return hasattr(value, "__len__") or callable(value)


def _drawn(text: str, bounds: list[str], name: str) -> Drawn:
    try:
        low, high = map(float, bounds)
    except ValueError:
        low = high = math.nan
    if not (0 <= low <= high <= 1e15 and high > 0):
        raise InputError(
            f"{option(name, text)}: write random:LOW:HIGH with 0 ≤ LOW ≤ HIGH ≤ 1e15 and HIGH above 0, "
            "such as random:1:100."
        )
    return Drawn(low, high, all(bound.strip().isdigit() for bound in bounds))


def _threshold_rule(value: Any, name: str) -> ThresholdRule:
    if isinstance(value, Real) and not isinstance(value, bool):
        return _share(str(value), name)
    if isinstance(value, tuple) and len(value) == 2:
        return _share(f"{value[0]}:{value[1]}", name)
    if not isinstance(value, str):
        return _given(value, name, THRESHOLD_FORMS)
    word = value.strip().lower()
    if word == "file":
        return Stored()
    if word == "majority":
        return _share("0.5", name)
    if word.partition(":")[0] == "count":
        if not re.fullmatch(r"count: *[0-9]{0,10}\.?[0-9]+", word) or not 0 < float(word[6:]) <= SUM_LIMIT:
            raise InputError(
                f"{option(name, value)}: write count:N with a number N above 0, such as count:2."
            )
        return Count(float(word[6:]))
    is_table = names_file(value)
    if re.fullmatch(r"[-+.,:/% 0-9]*[0-9][-+.,:/%e 0-9]*", word) and not (is_table and "/" in word):
        return _share(word, name)
    return Given(value) if is_table else Stored(value)


def names_file(text: str) -> bool:
    return text == "-" or (os.path.exists(text) and not os.path.isdir(text))


def _share(text: str, name: str) -> Share:
    try:
        bounds = [_fraction(bound.strip()) for bound in text.split(":")]
    except (ValueError, ZeroDivisionError, OverflowError):
        raise InputError(f"{option(name, text)} is not understood. {THRESHOLD_FORMS}") from None
    if len(bounds) > 2 or not 0 <= bounds[0] <= bounds[-1] <= 1:
        raise InputError(
            f"{option(name, text)}: a share lies between 0 and 1, and a range is LOW:HIGH. "
            "Write 0.8 or 80% for a share, or count:2 for two active neighbours."
        )
    return Share(bounds[0], bounds[-1])


def _fraction(text: str) -> Fraction:
    number = text.removesuffix("%")
    value = Fraction(number if "/" in number else float(number)) / (1 if number == text else 100)
    # The nearest short fraction is what was meant: 4/5 for the float 0.8, and 5/6 for 0.8333333333333334.
    return value.limit_denominator(SHARE_STEPS)
