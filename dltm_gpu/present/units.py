"""Costs and values in words. Where none were given, they are counts of seeds and vertices."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from dltm_gpu.base.wording import amount, counted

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


def value_text(instance: Instance, value: float) -> str:
    return f"a value of {amount(value)}" if instance.has_values else counted(int(value), "vertex", "vertices")


def cost_text(instance: Instance, cost: float) -> str:
    return f"a cost of {amount(cost)}" if instance.has_costs else counted(int(cost), "seed")


def mean_text(mean: float, like: float) -> str:
    """With one decimal, or more where figures `like` this one are small."""
    return f"{mean:,.1f}" if like >= 1 or not mean else f"{mean:.3g}"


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
