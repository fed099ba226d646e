"""What each column of a table of edges holds: by the caller's word, by its name, or by its cells."""

import re
from collections import Counter
from dataclasses import replace
from fnmatch import fnmatch
from typing import NamedTuple

from dltm_gpu.base.wording import option, plain_name
from dltm_gpu.reading.context import Reading
from dltm_gpu.reading.tables import columns
from dltm_gpu.reading.tables.choice import likeliest
from dltm_gpu.reading.tables.columns import GROUP_NAMES, chosen_column, find_exact, find_name
from dltm_gpu.reading.tables.evidence import Cells, Sample, likeness
from dltm_gpu.reading.tables.numbers import AMOUNT, NUMBER
from dltm_gpu.reading.tables.ranking import Candidate, check_direction
from dltm_gpu.reading.tables.references import Ids
from dltm_gpu.reading.tables.relations import are_directions, wanted_relation

MOST_RELATIONS = 50
# Seconds to nanoseconds since 1970, years, compact dates, and dates with separators.
TIME = r"[1-9][0-9]{8,18}(\.[0-9]*)?|(19|20)[0-9]{2}([01][0-9][0-3][0-9])?|[0-9]+[-/.][0-9]+[-/.][0-9]+.*"
Scope = tuple[int | None, int | None]
"""The columns of the groups and of the waves."""


class Layout(NamedTuple):
    source: int
    targets: tuple[int, ...]
    weight: int | None = None
    within: int | None = None
    type: int | None = None
    """A column that may say Directed or Undirected, as Gephi's does."""
    relation: int | None = None

    @property
    def places(self) -> tuple[int | None, ...]:
        return self.source, *self.targets, self.weight, self.within, self.type, self.relation

    def spare(self, sample: Sample) -> list[int]:
        return [place for place in range(min(sample.width, 500)) if place not in self.places]


def layout_of(sample: Sample, konect: str | None, reading: Reading) -> Layout:
    """`konect` is the kind of weights that a KONECT header states."""
    rules, names = reading.rules, sample.names or [""] * sample.width
    layout = _chosen(sample, reading)
    ends = Candidate(*layout[:2]) if layout else Candidate(0, (1,))
    if layout is None and konect is None:
        ends = likeliest(sample, reading)
        check_direction(sample, ends, reading)
    if not sample.names and ends.source and not sample.cells(0).counts:
        reading.note(f"The table starts in column {ends.source + 1}.")
    within = None
    if rules.within is not None and (rules.within.isdigit() or find_exact(names, rules.within) is not None):
        within = chosen_column(names, rules.within, "within", reading)
    within, wave = _settle_scope(sample, ends, within, reading)
    layout = (layout or Layout(*ends[:2]))._replace(within=within)
    layout = layout._replace(weight=_weight(sample, layout, konect, reading) if rules.finds_ties else None)
    spare = layout.spare(sample)
    if sample.names:
        rest = [name if place in spare else "" for place, name in enumerate(names)]
        kinds = [p for pattern in columns.RELATION_NAMES if (p := find_name(rest, [pattern])) is not None]
        type = find_name(rest, columns.TYPE_NAMES)
    else:
        before = [p for p in spare[:8] if p < max(layout.targets) and not sample.cells(p).mostly(TIME)]
        kinds = [place for place in before if len(sample.cells(place).counts) <= 8]
        type = next((p for p in spare[:6] if sample.cells(p).mostly("(?i)(un)?directed")), None)
    kinds += [] if wave is None else [wave]
    return layout._replace(type=type, relation=_relation_column(sample, spare, kinds, reading))


def _chosen(sample: Sample, reading: Reading) -> Layout | None:
    wanted, names = reading.rules.columns, sample.names or [""] * sample.width
    if wanted is None:
        return None
    reading.used |= {"columns", "targets"}
    # pandas calls unnamed columns 0, 1, 2. Only Python's own integers are taken for such names.
    are_numbers = all(re.fullmatch("[1-9][0-9]{0,5}", str(each)) for each in wanted)
    by_number = are_numbers and not all(isinstance(each, int) and str(each) in names for each in wanted)
    if by_number and max(map(int, wanted)) <= len(names):
        places = [int(each) - 1 for each in wanted]
    else:
        places = [chosen_column(names, each, "columns", reading) for each in wanted]
    for target, glob in ((str(each), str(each).lower()) for each in reading.rules.targets or ()):
        fitting = [p for p, own in enumerate(names) if p != places[0] and fnmatch(own.lower(), glob)]
        places += fitting if fitting and "*" in target else [chosen_column(names, target, "targets", reading)]
    if len(set(places)) < len(places):
        raise reading.error(f"{option('columns')} names one column twice. Give each its own.")
    last = len(places) if reading.rules.targets else 2
    return Layout(places[0], tuple(places[1:last]), *places[last:])


def _weight(sample: Sample, layout: Layout, konect: str | None, reading: Reading) -> int | None:
    rules, names = reading.rules, sample.names or [""] * sample.width
    if (rules.weight_name or "").strip().lower() == "count":
        return find_exact(names, "count")
    if rules.weight_name is not None:
        return chosen_column(names, rules.weight_name, "weights", reading)
    if layout.weight is not None:
        return layout.weight
    if not sample.names:
        return _following_weight(sample, layout, konect, reading) if rules.reads_weights else None
    is_bare = sample.width < 5 and sample.cells(sample.width - 1).are_numbers
    usual = columns.WEIGHT_NAMES[: 3 if is_bare else 2]  # Elsewhere, V3 means nothing.
    place = find_name([own * (p not in layout.places) for p, own in enumerate(names)], usual)
    spare = [p for p in layout.spare(sample) if sample.plain[p] not in ("", "id", "index")]
    unused = [names[p] for p in spare if any(re.fullmatch(AMOUNT, t) for t in sample.cells(p).texts[:20])]
    if place is not None and layout.targets[1:] and rules.weights is None:
        reading.note(f"Column {sample.name(place)} holds weights ({option('weights', 'unit')} drops them).")
    if place is None and not layout.targets[1:]:
        reading.note_unused(unused, "a column")
    return place


def _following_weight(sample: Sample, layout: Layout, konect: str | None, reading: Reading) -> int | None:
    place = max(layout.source, *layout.targets) + 1
    if place >= sample.width or place == layout.within:
        return None
    if reading.rules.weights is not None or konect not in (None, "unweighted", "dynamic"):
        return place
    if konect is not None:
        return None
    texts, flag = sample.cells(place).texts[:200], option("weights", str(place + 1))
    if reading.rules.columns is not None:
        reading.note(f"Column {place + 1} is not used ({flag} takes it for the weights).")
    elif all(re.fullmatch(TIME, text) for text in texts):
        way = f"{flag} changes that"
        reading.note(f"Column {place + 1} looks like times, not weights, and is unused ({way}).")
    elif any(re.fullmatch(NUMBER, text) for text in sample.cells(place).counts):
        others = "; later columns are not used" * (sample.width > place + 1)
        reading.note(f"Read column {place + 1} as weights ({option('weights', ...)} changes that){others}.")
        return place
    else:
        more_targets = likeness(sample.cells(place), sample.cells(layout.source)) > 0
        way = f" ({option('format', 'adjlist')} takes them for further targets)" * more_targets
        reading.note(f"Edges run {Candidate(*layout[:2]).run(sample)}; the other columns are not used{way}.")
    return None


def _relation_column(sample: Sample, spare: list[int], usual: list[int], reading: Reading) -> int | None:
    """The first of the `usual` columns that holds a few kinds, or any that holds the one asked for."""
    usual = [p for p in usual if not are_directions(sample.cells(p).counts)]
    wanted = wanted_relation(reading)
    if wanted is None:
        return next((place for place in usual if 1 < len(sample.cells(place).counts) <= MOST_RELATIONS), None)
    return next((p for p in usual + spare if wanted in sample.cells(p).counts), next(iter(usual), None))


def _settle_scope(sample: Sample, ends: Candidate, within: int | None, reading: Reading) -> Scope:
    """Ids may recur as other people in each village, which becomes the rule `within`, or in each wave."""
    if not sample.names or (place := _scope_of(sample, ends, within)) is None:
        return within, None
    name, groups, ids = plain_name(sample.caption(place)), sample.cells(place), sample.cells(ends.source)
    is_group, are_same = re.fullmatch(GROUP_NAMES, name), _ties_recur(sample, ends, place)
    if not is_group and (are_same or re.fullmatch(columns.WAVE_NAMES, name)):
        return within, place if place == ends.scope else None
    what = f"ids stand under several values of column {sample.name(place)}"
    are_same |= not is_group and len(groups.counts) * len(ids.counts) == sample.rows
    are_apart = (place == ends.scope or groups.in_blocks) and groups.filled == sample.rows and not are_same
    may_begin_again = reading.guesses_shape and ids.mostly(r"\D{0,6}[0-9]{1,6}")
    if may_begin_again and are_apart and reading.rules.within is None:
        reading.rules = replace(reading.rules, within=sample.names[place] or str(place + 1))
        (reading.note if is_group else reading.warn)(
            f"The same {what}, so they are read as beginning again in each, as with "
            f"{option('within', reading.rules.within)} ({ends.flags()} makes each id one vertex)."
        )
        return place, None
    way = "make one column of both groups"
    way = f"use {option('within', sample.names[place])}" if within is None else way
    if is_group and may_begin_again and (within is not None or reading.rules.within is None):
        raise reading.error(f"the same {what}. If they begin again in each, {way}, and else {ends.flags()}.")
    reading.warn(f"Each id is one vertex, though the same {what}. If they begin again in each, {way}.")
    return within, None


def _scope_of(sample: Sample, ends: Candidate, within: int | None) -> int | None:
    ids, found = sample.cells(ends.source), []
    if within is not None:
        ids = Cells(list(map("/".join, zip(sample.cells(within).texts, ids.texts, strict=True))))
    if ends.scope not in (None, within) or len(ids.counts) == sample.rows:
        return None if ends.scope == within else ends.scope
    for place in {*range(sample.width)} - {*ends.places, within}:
        groups, name = sample.cells(place), plain_name(sample.caption(place))
        is_group = bool(re.fullmatch(GROUP_NAMES, name))
        in_blocks = ids.are_numbers and groups.in_blocks
        if (is_group or in_blocks or ends.targets[1:]) and not re.fullmatch(columns.OTHER_NAMES, name):
            people = len({*zip(groups.texts, ids.texts, strict=True)})
            is_key = len(ends.targets) > 1 and people == sample.rows
            recur = people > (1 if is_group else 1.15) * len(ids.counts)
            recur = recur and 2 * len(groups.counts) <= sample.rows
            if recur and (is_group or is_key or (in_blocks and _begin_again(ids, groups, people))):
                found.append((is_group, is_key, -len(groups.counts), place))
    return max(found)[-1] if found else None


def _begin_again(ids: Cells, groups: Cells, people: int) -> bool:
    """Whether each group has a good part of the numbers up to its highest."""
    numbers = [ids.integers.get(own, 0) for own in ids.texts]
    highest, lowest = dict(sorted(zip(groups.texts, numbers, strict=True))), min(numbers)
    return people > 0.3 * sum(own - lowest + 1 for own in highest.values())


def _ties_recur(sample: Sample, ends: Candidate, scope: int) -> bool:
    """Whether far more ties stand under two values than chance would put there."""
    within_groups = {*Ids(sample, ends.source, scope, ()).ties(ends.targets)}
    ties = [(tail, head) for (_, tail), (_, head) in within_groups]
    tails, heads = Counter(tail for tail, _ in ties), Counter(head for _, head in ties)
    by_chance = sum(tails[tail] * heads[head] for tail, head in ties) / max(len(ties), 1)
    found = sum(count * (count - 1) for count in Counter(ties).values())
    return found > 6 + 2 * by_chance * (1 - 1 / len(sample.cells(scope).counts))
