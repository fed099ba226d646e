"""Costs and values in words. Where none were given, they are counts of seeds and vertices."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from dltm_gpu.base.wording import amount, counted
from dltm_gpu.model.words import COST_UNIT, UNIT

if TYPE_CHECKING:
    import numpy as np

    from dltm_gpu.model.instance import Instance
    from dltm_gpu.model.measures import Amount
    from dltm_gpu.solving.solution import Solution


def value_unit(instance: Instance) -> str:
    return "active value" if instance.has_values else "active vertices"


def cost_unit(instance: Instance) -> str:
    return "cost" if instance.has_costs else "seeds"


def score_unit(instance: Instance, is_coverage: bool) -> str:
    return cost_unit(instance) if is_coverage else value_unit(instance)


def value_label(instance: Instance, name: str = "") -> str:
    """For an axis or a column."""
    has_unit = instance.has_values and bool(instance.words.unit)
    return (name or value_unit(instance).capitalize()) + f", in{UNIT}" * has_unit


def cost_label(instance: Instance, name: str = "Cost") -> str:
    return name + f", in{COST_UNIT}" * bool(instance.words.cost_unit)


def value_text(instance: Instance, value: float) -> str:
    if instance.has_values:
        return f"a value of {amount(value)}{UNIT}"
    return counted(int(value), "vertex", "vertices")


def part_text(instance: Instance, part: str, is_round: bool) -> str:
    """A part of all vertices, or of all value."""
    whole = (rounded if is_round else amount)(instance.values.whole)
    if not instance.has_values:
        return f"{part} of {whole} {'vertex' if instance.vertices == 1 else 'vertices'}"
    return f"{'vertices worth' if instance.words.terms else 'a value of'} {part} of {whole}{UNIT}"


def rounded(number: float) -> str:
    """Whole numbers from ten to ten thousand, two digits below, and three above."""
    digits = 2 if abs(number) < 100 else 4 if 1000 <= abs(number) < 10**4 else 3
    number = float(f"{number:.{digits}g}")
    return amount(number) if abs(number) < 10**12 else f"{number:.3g}"


def quantity(instance: Instance, *ends: float) -> str:
    """A value or a range of values, in round numbers."""
    figures = " to ".join(map(rounded, ends))
    if instance.has_values:
        return figures + (UNIT if instance.words.unit else " in value")
    return f"{figures} {'vertex' if figures == '1' else 'vertices'}"


def cost_text(instance: Instance, cost: float) -> str:
    return f"a cost of {amount(cost)}" if instance.has_costs else counted(int(cost), "seed")


def mean_text(mean: float, like: float) -> str:
    """With one decimal, or more where figures `like` this one are small."""
    return f"{mean:,.1f}" if like >= 1 or not mean else f"{mean:.3g}"


def short_mean(mean: float) -> str:
    return mean_text(mean, mean).removesuffix(".0")


def given_measures(instance: Instance) -> dict[str, np.ndarray]:
    """Each vertex's `cost` and `value`, of those that were given."""
    measures = {"cost": instance.costs, "value": instance.values}
    return {name: each.all_amounts for name, each in measures.items() if not each.is_plain}


class Baselines(NamedTuple):
    by_degree: float
    at_random: float
    """The mean of `draws` random choices."""
    draws: int


def common_target(result: Solution | None) -> Amount | None:
    """None where each group has its own: rivals then get as much to spend in each."""
    return result.target if result and not result.each_group else None
