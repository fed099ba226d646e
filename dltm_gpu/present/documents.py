"""An answer as the document that `--json` prints. Labels are strings there."""

from collections.abc import Mapping, Sequence
from typing import Any

from dltm_gpu.base.version import RESULT_VERSION, __version__
from dltm_gpu.model.chance.behaviour import keywords_of
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.people.traits import USUAL
from dltm_gpu.solving.assessment import Assessment
from dltm_gpu.solving.by_group import Group
from dltm_gpu.solving.solution import Solution

_LABELS = dict.fromkeys(("vertex", "group", "kind", "scenario"), 0)
_LABELS |= {"seeds": 1, "protected": 1, "activated": 1, "cuts": 2}
"""The fields that hold labels, and in how many lists. A label may itself be a tuple."""


def as_json(fields: Mapping[str, Any]) -> dict[str, Any]:
    """With records as objects, tuples as lists, and labels as text."""
    return {name: _plain(value, _LABELS.get(name, -1)) for name, value in fields.items()}


def _plain(value: Any, label_depth: int) -> Any:
    if label_depth == 0 and value is not None:
        return str(value)
    if hasattr(value, "_asdict"):
        return as_json(value._asdict())
    if isinstance(value, dict):
        return {str(key): _plain(own, -1) for key, own in value.items()}
    return [_plain(own, label_depth - 1) for own in value] if isinstance(value, list | tuple) else value


def fields_of(record: Any, names: str) -> dict[str, Any]:
    return {name: getattr(record, name) for name in names.split()}


def opening(instance: Instance, format_version: int = RESULT_VERSION) -> dict[str, Any]:
    return {"format_version": format_version, "version": __version__, **fields_of(instance, "vertices arcs")}


def group_documents(groups: Sequence[Group] | None) -> list[dict[str, Any]] | None:
    rows = (as_json(row._asdict()) for row in groups or ())
    return [{name: cell for name, cell in row.items() if cell is not None} for row in rows] or None


def answer_document(
    spread: Assessment, result: Solution | None, losses: bool, has_gain: bool = True
) -> dict[str, Any]:
    document = {
        **opening(spread.instance),
        **fields_of(spread, "size active cost value reach"),
        **(spread.gain._asdict() if has_gain else {}),
        "seeds": spread.seed_labels,
        **({"losses": spread.losses.tolist()} if losses else {}),
        **fields_of(spread, "rounds stress count_stress deadline"),
        **keywords_of(spread.sampling.behaviour if spread.sampling else None),
        **{name: spread.instance.traits and spread.instance.traits.given.get(name) for name in USUAL},
        "confidence": result.confidence if result else None,
        "groups": group_documents(spread.groups),
        **fields_of(spread, "expected substitutes incentives fairness"),
    }
    if result is None:
        document |= {"rng": spread.sampling.rng} if spread.sampling else {}
        return document | {"activated": spread.instance.labels_of(spread.order)}
    document |= fields_of(result, "k budget target each_group bound optimal gap guarantee offers prices")
    document |= fields_of(result, "algorithm backend threads batch rng mutations evaluations seconds stopped")
    return document | fields_of(result, "reserves bound_history history")
