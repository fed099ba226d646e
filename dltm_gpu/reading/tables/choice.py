"""Which columns hold the ends of the edges. The likeliest reading must clearly win."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.reading.context import Reading, listed
from dltm_gpu.reading.tables import columns
from dltm_gpu.reading.tables.columns import find_name, named_ends
from dltm_gpu.reading.tables.evidence import DATE, EPOCH, FRACTION, YEAR, Cells, Sample, describes, likeness
from dltm_gpu.reading.tables.ranking import CLEAR, NEARLY, SURE, Candidate, ranked_readings
from dltm_gpu.reading.text.splitting import BLANKS

MOST_COLUMNS, USUAL_LEAD = 6, 5


def likeliest(sample: Sample, reading: Reading) -> Candidate:
    """By the cells. Where they say nothing, convention holds in a narrow table, and names in a wide one."""
    names = sample.names or []
    if sample.width <= (3 if names else MOST_COLUMNS):
        best = ranked_readings(sample, reading)[:1] if names[2:] else []
        keyed = [own for own in best if _is_keyed(sample, own)]
        found = _borne_out(sample, keyed, reading) if keyed else _named_nominations(sample, reading)
        return found or _by_convention(sample, reading)
    ranked = ranked_readings(sample, reading)
    if not ranked or ranked[0].points < max([CLEAR, *(own.points + 1 for own in ranked[1:2])]):
        found = None if ranked and ranked[0].points >= 0 else _named_nominations(sample, reading)
        if found := found or _in_few_columns(sample, ranked, reading):
            return found
    ranked = sorted(_with_two_kinds(sample, ranked, reading), key=lambda own: -own.points)
    if ranked and ranked[0].points >= 0:
        return _borne_out(sample, ranked, reading)
    ways = "; ".join(f"{own.flags()} reads {own.run(sample)}" for own in ranked[:3] if own.points > -6)
    raise reading.error(
        f"no columns clearly draw on the same labels, as ends do. Name the ends with {option('columns')}, "
        f"and several of targets with {option('targets')}{f'. The likeliest: {ways}' * bool(ways)}. "
        + (f"It has the columns {listed(names, 20)}." if names else sample.some_rows())
    )


def _is_keyed(sample: Sample, found: Candidate) -> bool:
    """Among three columns, numbers alone do not show that: a weight can look just like an id."""
    names, cells = list(map(sample.caption, found.targets)), sample.cells(found.source)
    is_named = columns.names_someone(names[0]) or len({*map(columns.stem_of, names)}) < len(names)
    if named_ends(sample.names or []) and not columns.has_nominees(sample.names or []):
        return False
    is_key = cells.are_distinct or len(names) > 1
    return found.points >= 0 and (is_named or not cells.are_numbers) and is_key


def _in_few_columns(sample: Sample, ranked: list[Candidate], reading: Reading) -> Candidate | None:
    """A short table has few signs. Convention then decides, if its ends share labels."""
    if sample.width > MOST_COLUMNS:
        return None
    with suppress(InputError):
        found = _by_convention(sample, scratch := replace(reading, notices=[]))
        others = [own for own in ranked if own.points >= 0 and {*own.places} != {*found.places}]
        tails, heads = map(sample.cells, found.places)
        is_shared = likeness(tails, heads) > 0.2 and not tails.mostly(YEAR)
        if is_shared and not any(own.targets[1:] for own in others):
            reading.notices += scratch.notices
            ahead = [found._replace(points=own.points + 1.5) for own in others[:1]]
            return _borne_out(sample, ahead + others, reading) if others else found
    return None


def _with_two_kinds(sample: Sample, ranked: list[Candidate], reading: Reading) -> list[Candidate]:
    """The usual columns may hold two kinds of vertex, which share no labels."""
    usual = _usual_ends(sample, reading) if not ranked or ranked[0].points < SURE else None
    if usual is None:
        return ranked
    names, ends = list(map(sample.caption, usual.places)), list(map(sample.cells, usual.places))
    rest = [sample.cells(place) for place in range(sample.width) if place not in usual.places]
    has_only_figures = all(own.are_numbers or not own.may_be_labels for own in rest)
    is_plain = has_only_figures or not any(own.are_numbers for own in ends)
    are_stated, are_keys = bool(columns.stated_ends(names)), all(own.are_distinct for own in ends)
    if not all(own.may_be_labels for own in ends) or (are_keys and not are_stated):
        return ranked
    taken = {*ranked[0].places} if ranked and ranked[0].points >= 0 else set()
    is_taken = taken != {*usual.places} and not taken.isdisjoint(usual.places)
    if all(map(columns.names_no_end, names)) or (is_taken and not are_stated):
        return ranked
    is_small = sample.width <= 2 * MOST_COLUMNS
    has_many_labels = len(ends[0].counts | ends[1].counts) > min(12, sample.rows / 2)
    if (named_ends(names) or columns.names_roles(names)) and (is_small or not ends[0].are_numbers):
        points = CLEAR + (2 + 10 * are_stated) * is_small
    elif is_plain and sample.width <= MOST_COLUMNS and not ends[0].are_distinct and has_many_labels:
        points = 0
    else:
        return ranked
    same = [own for own in ranked if {*own.places} == {*usual.places}]
    best = max([*same, usual._replace(points=points)], key=lambda own: own.points)
    return [best, *(own for own in ranked if own not in same)]


def _borne_out(sample: Sample, ranked: list[Candidate], reading: Reading) -> Candidate:
    best, rival = ranked[0], ranked[1] if ranked[1:] else None
    run, lead = f"Edges run {best.run(sample)}", best.points - (rival.points if rival else NEARLY)
    if rival and lead < 1:
        ways = "; ".join(f"{own.flags()} reads {own.run(sample)}" for own in (best, rival))
        raise reading.error(f"it can be read in two ways: {ways}. {sample.some_rows()} Give one of them.")
    if rival and (lead < CLEAR or (rival.points >= 0 and lead < 15)):
        reading.warn(f"{run}, but there may be ties {rival.run(sample)} too ({rival.flags()} reads those).")
    elif best.doubtful:
        other = best._replace(targets=tuple(sorted({*best.targets} ^ {*best.doubtful})))
        unsure = f"It is not clear whether {', '.join(map(sample.name, best.doubtful[:12]))} name vertices"
        reading.warn(f"{run}. {unsure} ({other.flags()} decides the other way).")
    elif not columns.stated_ends(list(map(sample.caption, best.places))) or best.targets[1:]:
        ways = option("columns", ...) + f" with {option('targets')}" * bool(best.targets[1:])
        is_clear = best.points >= CLEAR + 2 * (sample.width > 20)
        say, signs = (reading.note, "") if is_clear else (reading.warn, ", by few signs")
        say(f"{run}{signs} ({ways} changes that).")
    return best


def _named_nominations(sample: Sample, reading: Reading) -> Candidate | None:
    """Numbered columns of friends or the like, even if few of those have a row of their own."""
    names = sample.names or []
    if not columns.has_nominees(names) or columns.stated_ends(names):
        return None
    targets = tuple(p for p, name in enumerate(sample.plain) if p and re.fullmatch(columns.NOMINEE, name))
    keys = [p for p in range(targets[0]) if sample.cells(p).are_distinct]
    keys = [place for place in keys if not columns.names_no_end(names[place])]
    for source in (find_name(names, [columns.RESPONDENT]), *keys):
        if source is not None and sample.cells(source).are_numbers == sample.cells(targets[0]).are_numbers:
            return _borne_out(sample, [Candidate(source, targets)], reading)
    return None


def _by_convention(sample: Sample, reading: Reading) -> Candidate:
    """A table of a few columns has its ends in the first two, unless others are clearly likelier.

    Its ends may be two kinds of vertex, so they need not share labels.
    """
    usual, ranked = _usual_ends(sample, reading), rivals(sample, reading)
    leads = [*(own.points for own in ranked), -USUAL_LEAD, -USUAL_LEAD]
    if usual is None:
        if leads[0] < 0 or leads[0] - leads[1] < CLEAR:
            ways = " or ".join(own.flags() for own in ranked[:3]) or option("columns", ...)
            raise reading.error(
                f"cannot tell the two ends of an edge among the columns {listed(sample.names or [])}. "
                f"{sample.some_rows()} Name them with {ways}, or use {option('header', False)}."
            )
        leads, usual = leads[-2:], ranked[0]
    rival = ranked[0] if ranked else usual
    found = f"columns {sample.name(rival.source)} and {sample.name(rival.targets[0])} look like the ends"
    if leads[0] >= max(CLEAR, leads[1] + 1):
        odd_one = f"column {sample.name(min({*usual.places} - {*rival.places}))} holds no vertices"
        reading.note(f"Edges run {rival.run(sample)}: {odd_one} ({usual.flags()} changes that).")
        return rival
    if leads[0] >= 0:
        raise reading.error(
            f"{found} of the edges, and the others like times, layers or relations. {sample.some_rows()} "
            f"Use {rival.flags()} if that is so, and else {usual.flags()}."
        )
    if leads[0] > -CLEAR:
        reading.warn(f"Edges run {usual.run(sample)}, though {found} too ({rival.flags()} reads them so).")
    elif (names := sample.names) and not named_ends(names) and (names[2:] or columns.names_roles(names)):
        reading.note(f"Edges run {usual.run(sample)} ({option('columns', ...)} changes that).")
    return usual


def rivals(sample: Sample, reading: Reading) -> list[Candidate]:
    """Other pairs of columns that share labels. Their points are their lead over the usual one."""
    usual, names = _usual_ends(sample, reading), sample.names or []
    is_stated = find_name(names, (columns.SOURCE_NAMES[0], columns.TARGET_NAMES[0])) is not None
    if sample.width < 3 or reading.rules.weight_name == "3" or (usual and is_stated):
        return []
    ends = usual and list(map(sample.cells, usual.places))
    least, ranked = USUAL_LEAD + _points(sample, usual.places, reading) if usual else 0, []
    has_dates = ends and any(own.mostly(DATE) for own in ends)
    for source, target in combinations(range(min(sample.width, MOST_COLUMNS)), 2):
        one, other = sample.cells(source), sample.cells(target)
        is_apart = (one.are_numbers and target > source + 1 and ends) or len(one.counts | other.counts) < 3
        if (usual and {source, target} == {*usual.places}) or is_apart:
            continue
        if (likeness(one, other) > 0 or has_dates) and not (ends and describes(one, other, *ends)):
            ranked.append(Candidate(source, (target,), _points(sample, (source, target), reading) - least))
    return sorted(ranked, key=lambda own: (own.points, own.places), reverse=True)


def _points(sample: Sample, places: tuple[int, ...], reading: Reading) -> float:
    """By its cells, its names, the table of vertices, and the words that it leaves unexplained."""
    one, other = map(sample.cells, places)
    names = [sample.plain[place] for place in places]
    has_names, has_roles = named_ends(names) and names != ["start", "end"], columns.names_roles(names)
    points = _as_edges(one, other) + (8 if has_names else 3 if has_roles else -4 * (places[0] > 1))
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


def _as_edges(one: Cells, other: Cells) -> float:
    """Ends seldom have the same label twice in a row. Weights that look like labels do now and then."""
    rows, alike, pairs = len(one.texts), likeness(one, other), list(zip(one.texts, other.texts, strict=True))
    loops = sum(tail == head != "" for tail, head in pairs)
    # So many rows would have the same label twice if the two columns had nothing to do with each other.
    by_chance = sum(count * other.counts[text] for text, count in one.counts.items()) / rows
    points = 8 * min(alike, 0.5)
    points += min(by_chance, 10) if loops <= max(0, (by_chance - 7) / 4) else -2 - 10 * loops / rows
    points -= 1.5 * (len(set(pairs)) <= 0.8 * rows)
    points -= 8 * (one.mostly(EPOCH) != other.mostly(EPOCH))  # Ids can be as long.
    points -= 12 * (one.mostly(DATE) or other.mostly(DATE))
    points -= 4 * (one.mostly(FRACTION) or other.mostly(FRACTION))
    is_tree = other.are_distinct or all((len(head), head) < (len(tail), tail) for tail, head in pairs)
    points -= 5 * (one.is_clock and alike < 0.1) + 4 * (one.counts_rows and not is_tree and alike < 0.85)
    return points


def _usual_ends(sample: Sample, reading: Reading) -> Candidate | None:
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
