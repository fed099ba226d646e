"""The options of `protect`, checked before any network is read."""

from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any, ClassVar

from dltm_gpu.base.checks import check_choice, check_whole, parse_share
from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.solving.options import Options

ALGORITHMS = "auto", "exact"
OF_SEEDING = "coverage", "each_group", "substitutes", "batch", "beta", "offers", "at_least", "reserves"
CLASHES = (
    ("reinforce", "cut", "a plan uses one means"),
    ("reinforce", "k", "amounts are paid from a budget, or kept as small as a goal allows"),
    ("reinforce", "independent_cascade", "that model has no thresholds to raise"),
    ("margin", "independent_cascade", "that model has no thresholds to lower"),
    ("reinforce", "protect_seeds", "only immunity stops a seed"),
    ("cut", "protect_seeds", "only immunity stops a seed"),
)


@dataclass(frozen=True, kw_only=True)
class ProtectOptions(Options):
    at_most: float | str | Fraction | None = None
    protect_seeds: bool | None = None
    reinforce: bool | None = None
    cut: bool | None = None
    against: int | None = None
    margin: float | str | Fraction | None = None
    target_name: ClassVar[str] = "at_most"
    worst_case: ClassVar[str] = "everyone follows who can"

    def _check_goal(self) -> None:
        for name in (own.name for own in fields(self) if own.name in OF_SEEDING and getattr(self, own.name)):
            raise InputError(f"Protecting takes no {option(name)}. Leave it out.")
        if sum(goal is not None for goal in (self.k, self.budget, self.at_most)) != 1:
            raise InputError(
                f"Give exactly one goal: {option('k')} or {option('budget')} for the protection that leaves "
                f"least active, or {option('at_most')} for the cheapest that keeps it within a share."
            )
        if self.at_most is not None and parse_share(self.at_most) is None:
            raise InputError(
                f"{option('at_most')} must be a share from 0 to 1, such as 0.1 or 10%, not {self.at_most!r}."
            )
        for name in "protect_seeds", "reinforce", "cut":
            if not isinstance(given := getattr(self, name), bool | None):
                raise InputError(f"{option(name)} must be True or False, not {given!r}.")
        check_whole("against", self.against, 1)
        if self.margin is not None and parse_share(self.margin) in (None, 1):
            raise InputError(f"{option('margin')} must be a share below 1, such as 5%, not {self.margin!r}.")
        for one, other, why in CLASHES:
            if getattr(self, one) and getattr(self, other) not in (None, False):
                raise InputError(f"{option(one)} does not go with {option(other)}: {why}. Leave out one.")
        check_choice("algorithm for protecting called", self.algorithm, ALGORITHMS)

    def _check_uncertainty(self) -> None:
        super()._check_uncertainty()
        if self.against:
            self.refuse_draws("against")
        if self.algorithm == "exact" and self.draws_thresholds:
            worst = f" With {option('confidence', 1)} it solves the worst case." * self.has_worst_case
            raise InputError(f"exact needs thresholds that are known. Choose auto.{worst}")

    def refuse_draws(self, name: str) -> None:
        if self.behaviour or self.has_traits:
            raise InputError(
                f"{option(name)} needs known thresholds, and nothing drawn. To allow for lower thresholds, "
                f"use {option('margin', '5%')}; for a random shock, leave out {option(name)}."
            )

    @property
    def factor(self) -> float:
        """Of the thresholds."""
        return float(1 - (parse_share(self.margin) or 0))

    @property
    def goal(self) -> str:
        return "coverage" if self.at_most is not None else super().goal

    @property
    def share(self) -> Fraction | None:
        """Of the value, that must stay inactive."""
        return None if self.at_most is None else 1 - (parse_share(self.at_most) or Fraction(0))

    def keywords(self) -> dict[str, Any]:
        return {name: value for name, value in super().keywords().items() if name not in OF_SEEDING}
