"""What seeds achieve on fresh draws of the thresholds: the figures that are reported."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dltm_gpu.backends.draws import Draws, new_draws
from dltm_gpu.backends.lanes import LANES
from dltm_gpu.backends.protocol import batch_of
from dltm_gpu.base.checks import check_whole
from dltm_gpu.base.wording import option
from dltm_gpu.model.chance.behaviour import Behaviour, Independent, keywords_of
from dltm_gpu.model.chance.uncertainty import Ranges, Shifts
from dltm_gpu.model.graph import Graph, Indices, Longs
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.measures import Amount, Measure
from dltm_gpu.search.estimator import Estimator
from dltm_gpu.solving.options import DEFAULT_SAMPLES, check_sampling

ARC_READS = 40_000_000
"""For the default draws, if one read of an arc serves 64. A large network gets fewer."""
DRAW_EFFORT = 4
"""About how many plain cascades a draw is worth."""
_OWN_STREAM = int.from_bytes(b"reported")


class Sampling(NamedTuple):
    behaviour: Behaviour
    samples: int
    rng: int


class Frequencies(NamedTuple):
    values: np.ndarray
    """All that came up, in rising order."""
    counts: Longs

    @property
    def mean(self) -> float:
        return math.fsum(self.values.astype(float) * self.counts) / int(self.counts.sum())


class Expected(NamedTuple):
    """The active value under uncertainty."""

    mean: float
    error: float
    """The standard error of the mean."""
    low: Amount
    high: Amount
    """The 5 % and 95 % quantiles."""
    worst: Amount
    """Exact: with every threshold at the top of its range, and whoever may resist or decline doing so."""
    samples: int
    chance: float | None
    """Of reaching the coverage, if one was asked for."""


def default_samples(graph: Graph) -> int:
    return min(LANES * max(ARC_READS // graph.elements, 1), DEFAULT_SAMPLES)


def sampling_of(
    behaviour: Behaviour | None,
    samples: int | None,
    rng: int | np.random.Generator,
    default: int = DEFAULT_SAMPLES,
) -> Sampling | None:
    check_sampling(behaviour, samples)
    seed = int(rng.integers(2**32)) if isinstance(rng, np.random.Generator) else rng
    check_whole("rng", seed, 0)
    return None if behaviour is None else Sampling(behaviour, int(samples or default), int(seed or 0))


def reported_draws(ranges: Ranges, sampling: Sampling) -> Draws:
    """Searches take their draws from the plain seed, so they never see these."""
    return new_draws(ranges, np.random.default_rng([_OWN_STREAM, sampling.rng]), sampling.samples)


def frequencies_of(estimator: Estimator, seeds: Indices, values: Measure) -> Frequencies:
    found: Counter[int] = Counter()
    for draws in estimator.parts():
        units, counts = np.unique(estimator.backend.sample(batch_of(seeds, [[]]), draws), return_counts=True)
        found.update(dict(zip(units.tolist(), counts.tolist(), strict=True)))
    units, counts = np.array(sorted(found.items())).T
    return Frequencies(values.amounts(units), counts)


def summarize(frequencies: Frequencies, worst: Amount, target: Amount | None) -> Expected:
    (values, counts), mean = frequencies, frequencies.mean
    samples = int(counts.sum())
    error = math.sqrt(counts @ (values - mean) ** 2 / (samples - 1) / samples)
    low, high = values[np.searchsorted(np.cumsum(counts), [samples / 20, samples * 19 / 20])].tolist()
    chance = None if target is None else int(counts[values >= target].sum()) / samples
    return Expected(mean, error, low, high, worst, samples, chance)


def drawing_notices(instance: Instance, width: Behaviour | None) -> tuple[str, ...]:
    return (*_model_notices(instance, width), *_threshold_notices(instance, width))


def _model_notices(instance: Instance, width: Behaviour | None) -> Iterator[str]:
    if not (model := instance.model):
        return
    has_deadline = instance.graph.has_deadline
    if model.deadline is not None and not has_deadline and model.deadline < instance.vertices - 1:
        yield f"The model was fitted with {option('deadline', model.deadline)}. Here there is none."
    counts = instance.origin.counts_neighbours
    if model.counts_neighbours != counts and keywords_of(width)["uncertainty"] == model.uncertainty:
        old, new = ("shares", "neighbours") if counts else ("neighbours", "shares")
        yield f"The model's uncertainty was fitted in {old}, but with these thresholds it is read in {new}."


def _threshold_notices(instance: Instance, width: Behaviour | None) -> Iterator[str]:
    if isinstance(width, Independent):
        yield "Thresholds are not used: in an independent cascade, each arc gets one try."
    elif isinstance(width, float) and width and instance.shares is None:
        # Stored thresholds are taken as stored, which with small weights may be far above what was meant.
        share, added = Shifts(instance).rounded_share() or (0, 0)
        if added > width / 4:
            yield (
                f"The stored thresholds look like {share:.3g} of the incoming weight, rounded up by "
                f"{100 * added:.1f} points on average. "
                f"To draw around the share itself, add {option('thresholds', float(f'{share:.3g}'))}."
            )
