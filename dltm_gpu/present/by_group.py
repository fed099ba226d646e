"""An answer's groups and substitutes, as tables for people."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dltm_gpu.base.wording import amount
from dltm_gpu.present.tables import Table, table_of
from dltm_gpu.present.text import share, shortened
from dltm_gpu.present.units import mean_text, value_label

if TYPE_CHECKING:
    from collections.abc import Sequence

    from dltm_gpu.model.graph import Indices
    from dltm_gpu.solving.assessment import Assessment
    from dltm_gpu.solving.by_group import Group

SEEDS_SHOWN = 4


def group_table(
    spread: Assessment, rows: Sequence[Group] | None = None, chosen: Indices | None = None
) -> Table:
    """By default, the rows and the seeds of `spread`."""
    instance, groups, rows = spread.instance, spread.instance.groups, rows or spread.groups
    assert groups
    assert rows
    reached = [row.value if row.mean is None else row.mean for row in rows]
    columns: dict[str, list[object]] = {
        "Group": [str(row.group) for row in rows],
        "Vertices": [row.vertices for row in rows],
    }
    if instance.has_costs:
        columns["Cost"] = [amount(row.cost) for row in rows]
    if spread.sampling:
        columns["Mean"] = [mean_text(mean, mean) for mean in reached]
        columns["90% range"] = [f"{amount(row.low or 0)} to {amount(row.high or 0)}" for row in rows]
    else:
        columns[value_label(instance)] = list(map(amount, reached))
    wholes = map(instance.values.of, groups.members)
    columns["Share"] = [
        share(min(own, whole), whole) if whole else "" for own, whole in zip(reached, wholes, strict=True)
    ]
    if rows[0].any is not None:
        columns["Spreads"] = [share(row.any or 0, 1) for row in rows]
    if rows[0].chance is not None:
        columns["Covered"] = [share(row.chance or 0, 1) for row in rows]
    seeds = groups.split(spread.seeds if chosen is None else chosen)
    columns["Seeds"] = [shortened(instance.labels_of(own), SEEDS_SHOWN) for own in seeds]
    return table_of(columns)


def substitute_table(spread: Assessment) -> Table:
    def figure(value: float) -> str:
        return mean_text(value, value) if spread.sampling else amount(value)

    rows = [
        (str(seed), ", ".join(f"{vertex} ({figure(value)})" for vertex, value in others) or "none")
        for seed, others in (spread.substitutes or {}).items()
    ]
    return Table(("Seed", "Substitutes, and what all seeds then reach"), rows)
