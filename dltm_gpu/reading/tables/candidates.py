"""Which columns hold the ends of the edges. Each way to read them is scored, and must clearly win."""

import re
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from dltm_gpu.base.wording import option
from dltm_gpu.reading.context import Reading, listed
from dltm_gpu.reading.tables import columns
from dltm_gpu.reading.tables.columns import find_name, named_ends
from dltm_gpu.reading.tables.evidence import DATE, Cells, Sample, describes, is_code, likeness, points_of
from dltm_gpu.reading.text.splitting import BLANKS

MOST_COLUMNS = 6
USUAL, CLEAR = 5, 3
"""The lead of the reading that convention gives; and that by which another must win."""


class Candidate(NamedTuple):
    source: int
    targets: tuple[int, ...]

    def flags(self) -> str:
        source, targets = str(self.source + 1), ",".join(str(place + 1) for place in self.targets)
        if len(self.targets) == 1:
            return option("columns", f"{source},{targets}")
        return f"{option('columns', source)} with {option('targets', targets)}"

    def run(self, sample: Sample) -> str:
        targets = "each of " * (len(self.targets) > 1) + ", ".join(map(sample.name, self.targets[:12]))
        return f"Edges run from column {sample.name(self.source)} to {targets}"


def likeliest(sample: Sample, reading: Reading) -> Candidate:
    if wide := _survey(sample, reading):
        reading.note(f"{wide.run(sample)} ({option('columns', ...)} with {option('targets')} changes that).")
        return wide
    usual, ranked = _usual(sample, reading), rivals(sample, reading)
    if usual is None:
        if not ranked or ranked[0][0] < 0 or (ranked[1:] and ranked[0][0] - ranked[1][0] < CLEAR):
            ways = " or ".join(each.flags() for _, each in ranked[:3]) or option("columns", ...)
            raise reading.error(
                f"cannot tell the two ends of an edge among the columns {listed(sample.names or [])}. "
                f"{_first_rows(sample)} Name them with {ways}, or use {option('header', False)}."
            )
        ranked, usual = [], ranked[0][1]
    lead, rival = ranked[0] if ranked else (-USUAL, usual)
    found = f"columns {sample.name(rival.source)} and {sample.name(rival.targets[0])} look like the ends"
    if lead >= CLEAR and not (ranked[1:] and lead - ranked[1][0] < 1):
        way = f"{usual.flags()} changes that"
        odd_one = sample.name(min({usual.source, *usual.targets} - {rival.source, *rival.targets}))
        reading.note(f"{rival.run(sample)}: column {odd_one} holds no vertices ({way}).")
        return rival
    if lead >= 0:
        raise reading.error(
            f"{found} of the edges, and the others like times, layers or relations. {_first_rows(sample)} "
            f"Use {rival.flags()} if that is so, and else {usual.flags()}."
        )
    if lead > -CLEAR:
        reading.note(f"{usual.run(sample)}, though {found} too ({rival.flags()} reads them so).")
    elif (names := sample.names) and not named_ends(names) and (names[2:] or columns.names_roles(names)):
        reading.note(f"{usual.run(sample)} ({option('columns', ...)} changes that).")
    return usual


def rivals(sample: Sample, reading: Reading) -> list[tuple[float, Candidate]]:
    """Other pairs of columns that share labels, by falling lead over the usual one."""
    usual, names = _usual(sample, reading), sample.names or []
    is_stated = find_name(names, (columns.SOURCE_NAMES[0], columns.TARGET_NAMES[0])) is not None
    if sample.width < 3 or reading.rules.weight_name == "3" or (usual and is_stated):
        return []
    ends = (sample.cells(usual.source), sample.cells(usual.targets[0])) if usual else None
    least, ranked = USUAL + _points(sample, usual, reading) if usual else 0, []
    has_dates = ends and any(own.mostly(DATE) for own in ends)
    for source, target in combinations(range(min(sample.width, MOST_COLUMNS)), 2):
        one, other = sample.cells(source), sample.cells(target)
        is_apart = (one.are_numbers and target > source + 1 and ends) or len(one.counts | other.counts) < 3
        if (usual and {source, target} == {usual.source, *usual.targets}) or is_apart:
            continue
        if (likeness(one, other) > 0 or has_dates) and not (ends and describes(one, other, *ends)):
            ranked.append((_points(sample, pair := Candidate(source, (target,)), reading) - least, pair))
    return sorted(ranked, reverse=True)


def _points(sample: Sample, pair: Candidate, reading: Reading) -> float:
    """By its cells, its names, the table of vertices, and the words that it leaves unexplained."""
    places = pair.source, pair.targets[0]
    one, other = map(sample.cells, places)
    names = [sample.plain[place] for place in places]
    has_names, has_roles = named_ends(names) and names != ["start", "end"], columns.names_roles(names)
    points = points_of(one, other) + (8 if has_names else 3 if has_roles else -4 * (pair.source > 1))
    points -= 2 * sum(bool(sample.names and re.fullmatch(columns.NO_END, name)) for name in names)
    if known := reading.known_labels():
        points += 6 * min(len(known & own.counts.keys()) / max(len(own.counts), 1) for own in (one, other))
    rest = [sample.cells(p) for p in range(min(sample.width, MOST_COLUMNS)) if p not in places]
    words = [own for own in rest if own.counts and not own.are_numbers]
    if likeness(one, other) == 0 and any(likeness(own, end) > 0 for own in words for end in (one, other)):
        most = min(20, len(set().union(one.counts, other.counts, *(own.counts for own in words))) / 2)
        are_kinds = min(len(one.counts), len(other.counts)) <= most
        is_odd = one.are_numbers != other.are_numbers or (are_kinds and reading.separator == BLANKS)
        points -= 9 if is_odd else 3 * are_kinds
    return points


def _usual(sample: Sample, reading: Reading) -> Candidate | None:
    """The columns with the usual names, or else the first two that are not named for something else."""
    if not sample.names:  # A table in a spreadsheet need not start in its first column.
        first = next((p for p in range(sample.width - 1) if sample.width < 3 or sample.cells(p).counts), 0)
        return Candidate(first, (first + 1,))
    if ends := named_ends(names := sample.names):
        return Candidate(ends[0], ends[1:])
    free = [place for place, name in enumerate(sample.plain) if not re.fullmatch(columns.OTHER_NAMES, name)]
    if "suid" in sample.plain or (len(free) < 2 and {"id", "label"} <= set(sample.plain)):
        raise reading.error(
            "it is a table of vertices, or Cytoscape's of edges without their ends. Give a table of edges or "
            f"SIF, with any of vertices as {option('nodes', ...)}; or name the {option('columns', ...)}."
        )
    if len(free) < 2:
        free += [place for place, name in enumerate(sample.plain) if re.fullmatch(columns.MAY_BE_ENDS, name)]
        free.sort()
    source, target = find_name(names, columns.SOURCE_NAMES[:1]), find_name(names, columns.TARGET_NAMES[:1])
    if (start := source if source is not None or target is None else target - 1) is not None:
        free = [place for place in free if place in (start, start + 1)]
    elif sample.plain[:2] == ["s", "t"]:
        free = [0, 1]
    return Candidate(free[0], (free[1],)) if len(free) > 1 else None


def _survey(sample: Sample, reading: Reading) -> Candidate | None:
    """A row for each vertex, and a column for each of those that it names. Several questions go together."""
    groups = columns.column_groups(sample.names or [])
    found = [each for group in groups for each in _asked(sample, group, reading)]
    source = max(found, default=(0, Candidate(-1, ())))[1].source
    targets = sorted({place for _, each in found if each.source == source for place in each.targets})
    return Candidate(source, tuple(targets)) if targets else None


def _asked(sample: Sample, group: list[int], reading: Reading) -> Iterator[tuple[float, Candidate]]:
    """The best column of respondents for these answers, if they are nominations."""
    ends = named_ends(sample.names or [])
    unfit = "|index|unnamed0|" + re.escape(columns.plain_name(reading.rules.within or ""))
    ids = {place for place, name in enumerate(sample.plain) if re.fullmatch(columns.RESPONDENT, name)}
    keys = {place for place in range(min(sample.width, 40)) if sample.cells(place).are_distinct}
    sources = sorted({*range(min(group[0], 40)), *ids, *(() if group[0] else keys)} - {*group})
    sources = [place for place in sources if not re.fullmatch(unfit, sample.plain[place])]
    if not sources or (ends and sample.plain[ends[1]] != "end" and not set(ends) & set(group)):
        return
    texts = [text for place in group[:20] for text in sample.cells(place).texts]
    codes = {*filter(is_code, {*texts}), *(reading.rules.missing or ())}
    named, rows = Cells(["" if text in codes else text for text in texts]), len(texts) // len(group[:20])

    def points(place: int) -> float:
        own = Cells(sample.cells(place).texts * len(group[:20]))
        as_key = 3 * (place in ids) + 3 * (place in keys)
        return points_of(own, named) + 6 * likeness(own, named) + as_key

    source = max(sources, key=points)
    alike, is_full = likeness(sample.cells(source), named), len(group) == 2 and "" not in named.texts
    # Ratings of each alter can be small numbers too, but they repeat within a row.
    repeats = named.counts.total() - len({(at % rows, text) for at, text in enumerate(named.texts) if text})
    if re.fullmatch(columns.NOMINEE, sample.plain[group[0]]):
        is_unlike = sample.cells(source).are_numbers != named.are_numbers
        is_other = alike == 0 and (is_unlike or re.fullmatch(columns.NO_END, sample.plain[source]))
        fits = alike > 0.5 or not (is_other or (is_full and named.are_numbers))
    else:
        fits = alike > 0.3 and (not named.are_numbers or not is_full) and 5 * repeats <= rows
    if fits:
        yield points(source), Candidate(source, tuple(group))


def _first_rows(sample: Sample) -> str:
    cells = [sample.cells(place).texts[:3] for place in range(min(sample.width, 8))]
    return f"Some of its rows are {listed([' '.join(row) for row in zip(*cells, strict=True)])}."
