"""An answer as rows, for data frames, CSV files and the report."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import chain, product, repeat, zip_longest
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dltm_gpu.base.wording import Verbatim, amount, plain_name
from dltm_gpu.model.people.groups import as_one
from dltm_gpu.present.text import share, shortened
from dltm_gpu.present.units import given_measures, mean_text, value_label

if TYPE_CHECKING:
    import pandas as pd

    from dltm_gpu.model.graph import Indices
    from dltm_gpu.model.instance import Instance
    from dltm_gpu.solving.assessment import Assessment
    from dltm_gpu.solving.by_group import Group

_SEEDS_IN_A_CELL = 4
_OWN_NAMES = "seed", "outdegree", "loss", "cost", "value", "round", "activatedby", "formatversion"
_NAMES = re.compile("(first|last|sur|full|given|family)?name|label|head|nom|nombre|nome|naam")


class Table(NamedTuple):
    """Named columns, the first of which holds labels. A cell is None where it has no value."""

    columns: tuple[str, ...]
    rows: Iterable[tuple[Any, ...]]

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        # Objects, since pandas would turn a mix of integer and float labels into floats.
        frame = pd.DataFrame(list(self.rows), columns=self.columns, dtype=object)
        figures = [name for name in self.columns[1:] if name not in ("activated_by", "seeds")]
        counts = {name: _kind(frame[name]) for name in figures}
        if len(set(map(type, frame.iloc[:, 0]))) == 1:
            frame = frame.infer_objects()
        return frame.astype(counts)


def table_of(columns: dict[str, Any]) -> Table:
    return Table(tuple(columns), list(zip(*columns.values(), strict=True)))


def _kind(column: Iterable[Any]) -> Any:
    cells = [cell for cell in column if cell is not None]
    if all(isinstance(cell, int) and abs(cell) < 2**63 for cell in cells):
        return "Int64"
    are_numbers = all(isinstance(cell, Real) for cell in cells)
    return float if are_numbers and any(isinstance(cell, float) for cell in cells) else object


def chosen_columns(
    name: str, instance: Instance, vertices: Indices, losses: np.ndarray | None
) -> dict[str, list[Any]]:
    degrees = instance.graph.out_degree()[vertices]
    columns = {name: instance.labels_of(vertices), "out_degree": degrees.tolist()}
    if losses is not None:
        columns["loss"] = losses.tolist()
    columns |= {name: amounts[vertices].tolist() for name, amounts in given_measures(instance).items()}
    columns = joined(columns, node_columns(instance, vertices))
    return columns | group_column(instance, vertices, columns)


def incentive_table(spread: Assessment, losses: bool) -> Table:
    instance, chosen, given = spread.instance, spread.chosen, spread.incentives or {}
    columns = chosen_columns("vertex", instance, chosen, spread.losses if losses else None)
    columns.pop("cost", None)
    first = {
        "vertex": columns.pop("vertex"),
        "amount": list(map(given.get, instance.labels_of(chosen))),
        "price": instance.costs.all_amounts[chosen].tolist(),
        "is_seed": (1 * (spread.round[chosen] == 0)).tolist(),
    }
    return table_of(joined(first, columns))


def joined(first: dict[str, Any], others: dict[str, Any]) -> dict[str, Any]:
    return first | {_unused(name, first): cells for name, cells in others.items()}


def seed_table(spread: Assessment, losses: bool) -> Table:
    if spread.incentives is not None:
        return incentive_table(spread, losses)
    columns = chosen_columns("seed", spread.instance, spread.seeds, spread.losses if losses else None)
    columns |= substitute_columns(spread, spread.seeds, columns)
    groups, lines = spread.instance.groups or as_one(spread.instance.vertices), dict[Any, list[Any]]()
    for vertex, group in spread.reserves or ():
        lines.setdefault(group, []).append(vertex)
    own = [lines.get(groups.names[group], []) for group in groups.of[spread.seeds].tolist()]
    ranks = enumerate(zip_longest(*own), 1)
    return table_of(joined(columns, {f"reserve_{rank}": [*cells] for rank, cells in ranks}))


def substitute_columns(spread: Assessment, vertices: Indices, others: dict[str, Any]) -> dict[str, list[Any]]:
    """Each one's label, and its columns of text, by which a field team finds it."""
    instance, found, columns = spread.instance, spread.substitutes or {}, dict[str, list[Any]]()
    lists = [found.get(label, ()) for label in instance.labels_of(vertices)] if found else []
    for rank in range(max(map(len, lists), default=0)):
        name = _unused(f"substitute_{rank + 1}", others)
        columns[name] = labels = [own[rank].vertex if rank < len(own) else None for own in lists]
        for column, cells in _listed_columns(instance).items():
            theirs = [None if label is None else cells[instance.find(label)] for label in labels]
            pairs = zip(theirs, vertices.tolist(), strict=True)
            tells_apart = any(isinstance(cell, str) and cell != cells[seed] for cell, seed in pairs)
            if tells_apart and not _is_of_ties(instance, column):
                columns[_unused(f"{name}_{column}", others)] = theirs
    return columns


def _is_of_ties(instance: Instance, column: str) -> bool:
    return any(column in names for role, names in instance.origin.roles if role != "unused")


def group_column(instance: Instance, vertices: Indices, others: dict[str, Any]) -> dict[str, list[Any]]:
    """Unless one of the `others` says the same."""
    if not (groups := instance.groups):
        return {}
    cells = [groups.names[own] for own in groups.of[vertices].tolist()]
    return {} if cells in others.values() else {_unused("group", others): cells}


def _unused(name: str, columns: dict[str, Any]) -> str:
    return _unused(f"{name}_", columns) if name in columns else name


def _listed_columns(instance: Instance) -> dict[str, Sequence[Any]]:
    """Those of the table of vertices that the user wants to see; by default, all."""
    if (wanted := instance.words.show) is None:
        return dict(instance.columns)
    pairs = product(map(plain_name, wanted), instance.columns.items())
    return {name: cells for own, (name, cells) in pairs if plain_name(name) == own}


def node_columns(instance: Instance, vertices: Indices) -> dict[str, list[Any]]:
    """None takes a name of ours, by which a saved table is read back."""
    columns: dict[str, list[Any]] = {}
    for name, cells in _listed_columns(instance).items():
        while plain_name(name) in _OWN_NAMES or name in columns:
            name = f"nodes_{name}"
        columns[name] = [cells[vertex] for vertex in vertices.tolist()]
    return columns


def _holds_names(column: str, cells: Sequence[Any]) -> bool:
    """The name of a caste or an illness, which many share, must not slip onto a page."""
    name = plain_name(column)
    return bool(_NAMES.fullmatch(name)) or ("name" in name and len(set(cells)) > max(len(cells) / 2, 10))


def named(heading: str, instance: Instance, vertices: Indices) -> dict[str, Any]:
    """For a page, which is handed on: their labels, and no other column than names unless it is asked for."""
    columns = {heading: list(map(str, instance.labels_of(vertices)))}
    for name, cells in _listed_columns(instance).items():
        if instance.words.show or (_holds_names(name, cells) and not _is_of_ties(instance, name)):
            texts = ["" if cells[own] is None else str(cells[own]) for own in vertices.tolist()]
            columns |= {} if texts == columns[heading] else {Verbatim(_unused(name, columns)): texts}
    return columns


def vertex_table(spread: Assessment, losses: bool) -> Table:
    """Every vertex in the order of activation, the inactive ones last."""
    order = np.concatenate([spread.order, np.flatnonzero(spread.round < 0)])
    columns: dict[str, Iterable[Any]] = {
        "vertex": spread.instance.labels_of(order),
        "round": chain(spread.round[spread.order].tolist(), repeat(None)),
        "activated_by": map(spread.causes, order.tolist()),
    }
    if losses:
        loss = dict(zip(spread.chosen.tolist(), spread.losses.tolist(), strict=True))
        columns["loss"] = map(loss.get, order.tolist())
    if spread.incentives is not None:
        columns["amount"] = [spread.incentives.get(label, 0) for label in columns["vertex"]]
    if spread.sampling:
        columns["probability"] = spread.probability[order].tolist()
    columns |= {name: amounts[order].tolist() for name, amounts in given_measures(spread.instance).items()}
    columns = joined(columns, node_columns(spread.instance, order) if spread.instance.words.show else {})
    columns |= group_column(spread.instance, order, {})
    columns |= substitute_columns(spread, order, columns)
    return Table(tuple(columns), zip(*columns.values(), strict=False))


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
    columns["Seeds"] = [shortened(instance.labels_of(own), _SEEDS_IN_A_CELL) for own in seeds]
    return table_of(columns)


def substitute_table(spread: Assessment) -> Table:
    def figure(value: float) -> str:
        return mean_text(value, value) if spread.sampling else amount(value)

    rows = [
        (str(seed), ", ".join(f"{vertex} ({figure(value)})" for vertex, value in others) or "none")
        for seed, others in (spread.substitutes or {}).items()
    ]
    return Table(("Seed", "Substitutes, and what all seeds then reach"), rows)
