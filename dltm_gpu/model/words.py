"""The user's own words, units and title, and our sentences put into them."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import Verbatim, option

WORDING = "words", "unit", "cost_unit", "title", "show"
UNIT, COST_UNIT = "{unit}", "{cost unit}"
"""They stand after a figure in our text, until `say` puts in the unit or nothing."""
_SINGULARS = {"people": "person", "children": "child", "staff": "member of staff", "species": "species"}
_THIRD_PERSONS = {"are": "is", "have": "has"}
_ENDINGS = ("(?<=..)ies$", "y"), ("(?<=ss|sh|ch|.x)es$", ""), ("(?<=[mM])en$", "an"), ("(?<!s)s$", "")
# Quotations, flags and the names of files come first, so that they are passed over.
_OUR_WORDS = re.compile(
    r"""(?<!\w)(?:'[^']*'|"[^"]*")(?!\w)|--[\w-]+|\w+(?:[./=]\w+)+|\{(?:cost )?unit\}|\b(?P<article>an? )?"""
    r"(?P<ours>active (?:value|vertices)|(?:(?:be|is|are|becomes?) )?active|activates?|adopts?|adopted"
    r"|vertex|vertices|seeds?)\b",
    re.IGNORECASE,
)


class Words(NamedTuple):
    terms: Mapping[str, str]
    """Theirs, for each of ours. Empty unless they gave words."""
    unit: str
    cost_unit: str
    title: str
    show: tuple[str, ...] | None

    def say(self, text: str) -> str:
        """A text of ours, in these words."""
        return text if isinstance(text, Verbatim) else Verbatim(_OUR_WORDS.sub(self._replaced, text))

    def _replaced(self, found: re.Match[str]) -> str:
        if (unit := {UNIT: self.unit, COST_UNIT: self.cost_unit}.get(found[0])) is not None:
            return unit and f" {unit}"
        if not (theirs := self.terms.get((found["ours"] or "").lower())):
            return found[0]
        if found["article"]:
            theirs = f"{'an' if re.match('(?i)[aeio]|u[mnp][^i]', theirs) else 'a'} {theirs}"
        return theirs[0].upper() + theirs[1:] if found[0][0].isupper() else theirs


def words_of(keywords: Mapping[str, Any]) -> Words:
    words, *texts, show = map(keywords.get, WORDING)
    for name, text in zip(WORDING[1:], texts, strict=False):
        if not isinstance(text, str | None):
            raise InputError(f"{option(name)} takes text, not {text!r}.")
    unit, cost_unit, title = ((text or "").strip() for text in texts)
    columns = None if show is None else tuple(filter(None, _parts("show", show)))
    return Words({} if words is None else _terms(_parts("words", words)), unit, cost_unit, title, columns)


def _parts(name: str, given: Any) -> list[str]:
    parts = given.split(",") if isinstance(given, str) else given
    if not isinstance(parts, Iterable) or not all(isinstance(part, str) for part in parts):
        raise InputError(f"{option(name)} takes text with commas, or a list of texts, not {given!r}.")
    return [part.strip() for part in parts]


def _terms(parts: list[str]) -> dict[str, str]:
    if len(parts) not in (2, 3) or not all(parts):
        raise InputError(
            f"{option('words')} takes two or three words: what the vertices are called, what active ones do, "
            f"and perhaps what the seeds are called. Write {option('words', 'banks,fail,shocks')}, say."
        )
    (vertex, vertices), (seed, seeds), verb = _noun(parts[0]), _noun([*parts, "starters"][2]), parts[1]
    first, gap, rest = verb.partition(" ")
    first = _THIRD_PERSONS.get(first) or re.sub("(?<=[^aeiou])y$", "ie", first) + "s"
    third = re.sub("(?<=ss|sh|ch|.[xzo])s$", "es", first) + gap + rest
    return {
        **{"vertex": vertex, "vertices": vertices, "seed": seed, "seeds": seeds},
        **dict.fromkeys(("be active", "are active", "become active", "adopt"), verb),
        **dict.fromkeys(("is active", "becomes active", "adopts"), third),
        **{"activate": "tip", "activates": "tips", "active": f"that {verb}"},
        "adopted": "adopted" if verb == "adopt" else f"did {verb}",
        "active vertices": f"{vertices} that {verb}",
        "active value": f"value of the {vertices} that {verb}",
    }


def _noun(given: str) -> tuple[str, str]:
    """One and many. The user may give both, as in mouse/mice."""
    if both := re.fullmatch("([^/<]+)/([^/]+)", given):
        return both[1].strip(), both[2].strip()
    singulars = (re.sub(*rule, given) for rule in _ENDINGS if re.search(rule[0], given))
    return _SINGULARS.get(given) or next(singulars, given) or given, given
