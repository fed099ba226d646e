"""In words: how an answer holds up when the thresholds are not as given."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from dltm_gpu.base.wording import amount, option
from dltm_gpu.model.chance.behaviour import Behaviour, Independent, Normal, is_submodular
from dltm_gpu.model.rules import Count
from dltm_gpu.present.text import share
from dltm_gpu.present.units import mean_text, short_mean

if TYPE_CHECKING:
    from collections.abc import Sequence

    from dltm_gpu.model.graph import Floats
    from dltm_gpu.solving.assessment import Assessment, Stress
    from dltm_gpu.solving.expectation import Expected

FRAGILE_SHIFT, FRAGILE_LOSS = 0.02, 0.2
NO_FORECAST = "the figures hold only as far as the model of behaviour does, and are no forecast"
_TRAITS = {
    "never": "cannot be tipped",
    "spontaneous": "start on their own",
    "take_up": "of the seeds accept",
}


def has_chance(spread: Assessment) -> bool:
    """Earlier adopters come with draws, which may all be alike."""
    traits = spread.instance.traits
    return bool(spread.sampling and (spread.sampling.behaviour or not (traits and traits.are_certain)))


def has_thresholds(spread: Assessment) -> bool:
    """If not, the figures for the thresholds as given would mean little, and are not shown."""
    behaviour, traits = spread.sampling and spread.sampling.behaviour, spread.instance.traits
    is_fitted = has_chance(spread) and (spread.instance.model or (traits and traits.spontaneous.any()))
    return not (isinstance(behaviour, Independent) or behaviour == "full" or is_fitted)


def as_given(spread: Assessment) -> str:
    """Marks a figure that is not about the draws, where the headline is."""
    return " (as given, not drawn)" * has_chance(spread)


def assumptions(spread: Assessment) -> str:
    """The model, for a reader who did not choose it."""
    instance, behaviour = spread.instance, spread.sampling and spread.sampling.behaviour
    if isinstance(rule := instance.origin.threshold_rule, Count):
        number = f"about {max(rule.neighbours, 1):.0f}" if behaviour else math.ceil(rule.neighbours)
        needs = f"{number} of the neighbours do"
    elif rule:
        needs = f"{share(float(rule.low), 1)} of the vertex's ties come from active vertices"
    else:
        given = instance.origin.given.options.get("thresholds")
        source = given if str(given) in instance.columns else instance.origin.thresholds
        needs = f"the ties from active vertices add up to the vertex's threshold ({source})"
    said = [f"A vertex becomes active once {needs}"] * (not is_submodular(behaviour))
    said += [f"There are {len(instance.already):,} that adopted before"] * bool(len(instance.already))
    said.append(f"Influence runs {'one way' if instance.directed else 'both ways'} along each tie")
    said += ["A round is one step from neighbour to neighbour"] * (spread.deadline is not None)
    if behaviour:
        said.append(f"The simulations have {_drawn(spread, behaviour)}")
    said += [text for _, text in _trait_facts(spread)] + ["This was fitted to a pilot"] * bool(instance.model)
    return ". ".join([*said, NO_FORECAST.capitalize()])


def stress_facts(spread: Assessment) -> list[tuple[str, str]]:
    if not has_thresholds(spread):
        return []
    if spread.count_stress:
        parts = zip(spread.count_stress, ("a tenth", "a quarter", "half", "all"), strict=True)
        means = (f"{short_mean(step.value)} if {who}" for step, who in parts)
        return [("Stress", f"{', '.join(means)} need one more neighbour{as_given(spread)}")]
    if spread.stress[0].shift < 0:
        return [("Stress", lower_thresholds(spread.stress) + as_given(spread))]
    steps = (f"{amount(step.value)} at +{100 * step.shift:g}" for step in spread.stress)
    facts = [("Stress", f"{', '.join(steps)} points on every threshold{as_given(spread)}")]
    if spread.sampling:
        return facts
    lost = spread.value - dict(spread.stress)[FRAGILE_SHIFT]
    if lost > FRAGILE_LOSS * spread.value:
        part = share(round(lost / spread.value, 12), 1)
        loss = f"the reach is {part} less if thresholds are {100 * FRAGILE_SHIFT:g} points higher"
        facts.append(("Fragile", f"{loss}; if they are guesses, add {option('uncertainty', 0.05)}"))
    if spread.instance.origin.drawn_from:
        way = _for_all_draws(*spread.instance.origin.drawn_from)
        facts.append(("One draw", f"the thresholds were drawn once; for all draws, use {way}"))
    return facts


def lower_thresholds(stress: Sequence[Stress]) -> str:
    steps = (f"{short_mean(own.value)} at {own.shift:.0%}" for own in stress)
    return f"{', '.join(steps)} on every threshold"


def _for_all_draws(low: float, high: float) -> str:
    if (low, high) == (0, 1):
        return option("uncertainty", "full")
    middle, width = round((low + high) / 2, 9), round((high - low) / 2, 9)
    return f"{option('thresholds', middle)} with {option('uncertainty', width)}"


def expectation_facts(spread: Assessment, confidence: float | None = None) -> list[tuple[str, str]]:
    if not (has_chance(spread) and (expected := spread.expected)):
        return []
    facts = draws_facts(spread, expected)
    if expected.chance is not None:
        reaching = share(round(expected.chance, 12), 1, confidence)
        facts.append(("Chance", f"{reaching} of the draws reach {amount(spread.target or 0)}"))
    plain = f"{amount(spread.value)} active if nothing were random"
    return [*facts, ("As given", plain)] if has_thresholds(spread) else facts


def draws_facts(spread: Assessment, expected: Expected) -> list[tuple[str, str]]:
    assert spread.sampling
    mean, error, low, high, worst, samples, _ = expected
    estimate = f"{mean_text(mean, mean)} ± {mean_text(error, mean)}"
    at_worst = f"; {amount(worst)} in the worst case" * bool(worst)
    doubts = ", allowing for doubt about the fit and for unlike groups" * (spread.varied is not None)
    return [
        ("Expected", f"{estimate} over {samples:,} draws of {_drawn(spread, spread.sampling.behaviour)}"),
        *_trait_facts(spread),
        ("Range", f"{amount(low)} to {amount(high)} in 90% of the draws{doubts}{at_worst}"),
    ]


def _trait_facts(spread: Assessment) -> list[tuple[str, str]]:
    if not (traits := spread.instance.traits):
        return []
    said = [_trait(name, given, getattr(traits, name)) for name, given in traits.given.items()]
    return [("Behaviour", "; ".join(said))] * bool(said)


def _trait(name: str, given: float | str, chances: Floats) -> str:
    if isinstance(given, float):
        return f"{100 * given:.4g}% {_TRAITS[name]}"
    return f"{100 * chances.min():.4g}% to {100 * chances.max():.4g}% {_TRAITS[name]}, from {given}"


def _drawn(spread: Assessment, behaviour: Behaviour) -> str:
    if isinstance(behaviour, Independent):
        named = {"weights": "the arcs' own probabilities", "degree": "probabilities of 1 ÷ in-degree"}
        chance = behaviour.probability
        return f"an independent cascade with {named.get(str(chance)) or f'a probability of {chance:g}'}"
    if isinstance(behaviour, Normal):
        size, is_count = behaviour.deviation, spread.instance.origin.counts_neighbours
        deviation = f"{size:g} neighbour{'s' * (size != 1)}" if is_count else f"{100 * size:g} points"
        return f"thresholds from a bell curve, with a standard deviation of {deviation}"
    if behaviour == "full":
        return "thresholds anywhere in their range"
    if not behaviour and spread.instance.traits:
        return "behaviour, with the thresholds as given"
    return f"thresholds off by up to {100 * behaviour:g} points"
