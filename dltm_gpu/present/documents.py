"""An answer as the document that `--json` prints. Labels are strings there."""

from typing import Any

from dltm_gpu.base.version import RESULT_VERSION, __version__
from dltm_gpu.model.chance.behaviour import keywords_of
from dltm_gpu.solving.assessment import Assessment
from dltm_gpu.solving.solution import Solution

_SEARCH_KEYS = (
    "k budget target bound optimal algorithm backend threads batch rng mutations evaluations seconds stopped"
)


def answer_document(spread: Assessment, result: Solution | None, losses: bool) -> dict[str, Any]:
    document = {
        "format_version": RESULT_VERSION,
        "version": __version__,
        "vertices": spread.instance.vertices,
        "arcs": spread.instance.arcs,
        "size": spread.size,
        "active": spread.active,
        "cost": spread.cost,
        "value": spread.value,
        "seeds": list(map(str, spread.seed_labels)),
        **({"losses": spread.losses.tolist()} if losses else {}),
        "rounds": list(spread.rounds),
        "stress": [step._asdict() for step in spread.stress],
        "count_stress": spread.count_stress and [step._asdict() for step in spread.count_stress],
        "deadline": spread.deadline,
        **keywords_of(spread.sampling.behaviour if spread.sampling else None),
        "confidence": result.confidence if result else None,
        "expected": spread.expected._asdict() if spread.expected else None,
        "notices": [*spread.instance.notices, *spread.notices],
    }
    if result is None:
        document |= {"rng": spread.sampling.rng} if spread.sampling else {}
        return document | {"activated": list(map(str, spread.instance.labels_of(spread.order)))}
    return document | {
        **{key: getattr(result, key) for key in _SEARCH_KEYS.split()},
        "guarantee": result.guarantee._asdict() if result.guarantee else None,
        "gap": result.gap,
        "bound_history": [proof._asdict() for proof in result.bound_history],
        "history": [step._asdict() for step in result.history],
        "notices": [*spread.instance.notices, *result.notices],
    }
