"""`protect`, and what it returns."""

import os
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from dltm_gpu.api.answering import answer_to, handed_over
from dltm_gpu.api.keywords import ReadingKeywords, Vertices, spellchecked
from dltm_gpu.api.network import Network, NetworkLike
from dltm_gpu.api.requests import planned, request_for
from dltm_gpu.api.spreading import Spread
from dltm_gpu.present import saving, summaries
from dltm_gpu.questions.protect import views
from dltm_gpu.questions.protect.effect import Effect
from dltm_gpu.questions.protect.options import ProtectOptions
from dltm_gpu.questions.protect.solver import ProtectionSolution
from dltm_gpu.solving.by_group import Group
from dltm_gpu.solving.context import Context
from dltm_gpu.solving.expectation import Expected
from dltm_gpu.solving.solution import Progress

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Protection(ProtectionSolution):
    """The vertices to protect, what still becomes active by a recount, and how they were found."""

    network: Network = field(repr=False, compare=False)

    @cached_property
    def _effect(self) -> Effect:
        return Effect(self.network._instance, self)

    @cached_property
    def spread(self) -> Spread:
        """The cascade that is left."""
        return Spread(Network(self._effect.blocked), self._effect.after)

    @property
    def expected(self) -> Expected | None:
        """Under draws: the active value, on draws that the search never saw. `worst` is the most."""
        return self._effect.expected

    @property
    def unprotected(self) -> float:
        """The value, or mean, with no protection."""
        return self._effect.unprotected

    @property
    def groups(self) -> tuple[Group, ...] | None:
        """What becomes of each group; None without groups."""
        return self._effect.groups

    def losses(self) -> dict[Hashable, float]:
        """For each protected vertex, how much more value is active without it; under draws, on average."""
        return dict(zip(self.protected, self._effect.losses.tolist(), strict=True))

    def summary(self) -> str:
        """A few lines for a person to read."""
        return views.describe(self._effect)

    def to_dict(self, *, losses: bool = False) -> dict[str, Any]:
        """What `--json` prints. Labels are strings here."""
        return views.document(self._effect, losses)

    def to_frame(self, *, losses: bool = False) -> "pd.DataFrame":
        """One row a protected vertex."""
        return views.table(self._effect, losses).to_frame()

    def save(self, path: str | os.PathLike[str], *, losses: bool = False) -> None:
        """Write a .json, .csv, .txt or .graphml file, or the report as .html."""
        saving.write(path, views.files(self._effect, losses))

    def __str__(self) -> str:
        return summaries.with_notices(self.summary(), (*self.network.notices, *self.notices))


@spellchecked
def protect(
    network: NetworkLike,
    seeds: Vertices | None = None,
    *,
    k: int | str | None = None,
    budget: float | str | None = None,
    at_most: float | str | None = None,
    protect_seeds: bool | None = False,
    deadline: int | None = None,
    algorithm: str = "auto",
    time: float | None = None,
    mutations: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    rng: int | np.random.Generator | None = None,
    start: Vertices | None = None,
    require: Vertices | None = None,
    exclude: Vertices | None = None,
    block: Vertices | None = None,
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
        algorithm: "auto", or "exact" for a proof.
        start: Protected vertices to start from. `require` and `exclude` are of protected vertices too, and
            the other keywords are as for `solve`.

    Raises:
        InputError: An option or label is wrong, or no protection meets the goal.
        Interrupted: Ctrl-C; its `result` holds the best answer so far.
    """
    request = request_for(network, locals(), reading, ProtectOptions)
    context = Context(request.options, progress)
    search = planned(request, seeds, reading.get("label_column"))
    return handed_over(answer_to(request, search, context, Protection, 1), context)
