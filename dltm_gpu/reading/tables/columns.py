"""What the columns of a table mean, going by their names."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from dltm_gpu.base.wording import option, plain_name
from dltm_gpu.reading.context import Reading, listed, shown

_END = "(node|vertex|user)?(id|name|label|index)?"
_KIND = "(id|node|nodeid|vertex|v|n|x|user|userid|name|person|author|actor|character|protein|gene|item)"
_STARTS = "start|origin|sender|caller|ego|tail|u"
SOURCE_NAMES = f"(source|src|from){_END}", f"({_STARTS}){_END}", f"{_KIND}[1a]", "recordid"
TARGET_NAMES = (
    f"(target|dst|tgt|trg|to){_END}",
    f"(end|dest|destination|receiver|recipient|callee|alter|head|sink|v){_END}",
    f"{_KIND}[2b]",
)
WEIGHT_NAMES = ("(edge)?weights?", "w|wt|wgt|value|strength|weight.+", "v3|x3|2|column3")
TYPE_NAMES = ("type", "direction|edgetype")
RELATION_NAMES = (
    "(relation|relationship|layer|interaction|predicate|variable|question)(id|type|name)?",
    "(edge|tie|link)?type",
)
OTHER_NAMES = (
    "|unnamed0|index|id|edgeid|key|label|(edge)?weights?|value|t|ts|time|timestamp|timestep|step|date|datetime|"
    f"day|week|month|year|wave|{'|'.join(RELATION_NAMES)}"
)
MAY_BE_ENDS = "id|index|t|ts|step|day|week|month|wave|layer|relation|interaction"
"""Of those, the names that are ends where no others are."""
NO_END = f"(?!id$)({OTHER_NAMES})|.*(time|date)|(start|end|onset|terminus|duration|age|sex|gender)"
TOTAL = "(?i)(grand )?totals?:?|sum(me)?|gesamt"
_ASKED = "ego|resp(ondent)?|person|student|participant|employee|record|your|hh|household|p|case"
RESPONDENT = f"({_ASKED})?(id|name)|ego|respondent"
GROUP_NAMES = (
    "(village|school|class(room)?|community|site|cluster|group|grp|team|hamlet|ward|vill|sch|net(work)?)"
    "(id|no|num(ber)?|code|name)?"
)
_NOMINEES = (
    "(best|close)?friend|alter|target|nominee|nomination|choice|neighbou?r|contact|to|partner|advis[eo]r|"
    "tie|link|peer|colleague|follows|recipient|receiver|connection|adjacent"
)
NOMINEE = f"(best|first|second|third)?({_NOMINEES})s?[0-9]*(id|name)?[0-9]*[a-h]?"
_KIN = "parent|father|mother|sire|dam|spouse|manager|boss|supervisor|mentor"
_SOMEONE = f"({_NOMINEES}|{_KIN}|who|whom)s?(id)?|by"
_MEASURES = "age|year|score|rank|rating|count|total|amount|size|pct|percent|day|month|hour|minute|min|max"
INDEX = "|index|unnamed0|x|row(id|names?|num(ber)?)?|edgeid"
WAVE_NAMES = ".*(wave|round|event|visit|period|year|month|week|day|time|date).*|t"
_ROLES = (
    f"({_KIND[1:-1]}|{_NOMINEES}|source|from|who|whom|parent|child|follower|following|boss|manager|leader|"
    "supervisor|subordinate|report|reportsto|employee|student|teacher|doctor|patient|buyer|seller|supplier|"
    "customer|client|lender|borrower|donor|exporter|importer|winner|loser|home|away|predator|prey|host|plant|"
    "pollinator|regulator|bait|tf|subject|object|respondent|speaker|listener|candidate|tutor|nominator|member|group|event|club|team|company|firm|country|"
    "city|paper|movie|film|hero|comic|product|account|left|right|first|second|giver|owner|"
    "von|nach|an|quelle|ziel|de|para|vers|cible|origen|origem|destino|fuente|fonte|van|naar|bron|doel)"
    "s?(id|name)?"
)


def find_name(names: Sequence[Any], patterns: Sequence[str]) -> int | None:
    """The first name that fits the first pattern that any fits."""
    plain = [plain_name(name) for name in names]
    fitting = (place for each in patterns for place, name in enumerate(plain) if re.fullmatch(each, name))
    return next(fitting, None)


def find_exact(names: Sequence[Any], wanted: str) -> int | None:
    """The name that the user asked for, in any letter case if none is spelt just so."""
    texts = [str(name) for name in names]
    if wanted in texts:
        return texts.index(wanted)
    return find_name(names, [re.escape(plain_name(wanted))]) if plain_name(wanted) else None


def named_ends(names: Sequence[Any]) -> tuple[int, int] | None:
    """The source and target columns, if both have usual names."""
    source, target = find_name(names, SOURCE_NAMES), find_name(names, TARGET_NAMES)
    return None if source is None or target is None else (source, target)


def names_its_rows(rows: list[list[str]]) -> bool:
    """Whether a few rows open with the words for source and target, as those of a transposed table do."""
    side = [cells[0] for cells in rows]
    ends = [find_name(side, names[:2]) for names in (SOURCE_NAMES, TARGET_NAMES)]
    others = {cell for cells in rows for cell in cells[1:]}
    return len(set(side)) == len(side) and all(end is not None and side[end] not in others for end in ends)


def names_roles(cells: Sequence[str]) -> bool:
    """Whether a row names the ends of an edge in other words than the usual: `mentor, mentee`, say."""
    names = [name for name in map(plain_name, cells[:8]) if not re.fullmatch(OTHER_NAMES, name)]
    if len(names) < 2:
        return False
    if all(re.fullmatch(_ROLES, name) for name in names[:2]) or has_nominees(cells):
        return True
    doer, done = "(?:er|or|ing)s?(?:id)?", "(?:ee|ed)s?(?:id)?"
    twins = rf"(\D{{3,}}){doer} \1{done}|(\D{{3,}}){done} \2{doer}"
    return re.fullmatch(twins, " ".join(names[:2])) is not None or names[:2] == ["i", "j"]


def stated_ends(names: Sequence[Any]) -> tuple[int, int] | None:
    """Likewise, where they are called source and target in so many words."""
    source, target = find_name(names, SOURCE_NAMES[:1]), find_name(names, TARGET_NAMES[:1])
    return None if source is None or target is None else (source, target)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|[0-9]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())


def side_of(name: str) -> int:
    """Below 0 for a name that speaks of a source, and above for a target."""
    plain, words = plain_name(name), _words(name)
    source, target = (
        find_name([plain], own) is not None or find_name(words[:1] + words[-1:], own[:2]) is not None
        for own in (SOURCE_NAMES, TARGET_NAMES)
    )
    return target - source


def are_twins(one: str, other: str) -> bool:
    """Whether two names differ in one word and share another, as `home_team` and `away_team` do."""
    left, right = _words(one), _words(other)
    differing = [pair for pair in zip(left, right, strict=False) if pair[0] != pair[1]]
    return len(left) == len(right) > 1 and len(differing) == 1 and not differing[0][0].isdigit()


def names_someone(name: str) -> bool:
    """Whether a column's name suggests that it refers to others."""
    return bool(re.fullmatch(NOMINEE, plain_name(name))) or find_name(_words(name), [_SOMEONE]) is not None


def names_no_end(name: str) -> bool:
    is_measure = any(re.fullmatch(_MEASURES, own) for own in _words(name)[-2:])
    return is_measure or (bool(name) and re.fullmatch(NO_END, plain_name(name)) is not None)


def stem_of(name: str) -> str:
    """What the columns of one question have in common, as friend1 and friend2 do."""
    return re.sub("^(best|first|second|third|other)|[0-9]+|(?<=[ _.0-9])[a-h]$", "#", name.lower())


def has_nominees(names: Sequence[Any]) -> bool:
    """Whether there are numbered columns in which a survey has those whom each respondent names."""
    stems = Counter(stem_of(str(name)) for name in names[1:] if re.fullmatch(NOMINEE, plain_name(name)))
    return max(stems.values(), default=0) > 1


def chosen_column(names: Sequence[Any], wanted: str | int, flag: str, reading: Reading) -> int:
    """The column of that name or, failing that, of that number from 1."""
    place = find_exact(names, str(wanted))
    if place is None and re.fullmatch("[0-9]{1,6}", str(wanted)) and 1 <= int(wanted) <= len(names):
        place = int(wanted) - 1
    if place is None:
        known = f"has the columns {listed(names)}" if any(names) else f"has {len(names)} unnamed columns"
        others = ", or unit, or random:1:100" * (flag == "weights")
        raise reading.error(
            f"there is no column {shown(wanted)}: it {known}. "
            f"Give {option(flag, ...)} a column's name or its number from 1{others}."
        )
    return place


def column_name(names: Sequence[Any] | None, place: int) -> str:
    """What follows the word column in a message."""
    return shown(names[place]) if names and names[place] != "" else str(place + 1)
