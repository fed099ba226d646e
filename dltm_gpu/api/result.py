"""What `solve` returns."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from dltm_gpu.api.network import Network
from dltm_gpu.api.spreading import Gains, Spread
from dltm_gpu.present import summaries
from dltm_gpu.present.saving import Files
from dltm_gpu.questions.offers.assessment import Incentivized
from dltm_gpu.questions.offers.solver import incentives_in
from dltm_gpu.questions.solve import views
from dltm_gpu.solving.assessment import Assessment, CountStress, Stress
from dltm_gpu.solving.by_group import Group
from dltm_gpu.solving.expectation import Expected, sampling_of
from dltm_gpu.solving.options import parse_behaviour
from dltm_gpu.solving.posing import NOBODY
from dltm_gpu.solving.solution import Solution


@dataclass(frozen=True, kw_only=True)
class Result(Solution, Gains):
    """A seed set whose spread was recounted from scratch, and how it was found."""

    network: Network = field(repr=False, compare=False)

    @cached_property
    def spread(self) -> Spread:
        """The cascade from these seeds: its rounds, who activated whom, and each seed's loss."""
        instance = self.network._instance
        behaviour = parse_behaviour(self.uncertainty, self.independent_cascade, False)
        names = "backend", "threads", "target", "deadline", "group_targets"
        settings: dict[str, Any] = {name: getattr(self, name) for name in names}
        settings["sampling"] = sampling_of(behaviour, self.samples, self.rng)
        assessment = (
            Assessment(instance, instance.indices(self.seeds, "seeds"), **settings)
            if self.incentives is None
            else Incentivized(instance, incentives_in(instance, self), NOBODY, **settings)
        )
        assessment.substitutes, assessment.incentives = self.substitutes, self.incentives
        assessment.reserves, assessment.kinds, assessment.unfair = self.reserves, self._kinds, self._unfair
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

    @property
    def _assessment(self) -> Assessment:
        return self.spread._assessment

    def _files(self, losses: bool) -> Files:
        return views.files(self._assessment, self, losses)

    def _repr_html_(self) -> str:
        from dltm_gpu.present.report.answer import notebook_view

        return notebook_view(self.spread._assessment, self)
