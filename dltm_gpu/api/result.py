"""What `solve` returns."""

import os
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from dltm_gpu.api.network import Network
from dltm_gpu.api.spreading import Spread
from dltm_gpu.present import documents, summaries, tables
from dltm_gpu.questions.offers.assessment import Incentivized
from dltm_gpu.questions.offers.solver import incentives_in
from dltm_gpu.questions.solve import views
from dltm_gpu.solving.assessment import Assessment, CountStress, Stress
from dltm_gpu.solving.by_group import Group
from dltm_gpu.solving.expectation import Expected, sampling_of
from dltm_gpu.solving.options import parse_behaviour
from dltm_gpu.solving.posing import NOBODY
from dltm_gpu.solving.solution import Solution

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Result(Solution):
    """A seed set whose spread was recounted from scratch, and how it was found."""

    network: Network = field(repr=False, compare=False)

    @cached_property
    def spread(self) -> Spread:
        """The cascade from these seeds: its rounds, who activated whom, and each seed's loss."""
        instance = self.network._instance
        behaviour = parse_behaviour(self.uncertainty, self.independent_cascade, False)
        settings: dict[str, Any] = {
            name: getattr(self, name)
            for name in ("backend", "threads", "target", "deadline", "group_targets")
        }
        settings["sampling"] = sampling_of(behaviour, self.samples, self.rng)
        assessment = (
            Assessment(instance, instance.indices(self.seeds, "seeds"), **settings)
            if self.incentives is None
            else Incentivized(instance, incentives_in(instance, self), NOBODY, **settings)
        )
        assessment.substitutes, assessment.incentives = self.substitutes, self.incentives
        return Spread(self.network, assessment)

    @property
    def groups(self) -> tuple[Group, ...] | None:
        """What becomes of each group; None without groups."""
        return self.spread.groups

    @property
    def expected(self) -> Expected | None:
        """Under uncertainty: the active value, on draws that the search never saw."""
        return self.spread.expected

    @property
    def stress(self) -> tuple[Stress, ...]:
        """The value that is active with every threshold 1, 2, 5 and 10 points higher."""
        return self.spread.stress

    @property
    def count_stress(self) -> tuple[CountStress, ...] | None:
        """For a rule such as count:2: the mean value if a tenth, a quarter, half and all need one more."""
        return self.spread.count_stress

    def losses(self) -> dict[Hashable, float]:
        """For each seed, how much less value is active without it; under uncertainty, on average."""
        return self.spread.losses()

    def summary(self) -> str:
        """A few lines for a person to read."""
        return summaries.describe(self.spread._assessment, self)

    def to_dict(self, *, losses: bool = False) -> dict[str, Any]:
        """What `--json` prints. Labels are strings here."""
        return documents.answer_document(self.spread._assessment, self, losses)

    def to_frame(self, *, losses: bool = False) -> "pd.DataFrame":
        """One row a seed."""
        return tables.seed_table(self.spread._assessment, losses).to_frame()

    def save(self, path: str | os.PathLike[str], *, losses: bool = False) -> None:
        """Write a .json, .csv, .txt or .graphml file, or the report as .html."""
        views.save(path, self.spread._assessment, self, losses)

    def __str__(self) -> str:
        return summaries.with_notices(self.summary(), (*self.network.notices, *self.notices))

    def _repr_html_(self) -> str:
        from dltm_gpu.present.report.answer import notebook_view

        return notebook_view(self.spread._assessment, self)
