"""What a seed set activates, and why."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Unpack

from dltm_gpu.api.answer import Answer
from dltm_gpu.api.keywords import HasSeeds, PerVertex, ReadingKeywords, Table, Vertices, spellchecked
from dltm_gpu.api.network import Network, NetworkLike, as_network, with_lists
from dltm_gpu.api.requests import behaviour_for, incentives_for, kinds_for, plan_for
from dltm_gpu.base.checks import check_whole
from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.model.provenance import Provenance, provenance_of
from dltm_gpu.present import summaries
from dltm_gpu.present.saving import Files
from dltm_gpu.questions.offers.assessment import Incentivized, check_behaviour
from dltm_gpu.questions.protect.plan import Defended
from dltm_gpu.questions.solve import views
from dltm_gpu.questions.solve.substitutes import substitutes_for
from dltm_gpu.reading.vertices.chosen import chosen_vertices
from dltm_gpu.search.limits import Limits
from dltm_gpu.solving.assessment import Assessment, CountStress, Stress
from dltm_gpu.solving.by_group import Group
from dltm_gpu.solving.expectation import Expected, default_samples, sampling_of
from dltm_gpu.solving.posing import NOBODY
from dltm_gpu.solving.solution import Fairness, Substitutes

if TYPE_CHECKING:
    import numpy as np


class Gains(Answer):
    """An answer that is seeds or incentives."""

    _has_losses = True

    @property
    def reach(self) -> float:
        """The mean under draws, and else `value`."""
        return self._assessment.reach

    @property
    def without(self) -> float:
        """The value, or mean, with no seeds and no incentives."""
        return self._assessment.gain.without

    @property
    def added(self) -> float:
        """What the answer adds to that, on the same draws."""
        return self._assessment.gain.added

    @property
    def added_error(self) -> float:
        return self._assessment.gain.added_error

    @property
    def expected(self) -> Expected | None:
        """Under uncertainty: the active value, on draws that no search saw."""
        return self._assessment.expected

    @property
    def stress(self) -> tuple[Stress, ...]:
        """The value that is active with every threshold 1, 2, 5 and 10 points higher."""
        return self._assessment.stress

    @property
    def count_stress(self) -> tuple[CountStress, ...] | None:
        """For a rule such as count:2: the mean value if a tenth, a quarter, half and all need one more."""
        return self._assessment.count_stress

    @property
    def groups(self) -> tuple[Group, ...] | None:
        """What becomes of each group; None without groups."""
        return self._assessment.groups

    @property
    def fairness(self) -> Fairness | None:
        """With `fair`: the `kinds` with their shares, the `worst` share, and the `price` in reach."""
        return self._assessment.fairness


@dataclass(frozen=True, eq=False, repr=False)
class Spread(Gains):
    """The cascade from one seed set, round by round. Make one with `spread`."""

    network: Network
    _assessment: Assessment
    _notices: tuple[str, ...] = ()
    _asked: Provenance = field(default_factory=Provenance)

    @property
    def rounds(self) -> list[int]:
        """How many vertices became active in each round, round 0 first."""
        return self._assessment.rounds

    @property
    def size(self) -> int:
        return self._assessment.size

    @property
    def active(self) -> int:
        """The number of active vertices, seeds included."""
        return self._assessment.active

    @property
    def cost(self) -> float:
        """Of the seeds; their number, unless costs were given."""
        return self._assessment.cost

    @property
    def value(self) -> float:
        """Φ: that of the active vertices; their number, unless values were given."""
        return self._assessment.value

    @property
    def seeds(self) -> list[Hashable]:
        return self._assessment.seed_labels

    @cached_property
    def activated(self) -> list[Hashable]:
        """The active vertices in the order of their rounds, seeds included."""
        return self.network._instance.labels_of(self._assessment.order)

    @property
    def substitutes(self) -> Substitutes | None:
        """For each seed its best replacements, if they were asked for."""
        return self._assessment.substitutes

    @property
    def incentives(self) -> dict[Hashable, float] | None:
        """Who gets what amount, if any were given."""
        return self._assessment.incentives

    @property
    def notices(self) -> tuple[str, ...]:
        return (*self._notices, *self._assessment.notices)

    def probability_of(self, vertex: Hashable) -> float:
        """The share of the draws in which `vertex` becomes active; 0 or 1 without uncertainty."""
        if self._assessment.sampling is None:
            return float(self.round_of(vertex) is not None)
        return float(self._assessment.probability[self.network._instance.indices([vertex], "vertex")[0]])

    def round_of(self, vertex: Hashable) -> int | None:
        """The round in which `vertex` became active; None if it never did."""
        number = int(self._assessment.round[self.network._instance.indices([vertex], "vertex")[0]])
        return number if number >= 0 else None

    def activated_by(self, vertex: Hashable) -> list[Hashable]:
        """The neighbours that tipped `vertex`: those active before it, with an arc of some weight into it."""
        return self._assessment.causes(self.network._instance.indices([vertex], "vertex")[0])

    def losses(self) -> dict[Hashable, float]:
        """For each seed, how much less value is active without it; under uncertainty, on average."""
        labels = self.network._instance.labels_of(self._assessment.chosen)
        return dict(zip(labels, self._assessment.losses.tolist(), strict=True))

    def summary(self) -> str:
        """A few lines for a person to read."""
        return summaries.describe(self._assessment)

    def _files(self, losses: bool) -> Files:
        return views.files(self._assessment, None, losses)

    def __repr__(self) -> str:
        return f"<Spread: {self.network._instance.words.say(summaries.headline(self._assessment))}>"

    def _repr_html_(self) -> str:
        from dltm_gpu.present.report.answer import notebook_view

        return notebook_view(self._assessment)


@spellchecked
def spread(
    network: NetworkLike,
    seeds: Vertices | None = None,
    *,
    incentives: Table | HasSeeds | None = None,
    reinforcements: Table | HasSeeds | None = None,
    cuts: Table | HasSeeds | None = None,
    deadline: int | None = None,
    block: Vertices | None = None,
    already: Vertices | None = None,
    fair: PerVertex | None = None,
    uncertainty: float | str | None = None,
    independent_cascade: float | str | None = None,
    samples: int | None = None,
    rng: "int | np.random.Generator" = 0,
    substitutes: int | None = None,
    **reading: Unpack[ReadingKeywords],
) -> Spread:
    """Run the cascade from `seeds`, which are labels, a mapping from label to flag, or the path of a file.

    `network` is a `Network`, a NetworkX or igraph graph, a SciPy sparse array or a data frame of edges,
    read with the further keywords, such as `thresholds`. The vertices in `block` are never active, and
    nothing becomes active after round `deadline`.
    With `uncertainty`, `independent_cascade`, `never`, `spontaneous` or `take_up`, as in `solve`, it makes
    `samples` draws, seeded by `rng`. `groups`, `already`, `fair` and `substitutes` are as there too.
    `incentives` lower thresholds: a mapping from label to amount, a table, or a result or its file.
    `reinforcements` raise thresholds likewise, and `cuts` are pairs of source and target to remove.
    """
    asked = provenance_of(locals() | {"rng": None if rng == 0 else rng})
    check_whole("deadline", deadline, 0)
    check_whole("substitutes", substitutes, 1)
    notices: list[str] = []
    network = with_lists(as_network(network, reading), block, already, notices, reading)
    behaviour = behaviour_for(network, uncertainty, independent_cascade)
    sampling = sampling_of(behaviour, samples, rng, default_samples(network._instance.graph))
    traits = network._instance.traits
    if seeds is None and incentives is None and not (traits and traits.spontaneous.any()):
        ways = f"{option('seeds')}, {option('incentives')} or {option('spontaneous')}"
        raise InputError(f"Nothing starts a cascade. Give {ways}.")
    vertices = chosen_vertices(network._instance, seeds, "seeds", notices, reading.get("label_column"))
    network._instance.refuse_barred(vertices, "the seeds")
    assessment: Assessment
    if reinforcements is not None or cuts is not None:
        if incentives is not None or substitutes:
            other = option("substitutes" if substitutes else "incentives")
            raise InputError(f"Reinforcements and cuts are not judged beside {other}. Leave out one.")
        if reinforcements is not None and independent_cascade is not None:
            raise InputError(f"{option('independent_cascade')} has no thresholds to reinforce. Leave it out.")
        plan = plan_for(network, reinforcements, cuts, reading, notices)
        assessment = Defended(network._instance, vertices, plan, 1, sampling=sampling, deadline=deadline)
    elif incentives is None:
        assessment = Assessment(network._instance, vertices, sampling=sampling, deadline=deadline)
    else:
        check_behaviour(network._instance, behaviour, deadline, "incentives")
        if substitutes:
            raise InputError(
                f"{option('substitutes')} are for whole seeds. Leave out that, or {option('incentives')}."
            )
        offered = incentives_for(network, incentives, reading, notices)
        assessment = Incentivized(network._instance, offered, vertices, sampling=sampling, deadline=deadline)
    assessment.kinds = kinds_for(network, fair, reading, notices)
    if substitutes:
        assessment.substitutes, said = substitutes_for(assessment, substitutes, NOBODY, None, False, Limits())
        notices += said
    return Spread(network, assessment, tuple(notices), asked)
