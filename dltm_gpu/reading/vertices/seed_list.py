"""Lists of vertices, one label a line or as this program writes results."""

import csv
import io
import json
import re
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

from dltm_gpu.base.wording import counted, option, plain_name, titled
from dltm_gpu.model.labels import Finder
from dltm_gpu.model.rules import Rules
from dltm_gpu.reading.context import Reading, listed, shown
from dltm_gpu.reading.objects.kinds import frame_columns, library_of
from dltm_gpu.reading.tables.columns import column_name, find_name
from dltm_gpu.reading.tables.numbers import NO, YES
from dltm_gpu.reading.tables.table import Table, binary_tables, is_number, table_of
from dltm_gpu.reading.text.source import decode_beside, load, name_of
from dltm_gpu.reading.vertices.label_column import is_label_name, label_column, with_groups
from dltm_gpu.reading.vertices.saved import check_version, labels_in_json, note_incentives, unescaped

FLAG = re.compile(f"{YES}|{NO}")
FLAG_NAMES = "(is)?(seed(s|ed)?|selected|chosen|picked|flag(ged)?|mask|start|initial|treated|include[d]?)"
NO_LABEL = r"#( .*|#.*)?|[,;]+"
MAY_BE_EMPTY = "block", "start", "already"
"""These take a saved answer, which may be to choose nobody."""
Entries = list[tuple[int | None, str]]
"""Labels as text, each with its line."""


def read_labels(
    path: Any,
    find: Finder,
    role: str = "seeds",
    encoding: str | None = None,
    label_column: str | int | None = None,
) -> tuple[list[Hashable], tuple[str, ...]]:
    """Those of a network's labels that a file or data frame names, each once, and notices."""
    labels, is_frame, role = find.labels, library_of(path) == "frame", role.lstrip("-")
    reading = Reading(role if is_frame else name_of(path), Rules(label_column=label_column), encoding)
    source = None if is_frame else load(path, reading)
    if source is None:
        entries = _from_frame(path, find, role, reading)
    elif (tables := binary_tables(source, reading, is_beside=True)) is not None:
        sheets = map(_rows_of, tables.values())
        rows = max(sheets, key=lambda rows: any(find(c) >= 0 for _, row in rows for c in row), default=[])
        entries = _from_table(rows, find, role, reading)
    else:
        entries = _from_text(decode_beside(source.data, reading).decode(), find, role, reading)
    are_flags = all(re.fullmatch("(?i)[01]|true|false", text) for _, text in entries)
    if are_flags and len(entries) == len(labels) > 2:
        raise reading.error("it is a mask, which does not say whose each row is. Add a column of labels.")
    if not entries and role not in MAY_BE_EMPTY:
        raise reading.error("it is empty: it names no vertex. Write one label a line.")
    if not entries:
        reading.note("It names no vertex.")
    if source and source.suffix == "csv" and len(entries) > 1 and entries[0] == (1, "0"):
        reading.note("Read line 1, 0, as a label; remove it if it is the header that pandas writes.")
    vertices = [find(text) for _, text in entries]
    if -1 in vertices:
        line, text = entries[vertices.index(-1)]
        others = f" (nor {vertices.count(-1) - 1:,} more of the list)" * (vertices.count(-1) > 1)
        way = f"Write one label a line, as the network has them. {find.hint(text)}"
        raise reading.error(f"the network has no vertex {shown(text)}{others}. {way}", line)
    distinct = dict.fromkeys(vertices)
    if len(distinct) < len(vertices):
        reading.note(f"Dropped {counted(len(vertices) - len(distinct), 'repeated label')}.")
    return [labels[vertex] for vertex in distinct], tuple(titled(reading.name, reading.notices))


def _rows_of(table: Table) -> list[Any]:
    return list(zip(table.rows.line.tolist(), table.rows.head(len(table.rows)), strict=True))


def _from_frame(frame: Any, find: Finder, role: str, reading: Reading) -> Entries:
    """An index that does more than count the rows may hold the labels."""
    index, reading.line_word = getattr(frame, "index", None), "row"
    has_index = index is not None and (index.name is not None or list(index) != list(range(len(index))))
    names, columns = frame_columns(frame, with_index=has_index)
    if not names or not len(columns[0]):
        return []
    if len(names) == 1 and isinstance(names[0], str) and not is_label_name(names[0]):
        raise reading.error(f"its one column is {shown(names[0])}. If that holds the labels, name it vertex.")
    names = [own if isinstance(own, str) else f"column {own}" for own in names]
    return _below(names, 0, _rows_of(table_of(names, columns, reading, 1))[1:], find, role, reading)


def _from_text(text: str, find: Finder, role: str, reading: Reading) -> Entries:
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if lines and lines[0][1][0] in "[{" and find(lines[0][1]) < 0:
        return [(None, str(label)) for label in labels_in_json(text, role, reading)]
    entries: Entries = [(number, _line_label(line, find)) for number, line in lines]
    entries = [(n, label) for n, label in entries if find(label) >= 0 or not re.fullmatch(NO_LABEL, label)]
    if all(find(label) >= 0 for _, label in entries):
        return entries
    if len(entries) == 1 and all(find(word) >= 0 for word in entries[0][1].split() or [""]):
        reading.note("Read its one line as several labels.")
        return [(entries[0][0], word) for word in entries[0][1].split()]
    delimiter = max(",;\t", key=lambda mark: sum(mark in line for _, line in lines[:20]))
    if not any(delimiter in label and find(label) < 0 for _, label in entries):
        widths = {len(label.split()) for _, label in entries}
        is_table = len(widths) == 1 and all(find(label) < 0 for _, label in entries) and len(entries) > 1
        rows = [(n, label.split() if is_table else [label]) for n, label in entries]
        return _from_table(rows, find, role, reading)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, row) for row in reader if any(map(str.strip, row))]
    except csv.Error as error:
        raise reading.error(f"it is no CSV ({error}). Write one label a line.", reader.line_num) from None
    rows = [(line, cells) for line, cells in rows if find(cells[0]) >= 0 or not re.match("# |sep=", cells[0])]
    return _from_table(rows, find, role, reading)


def _line_label(line: str, find: Finder) -> str:
    if len(line) > 1 and line[0] == line[-1] == '"':
        with suppress(ValueError):
            if find(json.loads(line)) >= 0:
                return json.loads(line)
        inner = line[1:-1].replace('""', '"')
        if find(inner) >= 0 or '"' not in inner:
            return inner
    return line


def _from_table(rows: list[Any], find: Finder, role: str, reading: Reading) -> Entries:
    """The labels in rows of (line, cells), below a header if there is one."""
    return _below(*_split_header(rows, find, reading), find, role, reading)


def _below(
    names: list[str] | None, line: int, body: list[Any], find: Finder, role: str, reading: Reading
) -> Entries:
    width = len(names) if names else max((len(cells) for _, cells in body), default=0)
    body = [(line, [*cells, *[""] * (width - len(cells))]) for line, cells in body]
    note_incentives(names is not None and names[0] == "vertex" and "amount" in names, reading)
    if names and (ours := find_name(names, ["formatversion"])) is not None:
        place = next((place for place, name in enumerate(names) if is_label_name(name)), 0)
        own = _seed_rows(body, names, ours, reading)
        return [(n, unescaped(row[place], True, find)) for n, row in own]
    filled = [place for place in range(min(width, 1000)) if any(row[place].strip() for _, row in body)]
    columns = {place: [unescaped(row[place].strip(), False, find) for _, row in body] for place in filled}
    if not names and (len(body) == 1 or len(columns) < 2):
        return [(n, unescaped(cell, False, find)) for n, cells in body for cell in cells if cell.strip()]
    if not columns:
        return []
    labels = with_groups(names, lambda p, count: columns.get(p, [""] * len(body))[:count], columns, find)
    flags = _flag_column(
        names, {p: columns[p] for p in labels if p in columns}, len(find.labels), role, reading
    )
    place = label_column(names, {p: cells for p, cells in labels.items() if p != flags}, find, reading)
    on_line = f" on {reading.place(line)}" * bool(line)
    where = f" below {shown(names[place])}{on_line}" if names else f" in column {place + 1}"
    way = f" ({option('label_column', ...)} changes that)" * (len(columns) > 1)
    found = zip(body, labels[place](None) if place in labels else [""] * len(body), strict=True)
    kept = [(n, label) for (n, row), label in found if flags is None or re.fullmatch(YES, row[flags].strip())]
    chosen = "" if flags is None else f" Column {column_name(names, flags)} marks {len(kept):,} of them."
    is_guess = flags is not None and find_name([names[flags] if names else ""], _flag_names(role)) is None
    (reading.warn if is_guess and names else reading.note)(f"Read the labels{where}{way}.{chosen}")
    return kept


def _split_header(rows: list[Any], find: Finder, reading: Reading) -> tuple[list[str] | None, int, list[Any]]:
    """The names, their line, and the rows below."""
    for start, (line, cells) in enumerate(rows[:20]):
        names = [cell.strip() for cell in cells]
        named = [name for name in names if is_label_name(name) or name == reading.rules.label_column]
        unknown = all(find(name) < 0 for name in names)
        words = names[1:] and rows[start + 1 :] and sum(map(bool, names)) >= len(rows[start + 1][1]) - 1
        is_index = names[0] == "" and names[1:] == ["0"]  # As pandas writes a Series.
        is_ours = find_name(names, ["formatversion"]) is not None
        names_labels = any(find(name) < 0 and not name.isdigit() for name in named)
        are_words = words and unknown and not any(map(is_number, names)) and (len(names) > 2 or names[1])
        if is_ours or names_labels or is_index or are_words:
            return names, line, rows[start + 1 :]
        if not unknown:
            break
    return None, 0, rows


def _flag_column(
    names: list[str] | None, columns: dict[int, list[str]], n: int, role: str, reading: Reading
) -> int | None:
    """The column that says which of the rows count."""
    if len(columns) < 2:
        return None
    flags = [place for place, cells in columns.items() if all(map(FLAG.fullmatch, set(cells)))]
    rows = len(next(iter(columns.values())))
    labelled = any(is_label_name(name) for place, name in enumerate(names or []) if place not in flags)
    # The seeds 0 and 1 are no flags.
    flags = [place for place in flags if labelled or len(set(columns[place])) < rows or (place and rows == n)]
    flags = [place for place in flags if not names or names[place] != reading.rules.label_column]
    own = [name if place in flags else "" for place, name in enumerate(names or [])]
    named = find_name(own, _flag_names(role))
    if named is None and names:
        _refuse_broken_flags(names, columns, flags, role, reading)
    varied = [place for place in flags if len({bool(re.fullmatch(YES, c)) for c in columns[place]}) > 1]
    rivals = listed([names[place] if names else place + 1 for place in varied if place != named])
    way = f"To use one of those, give the table as {option('nodes')} and the column as {option(role)}."
    if named is not None and rivals and not re.fullmatch(_flag_names(role)[0], plain_name(own[named])):
        reading.warn(f"It has further columns of flags: {rivals}. {way}")
    if named is not None or len(flags) == len(columns):
        return named
    if rows >= n and len(varied) > 1:
        raise reading.error(f"it lists every vertex, with several columns of flags: {rivals}. {way}")
    if varied and rows < n:
        reading.warn(f"Column {column_name(names, varied[0])} is not used; name it seed if it marks seeds.")
    return varied[0] if varied and rows >= n else None


def _refuse_broken_flags(
    names: list[str], columns: dict[int, list[str]], flags: list[int], role: str, reading: Reading
) -> None:
    """Passing over such a column for one bad cell would choose every row."""
    others = [name if p in columns and p not in flags else "" for p, name in enumerate(names)]
    place = find_name(others, _flag_names(role))
    if place is None or names[place] == reading.rules.label_column:
        return
    cells = columns[place]
    wrong = [cell for cell in cells if not FLAG.fullmatch(cell)]
    rows, kinds = len(cells), len(set(cells))
    if wrong and kinds < rows and (kinds <= max(2, rows / 2) or 2 * len(wrong) < rows):
        way = f"Write 1 or 0; or name it with {option('label_column', ...)} if it holds the labels."
        raise reading.error(f"column {shown(names[place])} holds {shown(wrong[0])} among its flags. {way}")


def _flag_names(role: str) -> list[str]:
    return [f"(is)?{role.rstrip('se')}(e|s|ed)?", FLAG_NAMES]


def _seed_rows(body: list[Any], names: list[str], version: int, reading: Reading) -> list[Any]:
    """The rows of one of our own tables that are seeds."""
    for stated in {cells[version].strip() for _, cells in body} - {""}:
        check_version(stated, reading)
    if names[:4] == ["vertex", "amount", "price", "is_seed"]:
        return [(line, cells) for line, cells in body if re.fullmatch(YES, cells[3].strip())]
    round_ = find_name(names, ["round"])
    if round_ is None or find_name(names, ["vertex"]) is None:
        return body
    return [(line, cells) for line, cells in body if cells[round_].strip() in ("0", "0.0")]
