"""`protect`, and what it returns."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Unpack

import numpy as np

from dltm_gpu.api.answer import Answer
from dltm_gpu.api.answering import answer_to, handed_over
from dltm_gpu.api.keywords import ReadingKeywords, Table, Vertices, spellchecked
from dltm_gpu.api.network import Network, NetworkLike
from dltm_gpu.api.requests import planned, request_for
from dltm_gpu.api.spreading import Spread
from dltm_gpu.present.saving import Files
from dltm_gpu.questions.protect import views
from dltm_gpu.questions.protect.effect import Effect, Rule, Scenario
from dltm_gpu.questions.protect.options import ProtectOptions
from dltm_gpu.questions.protect.solver import ProtectionSolution
from dltm_gpu.solving.assessment import Stress
from dltm_gpu.solving.by_group import Group
from dltm_gpu.solving.context import Context
from dltm_gpu.solving.expectation import Expected
from dltm_gpu.solving.solution import Progress


@dataclass(frozen=True, kw_only=True)
class Protection(ProtectionSolution, Answer):
    """The vertices to protect, what still becomes active by a recount, and how they were found."""

    network: Network = field(repr=False, compare=False)
    _has_losses = True

    @cached_property
    def _effect(self) -> Effect:
        return Effect(self)

    @cached_property
    def spread(self) -> Spread:
        """The cascade that is left."""
        immune = self._effect.question.plan_of(self._effect.levels).immune
        return Spread(Network(self.network._instance.blocking(immune)), self._effect.after)

    @property
    def expected(self) -> Expected | None:
        """Under draws: the active value, on draws that the search never saw. `worst` is the most."""
        return self._effect.expected

    @property
    def reach(self) -> float:
        """The mean that is left under draws, and else `value`."""
        return self._effect.after.reach

    @property
    def unprotected(self) -> float:
        """The value, or mean, with no protection."""
        return self._effect.unprotected

    @property
    def groups(self) -> tuple[Group, ...] | None:
        """What becomes of each group; None without groups."""
        return self._effect.groups

    @property
    def scenarios(self) -> tuple[Scenario, ...] | None:
        """Each `scenario`, with its `value` and its value `unprotected`; None without scenarios."""
        return self._effect.scenarios

    @property
    def stress(self) -> tuple[Stress, ...]:
        """The value, or mean, with every given threshold 1, 2, 5 and 10 % of itself lower."""
        return self._effect.stress

    @property
    def rules(self) -> tuple[Rule, ...]:
        """The `value` that is left if the same effort goes by the `name` of "value" or "degree"."""
        return self._effect.rules

    def losses(self) -> dict[Hashable, float]:
        """For each vertex or cut, how much more value is active without it; under draws, on average."""
        return dict(zip(self.cuts or self.protected, self._effect.losses.tolist(), strict=True))

    def summary(self) -> str:
        """A few lines for a person to read."""
        return views.describe(self._effect)

    def _files(self, losses: bool) -> Files:
        return views.files(self._effect, losses)


@spellchecked
def protect(
    network: NetworkLike,
    seeds: Vertices | None = None,
    *,
    k: int | str | None = None,
    budget: float | str | None = None,
    at_most: float | str | None = None,
    protect_seeds: bool | None = False,
    reinforce: bool | None = False,
    cut: bool | None = False,
    scenarios: Table | None = None,
    against: int | None = None,
    margin: float | str | None = None,
    deadline: int | None = None,
    algorithm: str = "auto",
    time: float | None = None,
    mutations: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    rng: int | np.random.Generator | None = None,
    start: Vertices | Table | None = None,
    require: Vertices | None = None,
    exclude: Vertices | None = None,
    block: Vertices | None = None,
    already: Vertices | None = None,
    uncertainty: float | str | None = None,
    independent_cascade: float | str | None = None,
    samples: int | None = None,
    confidence: float | str | None = None,
    progress: Callable[[Progress], None] | None = None,
    **reading: Unpack[ReadingKeywords],
) -> Protection:
    """Choose the vertices to protect against the cascade from `seeds`. A protected one is never active.

    Args:
        network: As for `solve`. Its `costs` are those of protecting.
        seeds: Where the cascade starts. With `spontaneous` they may be left out.
        k: The most vertices to protect. Give this, `budget` or `at_most`.
        budget: The most that the protection may cost.
        at_most: The share of all value that may become active. Under draws that holds with the `confidence`.
        protect_seeds: Whether the seeds may be protected too.
        reinforce: Raise thresholds by any amounts, in place of making vertices immune.
        cut: Remove arcs or edges in place of that. `k` counts them, and `budget` adds up their weights.
        scenarios: In place of `seeds`: a table of scenario and vertex, or a mapping. The worst one counts.
        against: In place of `seeds`: the worst so many seeds, chosen once the plan is known.
        margin: Plan for thresholds that are lower by this share of themselves.
        algorithm: "auto", or "exact" for a proof.
        start: A plan to start from. `require` and `exclude` are of protected vertices, and
            the other keywords are as for `solve`.

    Raises:
        InputError: An option or label is wrong, or no protection meets the goal.
        Interrupted: Ctrl-C; its `result` holds the best answer so far.
    """
    request = request_for(network, locals(), reading, ProtectOptions)
    context = Context(request.options, progress)
    return handed_over(answer_to(request, planned(request, locals()), context, Protection, 7), context)
