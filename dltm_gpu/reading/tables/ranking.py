"""The ways to read ties from a table, ranked by their cells and then by their names.

A table has a row for each tie, or one for each vertex, whose other columns name its friends or the like.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, islice
from math import log
from typing import NamedTuple

import numpy as np

from dltm_gpu.base.wording import option
from dltm_gpu.reading.context import Reading
from dltm_gpu.reading.tables import columns
from dltm_gpu.reading.tables.columns import INDEX, RESPONDENT, names_no_end, names_someone, side_of, stem_of
from dltm_gpu.reading.tables.evidence import EPOCH, YEAR, Cells, Sample, describes, is_blank, likeness
from dltm_gpu.reading.tables.references import Ids

SURE, CLEAR, NEARLY = 20, 3, -2.5
"""The points of a certain reading, of a clear lead, and of columns that are not read but may hold ties."""
MOST_PAIRS = 30
MOST_CELLS = 10_000_000
"""Compared with all keys together."""
Question = tuple[int, ...]
"""The columns that hold its answers."""


class Candidate(NamedTuple):
    """One way to read the ends of ties from a table."""

    source: int
    targets: tuple[int, ...]
    points: float = 0
    """The cells bear it out from 0 on."""
    scope: int | None = None
    """A column within which each source has one row."""
    doubtful: tuple[int, ...] = ()
    """Columns that are among the targets, or are not, by a narrow margin."""

    @property
    def places(self) -> tuple[int, ...]:
        return self.source, *self.targets

    def flags(self) -> str:
        source, targets = str(self.source + 1), ",".join(str(place + 1) for place in self.targets)
        if len(self.targets) == 1:
            return option("columns", f"{source},{targets}")
        return f"{option('columns', source)} with {option('targets', targets)}"

    def run(self, sample: Sample) -> str:
        targets = "each of " * (len(self.targets) > 1) + ", ".join(map(sample.name, self.targets[:12]))
        more = f" and {len(self.targets) - 12} more" * (len(self.targets) > 12)
        return f"from column {sample.name(self.source)} to {targets}{more}"


def _in_order(sample: Sample, one: int, other: int) -> Candidate:
    """From left to right, unless the names say otherwise."""
    source, target = sorted((one, other), key=lambda place: (side_of(sample.caption(place)), place))
    return Candidate(source, (target,))


def check_direction(sample: Sample, ends: Candidate, reading: Reading) -> None:
    """In a table with a row for each vertex, only its place may make a column of parents the source."""
    source, target, *others = ends.source, *ends.targets
    is_unsaid = side_of(sample.caption(target)) <= 0 and reading.rules.directed
    is_keyed = sample.cells(target).are_distinct and not sample.cells(source).are_distinct
    if is_unsaid and is_keyed and not others and len(sample.names or ()) > 3 and sample.rows > 10:
        way = f"{Candidate(target, (source,)).flags()} turns the arcs round"
        reading.warn(f"Each row is about its {sample.name(target)}, which is read as the target ({way}).")


def _points_as_source(sample: Sample, place: int, reading: Reading) -> float:
    """By its name, and by the table of vertices."""
    name, cells = sample.plain[place], sample.cells(place)
    listed = len(reading.known_labels() & cells.counts.keys()) / max(len(cells.counts), 1)
    is_index = cells.counts_rows and re.fullmatch(INDEX, name) is not None
    return 2 * bool(re.fullmatch(RESPONDENT, name)) - 3 * is_index + 3 * listed


def ranked_readings(sample: Sample, reading: Reading) -> list[Candidate]:
    """Each is a different network. The best comes first."""
    names = sample.names or []
    within, stated = columns.find_exact(names, reading.rules.within or "\0"), columns.stated_ends(names)
    plain = stated and not columns.has_nominees(names) and _pair(sample, stated, within, [], reading)
    if plain and plain.points > SURE:  # The other columns need not be looked at.
        return [plain]
    labels = [p for p in range(sample.width) if p != within and sample.cells(p).may_be_labels]
    named = [own for own in (stated, columns.named_ends(names)) if own]
    pairs = dict.fromkeys(_likely_pairs(sample, labels) + named)
    found = _keyed_readings(sample, labels, within, reading)
    found += [_pair(sample, own, within, labels, reading) for own in pairs]
    ranked = list(enumerate(_without_descriptions(sample, _best_first(found))))
    return [own for at, own in ranked if not any(_explains(sample, one, own, at) for one in ranked)]


def _best_first(found: list[Candidate]) -> list[Candidate]:
    return sorted(found, key=lambda own: (-own.points, own.places))


def _likely_pairs(sample: Sample, labels: list[int]) -> list[tuple[int, int]]:
    """Those that share most labels, and seldom have the same one in a row."""
    alike = {}
    for pair in combinations((place for place in labels if not sample.cells(place).counts_rows), 2):
        left, right = map(sample.cells, pair)
        most = max(len(left.counts), len(right.counts))
        if most >= 3 + 4 * left.are_numbers and (common := left.counts.keys() & right.counts.keys()):
            are_small = left.are_numbers and len(min(common)) < 5
            alike[pair] = len(common) / most * log(most) * (1 if are_small else 3)

    def promise(pair: tuple[int, int]) -> float:
        left, right = map(sample.cells, pair)
        loops = sum(u == v and not is_blank(u) for u, v in zip(left.texts, right.texts, strict=True))
        return alike[pair] - 0.7 * min(loops, 4) + (pair[1] == pair[0] + 1) + 3 * left.has_runs

    most_alike = sorted(alike, key=alike.__getitem__, reverse=True)[: 20 * MOST_PAIRS]
    return sorted(most_alike, key=promise, reverse=True)[:MOST_PAIRS]


def _pair(
    sample: Sample, places: tuple[int, int], within: int | None, labels: list[int], reading: Reading
) -> Candidate:
    """With a row for each tie."""
    ends = _in_order(sample, *places)
    tails, heads = map(sample.cells, ends.places)
    fuller, second = sorted(places, key=lambda place: -len(sample.cells(place).counts))
    ids = Ids(sample, fuller, within, reading.rules.missing or ())
    points = ids.points([second]) - 2 - 1.5 * log(sample.width)
    points += min(_points_as_source(sample, place, reading) for place in places)
    points += 1.5 * (abs(fuller - second) == 1) + 4 * tails.has_runs
    # Batteries of ratings share labels too, but few, and among more than two columns.
    ties, least = ids.ties([second]), 0.7 * likeness(tails, heads)
    distinct, vertices = len({*ties}), len(ids.cells.counts)
    are_few = distinct < len(ties) / 2 and (vertices < 12 or distinct < 1.2 * vertices)
    sharing = sum(likeness(sample.cells(place), ids.cells) > least for place in labels)
    points -= 6 * are_few + 2.5 * log(max(sharing - 1, 1))
    points -= 8 * (max(tails.filled, heads.filled) < sample.rows / 2) + 8 * tails.mostly(YEAR)
    points -= 4 * (tails.mostly(EPOCH) != heads.mostly(EPOCH)) + 12 * (tails.is_rising and heads.is_rising)
    points -= 12 * (not (tails.may_be_labels and heads.may_be_labels))
    names = list(map(sample.caption, ends.places))
    if columns.stated_ends(names) or (columns.named_ends(names) and not tails.are_numbers):
        points += 3 if are_few and tails.are_numbers else 12
    elif columns.named_ends(names) or columns.names_roles(names) or columns.are_twins(*names):
        points += 4
    measures = sum(map(columns.names_no_end, names))
    return ends._replace(points=min(points, 0) - 3 if measures == 2 else points - 6 * measures)


def _without_descriptions(sample: Sample, found: list[Candidate]) -> list[Candidate]:
    """Two columns that say one thing of both ends of another pair, such as their names, count for it."""

    def tells_of(one: Candidate, other: Candidate) -> bool:
        if one.targets[1:] or other.targets[1:] or len({*one.places, *other.places}) < 4:
            return False
        said, more, tails, heads = map(sample.cells, one.places + other.places)
        is_telling = said.chance_of_equal < 0.7 and len(tails.counts.keys() & heads.counts.keys()) > 2
        return is_telling and likeness(said, more) > 0.1 and describes(said, more, tails, heads)

    for own in [own for own in found if own.points >= NEARLY]:
        if own in found and (other := next((other for other in found if tells_of(own, other)), None)):
            kept = own if tells_of(other, own) and own.source < other.source else other
            merged = kept._replace(points=max(own.points, other.points))
            found = [merged, *(each for each in found if each not in (own, other))]
    return _best_first(found)


def _explains(sample: Sample, ranked: tuple[int, Candidate], other: Candidate, rank: int) -> bool:
    """Whether the other's columns share labels only because all of them name the first one's ids."""
    at, one = ranked
    used, others, key = {*one.places}, {*other.places}, sample.cells(one.source)
    if others == used or (other.targets == one.targets and key.texts == sample.cells(other.source).texts):
        return at < rank
    if others < used:  # An index beside two ends may seem to name both.
        is_index = key.counts_rows and len(used) == 3 and other.points > one.points + CLEAR
        return one.points >= max(0, other.points * (len(others) > 2)) and not is_index
    return len(used) > 2 and not used.isdisjoint(others) and one.points > max(other.points + 5, 0)


def _keyed_readings(
    sample: Sample, labels: list[int], within: int | None, reading: Reading
) -> list[Candidate]:
    """`labels` are the columns that may hold some. Once one key is sure, only its like are tried."""
    keys = list(islice(_keys(sample, labels, within), max(20, MOST_CELLS // (sample.rows * sample.width))))
    found: list[Candidate] = []
    for place, scope in keys:
        cells = sample.cells(place)
        sure = [sample.cells(own.source) for own in found if own.points > 2 * SURE]
        if all(likeness(cells, own) > 0.5 and cells.texts != own.texts for own in sure):
            ids = Ids(sample, place, scope, reading.rules.missing or ())
            found += filter(None, [_reading(ids, len(keys), reading)])
    return found


def _keys(sample: Sample, labels: list[int], within: int | None) -> Iterator[tuple[int, int | None]]:
    """The columns with a row for each label, each with any column within which alone that is so."""
    named = {place for place in labels if re.fullmatch(RESPONDENT, sample.plain[place])}
    scopes = sorted(labels, key=lambda p: len(sample.cells(p).counts)) if within is None else [within]
    for place in sorted(labels, key=lambda place: place not in named):
        cells = sample.cells(place)
        if cells.filled < 0.75 * sample.rows:
            continue
        is_unique, most = len(cells.counts) >= 0.9 * cells.filled, max(cells.counts.values())
        fitting = (p for p in scopes if p != place and 0.9 * most <= len(sample.cells(p).counts) <= 3 * most)
        scope = None if is_unique else next((p for p in fitting if _sets_apart(sample.cells(p), cells)), None)
        if is_unique or scope is not None or place in named:
            yield place, within if scope is None else scope


def _sets_apart(groups: Cells, ids: Cells) -> bool:
    rows = len(ids.texts)
    if groups.filled < rows or len(groups.counts) > rows / 2 or len(ids.counts) < 3:
        return False
    repeats = rows - len(np.unique(groups.codes * rows + ids.codes))
    by_chance = groups.chance_of_equal * ids.chance_of_equal * rows * (rows - 1) / 2
    return repeats <= 0.03 * rows and (by_chance > 3 + 5 * repeats or groups.in_blocks)


def _reading(ids: Ids, keys: int, reading: Reading) -> Candidate | None:
    """The more keys and columns there are, the better some fit by chance."""
    sample, questions = ids.sample, _questions(ids)
    if not questions:
        return None
    start = _points_as_source(sample, ids.place, reading) - log(sample.width * keys) - 2
    start -= 2 * (not ids.is_key) + 2 * (not ids.is_unique)
    names = {own: sample.caption(own[0]) for own in questions}
    hints = {own: start + 4 * names_someone(name) - 3 * names_no_end(name) for own, name in names.items()}
    points = {own: ids.points(own) + hints[own] for own in questions}
    best = max(questions, key=points.__getitem__)
    known = set(ids.ties(place for own in questions if points[own] >= 0 for place in own))
    others = [own for own in questions if own != best and (own[1:] or (ids.is_key and ids.ties(own)[2:]))]
    further = {own: points[own] for own in others if known}
    for own in (own for own in further if points[own] < 0):  # The key is known now, and so are some ties.
        further[own] = ids.points(own, known) + hints[own] + log(keys) * (len(own) > 1)
    targets = tuple(sorted([*best, *(place for own in further if further[own] >= 0 for place in own)]))
    least = {own: NEARLY - 4 * names_someone(names[own]) for own in further}
    doubtful = tuple(p for own in further if least[own] <= further[own] < 5 * (len(own) == 1) for p in own)
    total = points[best] + sum(max(points[own], 0) for own in further) / 2
    ends = Candidate(ids.place, targets) if targets[1:] else _in_order(sample, ids.place, targets[0])
    return ends._replace(points=total, scope=ids.scope, doubtful=doubtful * (ends.source == ids.place))


def _questions(ids: Ids) -> list[Question]:
    """The columns that may name ids: together by their names, and else by how they are filled."""
    sample, by_stem, questions = ids.sample, defaultdict(list), list[list[int]]()
    others = (place for place in range(sample.width) if place not in (ids.place, ids.scope))
    places = [place for place in others if not sample.cells(place).is_rising]
    hinted = {place for place in places if names_someone(sample.caption(place))}
    possible = {place for place in places if ids.may_be_named_in(place, place in hinted)}
    free = {place for place in possible if ids.mentions(place)}
    fitting = {place for place in possible if len(ids.mentions(place)) < 5 or ids.points([place], None) > -3}
    for place in places:
        by_stem[stem_of(sample.caption(place))].append(place)
    by_stem.pop(stem_of(sample.caption(ids.place)), None)  # V1, V2, … tell nothing.
    for own in by_stem.values():
        is_question = len(free & {*own}) > 1 and len(fitting & {*own}) >= 0.6 * len(own)
        questions += [[p for p in own if p in possible or sample.cells(p).may_be_labels]] * is_question
        if is_question or len({*own} - fitting) > 2:  # A few of a battery of ratings fit by chance.
            free -= {*own}
    questions += [[place] for place in (free - fitting) & hinted]
    chains: list[list[int]] = []
    for place in sorted(free & fitting):
        if chain := next((own for own in chains[::-1][:3] if _follows(ids, own, place)), None):
            chain.append(place)
        else:
            chains.append([place])
    return [tuple(own) for own in questions + chains]


def _follows(ids: Ids, chain: list[int], place: int) -> bool:
    """Whether a column holds the next answer to the same question."""
    step, last, mentions = place - chain[-1], dict(ids.mentions(chain[-1])), ids.mentions(place)
    if step > 6 or (step != chain[-1] - chain[-2] if chain[1:] else step > 1 and len(mentions) < 5):
        return False
    if min(len(last), len(mentions)) >= 10 and abs(ids.share_of(place) - ids.share_of(chain[-1])) > 0.35:
        return False
    is_unlike_ids = ids.sample.cells(place).are_numbers != ids.cells.are_numbers
    if not ids.share_of(place) and (not chain[1:] or is_unlike_ids):
        return False
    repeats = sum(last.get(row) == label for row, label in mentions)
    gaps = sum(row not in last for row, _ in mentions)
    is_alike = stem_of(ids.sample.caption(place)) == stem_of(ids.sample.caption(chain[-1]))
    shows_order = len(last) < 0.9 * ids.sample.rows and step == 1 and ids.share_of(place) > 0
    return repeats <= 0.02 * len(mentions) and gaps <= 0.05 * len(mentions) and (is_alike or shows_order)
