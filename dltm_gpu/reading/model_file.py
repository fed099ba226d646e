"""A behaviour that `fit` saved."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.version import MODEL_VERSION
from dltm_gpu.base.wording import Doubt, option
from dltm_gpu.model.people.traits import USUAL
from dltm_gpu.model.rules import Count, Fitted, Share, parse_rules
from dltm_gpu.reading.context import Reading
from dltm_gpu.reading.text.source import decode_beside, load, name_of

PARTS = "thresholds", "uncertainty", *USUAL
ADVICE = "Give a file that `dltm-gpu fit` saved."


def with_model(source: Any, given: Mapping[str, Any]) -> tuple[dict[str, Any], Fitted]:
    """The reading keywords, with the model's where the caller gives none; and the rest of the model."""
    document, reading = _document(source)
    model = document.get("model", document)
    if not isinstance(model, Mapping) or not all(isinstance(model.get(p), str | int | float) for p in PARTS):
        raise reading.error(f"it holds no model, with {', '.join(PARTS)}. {ADVICE}")
    try:
        rules = parse_rules(thresholds=model["thresholds"], **{name: model[name] for name in USUAL})
    except InputError as error:
        raise reading.error(str(error)) from None
    has_plain_traits = all(isinstance(own, float) for own in rules.traits.values())
    if not isinstance(rules.thresholds, Count | Share) or not has_plain_traits:
        raise reading.error(f"its model must be in numbers. {ADVICE}")
    own = {name: model[name] for name in USUAL if given.get(name) is None}
    if given.get("thresholds") is None and given.get("shares") is None:
        own["thresholds"] = model["thresholds"]
    notice = Doubt(
        f"The fit behind {option('model')} found no evidence that the network explains who adopted. Answers "
        "that rest on it may be no better than a choice by degree, or at random."
    )
    deadline, rule = document.get("deadline"), rules.thresholds
    numbers: Any = {**rules.traits, "thresholds": rule.neighbours if isinstance(rule, Count) else rule.low}
    fitted = Fitted(
        model["uncertainty"],
        isinstance(rules.thresholds, Count),
        deadline if isinstance(deadline, int) else None,
        (notice,) * (document.get("evidence") is False),
        {name: float(numbers[name]) for name in own},
        *_variation(document, reading),
    )
    return {**given, **own}, fitted


def _variation(document: Mapping[str, Any], reading: Reading) -> tuple[Any, float]:
    """The resamples, and the spread of the groups' levels. Version 1 has neither."""
    with suppress(TypeError, ValueError, KeyError, OverflowError):
        sets = tuple({name: float(own[name]) for name in PARTS} for own in document.get("resamples", ()))
        fits = (0 <= own[name] <= (1 if name in USUAL else 10**5) for own in sets for name in PARTS)
        if 0 <= (spread := float(document.get("group_spread", 0))) <= 1 and all(fits):
            return sets, spread
    raise reading.error(f"its resamples or its group_spread are damaged. {ADVICE}")


def _document(source: Any) -> tuple[Mapping[str, Any], Reading]:
    if isinstance(source, str | os.PathLike):
        reading = Reading(name_of(source))
        text = decode_beside(load(source, reading).data, reading)
        with reading.refusing(f"it is not JSON. {ADVICE}", ValueError, RecursionError):
            document = json.loads(text)
    else:
        reading = Reading(option("model"))
        document = source.to_dict() if hasattr(source, "to_dict") else source
    if not isinstance(document, Mapping):
        raise reading.error(f"it holds no model. {ADVICE}")
    if isinstance(version := document.get("format_version"), int) and version > MODEL_VERSION:
        raise reading.error(f"it has format {version}, from a newer dltm-gpu. Upgrade to use it.")
    return document, reading
