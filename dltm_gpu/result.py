"""What `solve` returns, and what it reports while it runs."""

import os
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from dltm_gpu.backends import BACKENDS
from dltm_gpu.network import Network
from dltm_gpu.output import formats, summaries, tables
from dltm_gpu.spreading import Spread, spread

if TYPE_CHECKING:
    import pandas as pd

_SEARCH_KEYS = (
    "k target bound optimal algorithm backend threads batch rng mutations evaluations seconds stopped"
)


class Progress(NamedTuple):
    """A running search's state, as passed to `solve`'s `progress` callback."""

    phase: str
    """"compiling" (first run only; the clock has not started) or "searching"."""
    best: int | None
    """The best Φ for a given k, or the fewest seeds for a coverage; None before the first answer."""
    evaluations: int
    seconds: float
    done: float
    """The share of the budget that is spent, from 0 to 1; 0 if the search has no budget."""


class Step(NamedTuple):
    """The moment at which a search found a better answer."""

    seconds: float
    mutations: int
    best: int


@dataclass(frozen=True, kw_only=True)
class Result:
    """A seed set whose spread was recounted from scratch, and how it was found."""

    network: Network = field(repr=False, compare=False)
    seeds: list[Hashable]
    active: int
    k: int | None
    """The number of seeds asked for; None if a coverage was."""
    target: int | None
    """The number of active vertices asked for, R; None if k was."""
    bound: int | None
    """Proven: no k seeds activate more, or no fewer seeds reach the target."""
    optimal: bool
    algorithm: str
    backend: str
    threads: int
    batch: int | None
    rng: int
    mutations: int
    evaluations: int
    seconds: float
    stopped: str
    """"time", "mutations", "optimal", "finished" (the algorithm has no more to do) or "interrupted"."""
    history: tuple[Step, ...] = field(repr=False)
    notices: tuple[str, ...]
    """What the solver chose or could not do as asked. Those about the input are the network's."""

    @property
    def size(self) -> int:
        return len(self.seeds)

    @cached_property
    def spread(self) -> Spread:
        """The cascade from these seeds: its rounds, who activated whom, and each seed's loss."""
        backend = self.backend if self.backend in BACKENDS else "auto"
        return replace(spread(self.network, self.seeds), _backend=backend, _threads=self.threads)

    def losses(self) -> dict[Hashable, int]:
        """For each seed, how many fewer vertices are active without it. Costs one evaluation a seed."""
        return self.spread.losses()

    def summary(self) -> str:
        """A few lines for a person to read."""
        return summaries.describe(self.spread, self)

    def to_dict(self, *, losses: bool = False) -> dict[str, Any]:
        """What `--json` prints. Labels are strings here."""
        return {
            **formats.common_keys(self.spread, losses),
            **{key: getattr(self, key) for key in _SEARCH_KEYS.split()},
            "history": [step._asdict() for step in self.history],
            "notices": [*self.network.notices, *self.notices],
        }

    def to_frame(self, *, losses: bool = False) -> "pd.DataFrame":
        """One row a seed."""
        return tables.seed_table(self.spread, losses).to_frame()

    def save(self, path: str | os.PathLike[str], *, losses: bool = False) -> None:
        """Write a .json, .csv, .txt or .graphml file, or the report as .html."""
        formats.save(path, self.spread, self, losses)

    def __str__(self) -> str:
        return summaries.with_notices(self.summary(), (*self.network.notices, *self.notices))

    def _repr_html_(self) -> str:
        from dltm_gpu.report.answer import notebook_view

        return notebook_view(self.spread, self)
