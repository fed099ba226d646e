"""An answer as the document that `--json` prints. Labels are strings there."""

from collections.abc import Mapping, Sequence
from typing import Any

from dltm_gpu.base.version import RESULT_VERSION, __version__
from dltm_gpu.model.chance.behaviour import keywords_of
from dltm_gpu.model.people.traits import USUAL
from dltm_gpu.solving.assessment import Assessment
from dltm_gpu.solving.by_group import Group
from dltm_gpu.solving.solution import Fairness, Reserve, Solution

_SEARCH_KEYS = (
    "k budget target each_group bound optimal algorithm backend threads batch rng mutations evaluations "
    "seconds stopped"
)


def _by_text(numbers: Mapping[Any, float] | None) -> dict[str, float] | None:
    return None if numbers is None else {str(label): number for label, number in numbers.items()}


def plan_document(plan: Any) -> dict[str, Any]:
    cuts = plan.cuts and [[str(source), str(target)] for source, target in plan.cuts]
    return {"reinforcements": _by_text(plan.reinforcements), "cuts": cuts}


def fairness_document(fairness: Fairness | None) -> dict[str, Any] | None:
    if fairness is None:
        return None
    return fairness._asdict() | {"kinds": [own._asdict() | {"kind": str(own.kind)} for own in fairness.kinds]}


def group_documents(groups: Sequence[Group] | None) -> list[dict[str, Any]] | None:
    rows = [row._replace(group=str(row.group))._asdict() for row in groups or ()]
    return [{name: cell for name, cell in row.items() if cell is not None} for row in rows] or None


def _reserve(own: Reserve) -> dict[str, str | None]:
    return {"vertex": str(own.vertex), "group": None if own.group is None else str(own.group)}


def _substitutes(spread: Assessment) -> dict[str, Any]:
    return {
        str(seed): [{"vertex": str(vertex), "value": value} for vertex, value in others]
        for seed, others in (spread.substitutes or {}).items()
    }


def answer_document(
    spread: Assessment, result: Solution | None, losses: bool, has_gain: bool = True
) -> dict[str, Any]:
    document = {
        "format_version": RESULT_VERSION,
        "version": __version__,
        "vertices": spread.instance.vertices,
        "arcs": spread.instance.arcs,
        "size": spread.size,
        "active": spread.active,
        "cost": spread.cost,
        "value": spread.value,
        "reach": spread.reach,
        **(spread.gain._asdict() if has_gain else {}),
        "seeds": list(map(str, spread.seed_labels)),
        **({"losses": spread.losses.tolist()} if losses else {}),
        "rounds": list(spread.rounds),
        "stress": [step._asdict() for step in spread.stress],
        "count_stress": spread.count_stress and [step._asdict() for step in spread.count_stress],
        "deadline": spread.deadline,
        **keywords_of(spread.sampling.behaviour if spread.sampling else None),
        **{name: spread.instance.traits and spread.instance.traits.given.get(name) for name in USUAL},
        "confidence": result.confidence if result else None,
        "expected": spread.expected._asdict() if spread.expected else None,
        "groups": group_documents(spread.groups),
        "substitutes": None if spread.substitutes is None else _substitutes(spread),
        "incentives": _by_text(spread.incentives),
        "fairness": fairness_document(spread.fairness),
    }
    if result is None:
        document |= {"rng": spread.sampling.rng} if spread.sampling else {}
        return document | {"activated": list(map(str, spread.instance.labels_of(spread.order)))}
    return document | {
        **{key: getattr(result, key) for key in _SEARCH_KEYS.split()},
        "guarantee": result.guarantee._asdict() if result.guarantee else None,
        "offers": result.offers,
        "reserves": None if spread.reserves is None else list(map(_reserve, spread.reserves)),
        "prices": _by_text(result.prices),
        "gap": result.gap,
        "bound_history": [proof._asdict() for proof in result.bound_history],
        "history": [step._asdict() for step in result.history],
    }
