"""The options of `solve`, checked before any network is read."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from numbers import Number
from typing import Any, ClassVar

from dltm_gpu.backends import BACKENDS
from dltm_gpu.base.checks import check_choice, check_positive, check_whole, parse_amount, parse_share
from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.model.chance.behaviour import Behaviour, Independent, Normal, is_bounded, is_submodular
from dltm_gpu.model.people.offers import parse_offers
from dltm_gpu.solving.algorithms import ALGORITHMS, GOALS, Algorithm, names_where, on_draws

MOST_CHILDREN = 2**22
MOST_THREADS, MOST_SEEDS = 1024, 2**32
DEFAULT_SAMPLES, MOST_SAMPLES = 1000, 10**9
MOST_DEVIATION = 1000
DEFAULT_CONFIDENCE = 0.9
MOST_SAMPLED_CONFIDENCE = 0.9999
"""Checking a higher one would take too many draws, so the worst case is solved for it."""


@dataclass(frozen=True, kw_only=True)
class Options:
    k: Any = None
    """A number or a percentage; with `each_group` also a table of group and number."""
    budget: float | str | Fraction | None = None
    coverage: float | str | Fraction | None = None
    algorithm: str = "auto"
    time: float | None = None
    mutations: int | None = None
    batch: int | None = None
    backend: str = "auto"
    threads: int | None = None
    rng: int | None = None
    beta: float | None = None
    uncertainty: float | str | None = None
    samples: int | None = None
    confidence: float | str | None = None
    deadline: int | None = None
    independent_cascade: float | str | None = None
    each_group: bool | None = None
    substitutes: int | None = None
    offers: Any = None
    at_least: float | str | None = None
    reserves: int | None = None
    has_traits: bool | None = None
    """Whether the network's vertices have any that are drawn. It is no keyword of `solve`."""
    target_name: ClassVar[str] = "coverage"
    """Of the goal whose cost is to be least."""
    worst_case: ClassVar[str] = "nobody follows the seeds"

    def __post_init__(self) -> None:
        self._check_goal()
        if self.budget is not None:
            parse_amount("budget", self.budget)
        if self.coverage is not None:
            _coverage(self.coverage)
        check_choice("algorithm", self.algorithm, ALGORITHMS)
        check_choice("backend", self.backend, BACKENDS)
        check_whole("deadline", self.deadline, 0)
        self._check_k()
        check_whole("mutations", self.mutations, 0, 2**62)
        check_whole("batch", self.batch, 1, MOST_CHILDREN)
        check_whole("threads", self.threads, 1, MOST_THREADS)
        check_whole("rng", self.rng, 0)
        check_whole("substitutes", self.substitutes, 1)
        check_whole("reserves", self.reserves, 1)
        if self.at_least is not None and parse_share(self.at_least) is None:
            raise InputError(f"{option('at_least')} must be a share such as 20%, not {self.at_least!r}.")
        check_positive("time", self.time)
        check_positive("beta", self.beta)
        row, goal = ALGORITHMS[self.algorithm], self.goal
        if goal not in row.goals:
            raise InputError(
                f"{self.algorithm} needs {' or '.join(map(option, row.goals))}. "
                f"With {option(goal)}, choose {names_where(lambda other: goal in other.goals)}."
            )
        if self.beta is not None and row.beta is None:
            owner = names_where(lambda other: other.beta)
            raise InputError(
                f"{option('beta')} belongs to {owner} alone. "
                f"Leave it out, or add {option('algorithm', owner)}."
            )
        self._check_offers()
        self._check_uncertainty()

    def _check_goal(self) -> None:
        if sum(getattr(self, goal) is not None for goal in GOALS) != 1:
            raise InputError(
                f"Give exactly one goal: {option('k')} or {option('budget')} for the seeds that activate "
                f"most, or {option('coverage')} for the fewest seeds that activate a share."
            )

    def _check_offers(self) -> None:
        if self.offers is None:
            return
        parse_offers(self.offers)
        if self.k is not None:
            raise InputError(
                f"{option('offers')} has prices, so give {option('budget')} or {option('coverage')} in "
                f"place of {option('k')}."
            )
        if self.substitutes or self.reserves:
            name = option("reserves" if self.reserves else "substitutes")
            raise InputError(f"{name} are for whole seeds. Leave out that, or {option('offers')}.")
        if "costs" not in ALGORITHMS[self.algorithm].honours:
            able = names_where(lambda row: "costs" in row.honours)
            raise InputError(f"{self.algorithm} cannot honour {option('offers')}. Choose {able}.")

    def _check_k(self) -> None:
        if not isinstance(self.each_group, bool | None):
            raise InputError(f"{option('each_group')} must be True or False, not {self.each_group!r}.")
        if not self.has_table and not self._share_of_seeds:
            check_whole("k", self.k, 1)
            if self.k is not None and self.k > MOST_SEEDS:
                raise InputError(
                    f"{option('k')} is {self.k:,}, but no network has so many vertices. Lower it."
                )
        if self.has_table and not self.each_group:
            raise InputError(
                f"{option('k')} must be a whole number, or a share such as 5%. A table of group and number "
                f"needs {option('each_group', True)}."
            )

    @property
    def has_table(self) -> bool:
        if isinstance(self.k, str):
            return not re.fullmatch(r"[-+.,%e 0-9]*", self.k)
        return not isinstance(self.k, Number | None)

    @property
    def _share_of_seeds(self) -> Fraction | None:
        if not (isinstance(self.k, str) and self.k.strip().endswith("%")):
            return None
        if share := parse_share(self.k):
            return share
        raise InputError(f"{option('k', self.k)}: a share of the vertices lies above 0% and up to 100%.")

    def size(self, vertices: int) -> int | None:
        """k, for so many."""
        if share := self._share_of_seeds:
            return math.ceil(share * vertices)
        return None if self.k is None else int(self.k)

    def keywords(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "has_traits"}

    def _check_uncertainty(self) -> None:
        check_sampling(self.behaviour, self.samples)
        if self.confidence is None:
            return
        if not parse_share(self.confidence):
            raise InputError(
                f"{option('confidence')} must be a probability above 0 and up to 1, such as 0.9 or 90%, "
                f"not {self.confidence!r}."
            )
        if self.behaviour is None:
            raise InputError(
                f"{option('confidence')} needs {option('uncertainty')}. Add that, or leave it out."
            )
        if not self.has_worst_case and not self.draws_thresholds:
            raise InputError(
                f"In this model's worst case {self.worst_case}. Leave out {option('confidence')}, or "
                f"give one up to {MOST_SAMPLED_CONFIDENCE:g} with {option(self.target_name)}."
            )
        if self.share is None and self.chance != 1:
            raise InputError(
                f"With {option(self.goal)} the mean is maximized, or with {option('confidence', 1)} the "
                f"worst case. Any other confidence needs {option(self.target_name)}."
            )

    @property
    def goal(self) -> str:
        return next(goal for goal in GOALS if getattr(self, goal) is not None)

    @property
    def most_cost(self) -> Fraction | None:
        return None if self.budget is None else parse_amount("budget", self.budget)

    @property
    def share(self) -> Fraction | None:
        return None if self.coverage is None else _coverage(self.coverage)

    @property
    def behaviour(self) -> Behaviour | None:
        return parse_behaviour(self.uncertainty, self.independent_cascade, bool(self.has_traits))

    @property
    def has_worst_case(self) -> bool:
        """One that is worth solving, that is."""
        return is_bounded(self.behaviour) and not self.has_traits

    @property
    def chance(self) -> float | None:
        """The confidence, with its default."""
        if self.confidence is not None:
            return float(parse_share(self.confidence) or 0)
        return None if self.behaviour is None or self.share is None else DEFAULT_CONFIDENCE

    @property
    def draws_thresholds(self) -> bool:
        """If not, the problem is a plain one: for the thresholds as given, or for their worst case."""
        return bool(self.behaviour or self.has_traits) and (self.chance or 0) <= MOST_SAMPLED_CONFIDENCE

    @property
    def row(self) -> Algorithm:
        if not self.draws_thresholds:
            return ALGORITHMS[self.algorithm]
        is_classic = self.offers is None and is_submodular(self.behaviour)
        return on_draws(self.algorithm, is_classic, self.coverage is not None)

    def check_scheduler(self, address: object) -> None:
        if address is None:
            return
        if not isinstance(address, str) or not address.strip():
            raise InputError(
                f"{option('scheduler')} must be an address such as tcp://host:8786, not {address!r}."
            )
        if self.each_group or self.offers is not None:
            name = option("each_group", True) if self.each_group else option("offers")
            raise InputError(
                f"A problem with {name} is solved on one machine. Leave out that, or {option('scheduler')}."
            )
        if self.algorithm != "auto":
            raise InputError(
                f"Only auto runs on a cluster. Leave out {option('scheduler')} or {option('algorithm')}."
            )

    def target(self, total: int) -> int | None:
        """R, the units of value that the coverage asks for."""
        return None if self.share is None else math.ceil(self.share * total)


def parse_behaviour(uncertainty: object, independent_cascade: object, has_traits: bool) -> Behaviour | None:
    """Traits are drawn even if the thresholds are certain."""
    if independent_cascade is None and uncertainty is None:
        return 0.0 if has_traits else None
    if independent_cascade is None:
        return _uncertainty(uncertainty)
    if uncertainty is not None:
        raise InputError(
            f"{option('independent_cascade')} is a model without thresholds, so {option('uncertainty')} has "
            "none to draw. Give one of the two."
        )
    word = str(independent_cascade).strip().lower()
    if word in ("weights", "degree"):
        return Independent("weights" if word == "weights" else "degree")
    if (probability := parse_share(independent_cascade)) is None:
        raise InputError(
            f"{option('independent_cascade')} must be a probability from 0 to 1, such as 0.01; weights, for "
            f"the arcs' own; or degree, for 1 ÷ the head's in-degree. It is {independent_cascade!r}."
        )
    return Independent(float(probability))


def _uncertainty(uncertainty: object) -> Behaviour:
    word, colon, number = (part.strip() for part in str(uncertainty).lower().partition(":"))
    if word == "full" and not colon:
        return "full"
    if word == "normal":
        with suppress(ValueError):
            deviation = float(number.removesuffix("%")) / (100 if number.endswith("%") else 1)
            if 0 <= deviation <= MOST_DEVIATION:
                return Normal(deviation) if deviation else 0.0
        raise InputError(
            f"{option('uncertainty', uncertainty)}: write normal:SD with a standard deviation from 0 to "
            f"{MOST_DEVIATION:,}, such as normal:0.5."
        )
    if (share := parse_share(uncertainty)) is None:
        raise InputError(
            f"{option('uncertainty')} must be a share of the incoming weight from 0 to 1, such as 0.05 or "
            "5%; normal:SD for a bell curve; or full for the classic linear threshold model; "
            f"not {uncertainty!r}."
        )
    return float(share)


def check_sampling(behaviour: Behaviour | None, samples: object) -> None:
    check_whole("samples", samples, 2, MOST_SAMPLES)
    if behaviour is None and samples is not None:
        raise InputError(f"{option('samples')} needs {option('uncertainty')}. Add that, or leave it out.")


def _coverage(coverage: object) -> Fraction:
    if share := parse_share(coverage):
        return share
    raise InputError(
        f"{option('coverage')} must be a share above 0 and up to 1, such as 0.75 or 75%, not {coverage!r}."
    )
