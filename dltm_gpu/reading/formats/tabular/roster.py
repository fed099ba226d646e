"""Rosters: a row for each respondent, and among other columns one for each person who may be ticked."""

import re
from collections import defaultdict
from fnmatch import fnmatch
from typing import NamedTuple

import numpy as np

from dltm_gpu.base.wording import option, plain_name
from dltm_gpu.reading.context import Reading, listed, shown
from dltm_gpu.reading.tables.columns import GROUP_NAMES, RESPONDENT, find_exact
from dltm_gpu.reading.tables.entries import ENTRY, NO_ARC
from dltm_gpu.reading.tables.evidence import Sample
from dltm_gpu.reading.tables.headers import below_header, shape_of
from dltm_gpu.reading.tables.numbers import AMOUNT, NO, YES
from dltm_gpu.reading.tables.ranking import CLEAR, ranked_readings
from dltm_gpu.reading.tables.table import Table, is_number
from dltm_gpu.reading.text.rows import Rows, rows_of

NO_TICK = re.compile(f"{NO}|{NO_ARC}|(?i:never|not at all)")
LEAST_PEOPLE = 4
People = dict[int, str]
"""Whom each column stands for."""


class Roster(NamedTuple):
    names: list[str]
    body: Rows
    source: int
    questions: dict[str, People]

    @property
    def places(self) -> list[int]:
        return [place for people in self.questions.values() for place in people]


def find_roster(table: Table, reading: Reading) -> Roster | None:
    """A plain matrix is none."""
    rules, rows = reading.rules, table.rows
    if reading.shape or reading.header is False or (rules.columns and not rules.targets):
        return None
    head = rows.head(min(3, len(rows) - LEAST_PEOPLE)) if rows.width[:3].max() > LEAST_PEOPLE else []
    for line, names in enumerate(head):
        headers = head[: line + 1]
        if len({*names}) < 0.9 * len(names) or not (cuts := _questions(headers, reading)):
            continue
        body = below_header(names, rows[line + 1 :], Reading(""))
        sample = Sample(names, len(names), body)
        for source in _sources(headers, sample, reading):
            roster = Roster(names, body, source, {})
            for question, columns in cuts:
                is_free = columns.keys().isdisjoint(roster.places)
                if is_free and (people := _people(question, columns, sample, source, reading)):
                    roster.questions[question] = people
            if roster.questions:
                is_other = _is_matrix(roster, sample) or _is_outdone(roster, sample, reading)
                return None if is_other and not rules.targets else roster
    return None


def _questions(headers: list[list[str]], reading: Reading) -> list[tuple[str, People]]:
    """Every way to cut several names into the same question and a label, the widest first."""
    questions: dict[str, People] = defaultdict(dict)
    wanted = [str(own).lower() for own in reading.rules.targets or ["*"]]
    for place, name in enumerate(headers[-1]):
        called = [str(place + 1), *(row[place].lower() for row in headers if place < len(row))]
        if any(own == each or ("*" in each and fnmatch(own, each)) for own in called for each in wanted):
            words = [own.span() for own in re.finditer(r"[^\W\d_]+|[0-9]+", name)][-30:]
            for at, (start, _) in enumerate(words):
                for _, end in words[at : at + 4]:
                    questions[f"{name[:start]}…{name[end:]}".strip("…")][place] = name[start:end]
    wide = [own for own in questions.items() if len(own[1]) >= LEAST_PEOPLE]
    return sorted(wide, key=lambda own: -len(own[1]))


def _sources(headers: list[list[str]], sample: Sample, reading: Reading) -> list[int]:
    if given := reading.rules.columns:
        found = [find_exact(row, str(given[0])) for row in (*headers, range(1, sample.width + 1))]
        return [place for place in found if place is not None][:1]
    is_named = [re.fullmatch(RESPONDENT, name) is not None for name in sample.plain]
    is_square = len({*headers[-1]} & {*sample.cells(0).counts}) > 0.9 * sample.width
    places = range(1 if is_square else sample.width)
    keys = [p for p in places if len(sample.cells(p).counts) >= sample.rows * (0.2 if is_named[p] else 0.9)]
    keys = [place for place in keys if not is_number(headers[-1][place])]
    return sorted(keys, key=lambda place: (not is_named[place], sample.cells(place).counts_rows))


def _ticks(texts: list[str], reading: Reading) -> list[str]:
    ticks = {own for own in {*texts} - {*(reading.rules.missing or ())} if not NO_TICK.fullmatch(own)}
    return [own if own in ticks else "" for own in texts]


def _people(question: str, columns: People, sample: Sample, source: int, reading: Reading) -> People:
    """With their labels as the respondents spell them. None unless these are ticks for the same people."""
    asked = sample.cells(source)
    spelt = asked.spellings
    known = {p: spelt[own] for p, label in columns.items() if (own := plain_name(label)) in spelt}
    if len(known) < max(3, 0.6 * len(spelt)):
        return {}
    ticks = {place: _ticks(sample.cells(place).texts, reading) for place in columns}
    if not question:  # Every name is a label then, so only those count that stand with the known ones.
        forms = {_form(label, {*ticks[place]} - {label}) for place, label in known.items()}
        alike = {p for p in columns if p != source and _form(columns[p], {*ticks[p]} - {columns[p]}) in forms}
        start = max(place for place in range(-1, min(known)) if place not in alike)
        end = min(place for place in range(max(known) + 1, sample.width + 1) if place not in alike)
        columns = {place: label for place, label in columns.items() if start < place < end}
    if source in columns or len(known) < 0.4 * len(columns):
        return {}
    filled = np.array([ticks[place] for place in columns]) != ""
    place_of = {label: place for place, label in known.items()}
    marks = {own for place, label in columns.items() for own in ticks[place] if own not in (label, "")}
    loops = sum(ticks[place_of[own]][row] != "" for row, own in enumerate(asked.texts) if own in place_of)
    # Numbered questions may be as many as the respondents by chance. Nominations are filled from the left.
    is_chance = 0.1 * filled.mean() * len(known) < loops < 0.95 * len(known) or filled.mean() > 0.7
    is_other = len(marks) > 1 and ((filled[1:] > filled[:-1]).mean() < 0.02 or (question and len(marks) > 10))
    is_numbered = all(map(str.isdigit, known.values()))
    return {} if not filled.any() or (is_numbered and (is_chance or is_other)) else columns | known


def _form(label: str, ticks: set[str]) -> tuple[object, ...]:
    """Of a column's name and cells."""
    stem = label.rstrip("0123456789") if label[-1].isdigit() else None
    has_words = any(own and not re.fullmatch(f"{YES}|{AMOUNT}", own) for own in ticks)
    return *shape_of(label), stem, "" in ticks, has_words


def _is_matrix(roster: Roster, sample: Sample) -> bool:
    (question, *others), side = roster.questions, sample.cells(0)
    is_whole = roster.source == 0 and not others and len(roster.places) == sample.width - 1
    are_entries = all(re.fullmatch(ENTRY, own) for p in roster.places[:20] for own in sample.cells(p).counts)
    is_square = sample.rows == len(roster.places) and (question or roster.names[1:] == side.texts)
    return is_whole and are_entries and bool(is_square or not (question or side.are_numbers))


def _is_outdone(roster: Roster, sample: Sample, reading: Reading) -> bool:
    """A few numbered questions may pass for a roster, beside other columns that do hold ties."""
    if not sample.cells(roster.source).are_numbers or len(roster.places) > sample.width / 2:
        return False
    return any(own.points > CLEAR + len(roster.places) / 5 for own in ranked_readings(sample, reading))


def table_of_ties(roster: Roster, reading: Reading) -> Table:
    """With a row for each tick."""
    names, body = roster.names, roster.body
    groups = f"{GROUP_NAMES}|{re.escape(plain_name(reading.rules.within or 'group'))}"
    kept = [p for p, own in enumerate(map(plain_name, names)) if re.fullmatch(groups, own)]
    columns = (body.column(place).texts() for place in (roster.source, *kept))
    asked, *about = ([own.removesuffix(".0") for own in texts] for texts in columns)
    ties = sorted(
        (row, place, label, "1" if re.fullmatch(YES, tick) else tick, question)
        for question, people in roster.questions.items()
        for place, label in people.items()
        for row, tick in enumerate(_ticks(body.column(place).texts(), reading))
        if tick
    )
    marks = sorted({tick for _, _, label, tick, _ in ties if tick != label})
    are_weights = marks not in ([], ["1"]) and all(re.fullmatch(AMOUNT, own) for own in marks)
    if len(marks) > 1 and not are_weights:
        way = f"Name those that are none in {option('missing')}."
        reading.warn(f"Each of {listed(marks)} counts as a tie. {way}")
    reading.note(
        f"Read {len(roster.places):,} columns from {shown(names[roster.places[0]])} on as a roster, on which "
        f"those of column {shown(names[roster.source])} tick others ({option('columns')} changes that)."
    )
    header = ["source", "target", "weight" * are_weights, "relation", *(names[place] for place in kept)]
    rows = [
        [asked[row], label, tick * are_weights, question.strip(" _-.:[]()…"), *(own[row] for own in about)]
        for row, _, label, tick, question in ties
    ]
    is_mutual = {(u, v, weight) for u, v, weight, *_ in rows} == {(v, u, weight) for u, v, weight, *_ in rows}
    lines = [0, *body.line[[tie[0] for tie in ties]].tolist()]
    return Table(rows_of([header, *rows], lines), ["un" * is_mutual + "directed"], None, named=True)
