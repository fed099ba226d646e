"""Tables in other shapes, rewritten as plain ones."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from dltm_gpu.base.wording import counted, option
from dltm_gpu.model.rules import Stored
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.tables.columns import named_ends, names_its_rows
from dltm_gpu.reading.tables.evidence import Cells, counting, likeness
from dltm_gpu.reading.tables.table import SAMPLE_ROWS, Table, is_number
from dltm_gpu.reading.text.arrow import bytes_of, strings_at
from dltm_gpu.reading.text.rows import rows_of
from dltm_gpu.reading.text.source import opening_lines

_ITEM = r"""[-+.0-9e, ]|'[^'"\n]*+'|np\.\w++\([^()\n]*+\)|True|False|None"""
_TUPLE = rf"\((?:{_ITEM}|\((?:{_ITEM}|\((?:{_ITEM})++\))++\))++\)"
TUPLE_CELL = re.compile(rf"(?<![^\s,;])(?=[^\n),]*+,|\(\(|\(np){_TUPLE}(?![^\s,;])".encode())
MOST_CELLS = 10**7


def without_literals(text: bytes, reading: Reading) -> bytes:
    """Rewrite what NetworkX prints as Python does: dictionaries of attributes, and tuples for labels."""
    lines = opening_lines(text)[:SAMPLE_ROWS]
    is_survey = b'"ImportId"' in text[:1_000_000]  # Qualtrics has JSON in its header.
    if not is_survey and any(re.search(r"[\s,;]\"?\{(\}|['\"].*:.*\})\"?$", line) for line in lines):
        text = _without_dictionaries(text, reading)
    return with_quoted_tuples(text)


def with_quoted_tuples(text: bytes) -> bytes:
    lines = [line.encode() for line in opening_lines(text)[:SAMPLE_ROWS] if line[:1] not in "#%"]
    if not any(b"(" in line for line in lines) or any(b'"' in line for line in lines):
        return text
    if all(TUPLE_CELL.fullmatch(line.rstrip(b",")) for line in lines) and b"((" not in lines[0]:
        # Each edge is a tuple.
        return re.sub(rb"(?m)^[ \t]*\(|\),?[ \t]*$", b"", text).replace(b"'", b'"')
    is_label = any(TUPLE_CELL.match(line) or re.fullmatch(rb"\S+[ ,;\t]\(.*", line) for line in lines)
    return TUPLE_CELL.sub(rb'"\g<0>"', text) if is_label else text


def _without_dictionaries(text: bytes, reading: Reading) -> bytes:
    """Rewrite `1 2 {'weight': 3}` as `1 2 3`."""
    rules = reading.rules
    name = rules.weight_name or "weight"
    key = rf"""['"]+{re.escape(name)}['"]+: *"""
    weighted = rules.reads_weights and re.search(key.encode(), text) is not None
    if rules.reads_weights and not weighted and not rules.counts_edges:
        other = re.search(rb"\{['\"]+([^'\"\n]+)['\"]+: *[-0-9n]", text)
        if rules.weight_name:
            raise reading.error(f"no edge has the attribute {shown(name)}. Name other {option('weights')}.")
        if other:
            unused = shown(other[1].decode())
            reading.note(f"The edge attribute {unused} is not used ({option('weights', ...)} names one).")
    if len(text) >= 2**31:
        raise reading.error("it is too large for a list with dictionaries. Write it with data=['weight'].")
    whole = strings_at(np.array([0, len(text)]), text)
    if weighted:
        value = r"""(?:np\.\w+\()?['"]?([^,})'"\n]*)"""
        whole = pc.replace_substring_regex(whole, rf'(?m)"?\{{.*?{key}{value}.*\}}"?[ \t]*$', r"\1")
        reading.rules = replace(rules, weights=Stored("3"))
    reading.shape = reading.shape or "edges"
    whole = pc.replace_substring_regex(whole, r'(?m)"?\{.*\}"?[ \t]*$', "")
    offsets, data = bytes_of(whole)
    return data[: offsets[-1]].tobytes()


def untransposed(table: Table, reading: Reading) -> Table:
    """The table with an edge on each row, if it has one in each column, as PyTorch Geometric's arrays do."""
    if table.named or not 2 <= len(table.rows) <= 6 or table.rows.width.max() < 3:
        return table
    rows = table.rows.head(6)
    numbers = counting(0, len(rows[0]))
    if len(rows) > 2 and rows[0] in (numbers, ["", *numbers[:-1]]):  # pandas's header
        rows = rows[1:] if len(rows[0]) > 3 or not rows[0][0] else rows
    if len(set(map(len, rows))) > 1 or not (names_its_rows(rows) or _are_ends(rows)):
        return table
    reading.note(f"Read each column as an edge, not each row ({option('format', 'edges')} changes that).")
    reading.line_word = "column"
    return Table(rows_of(list(zip(*rows, strict=True)), range(1, len(rows[0]) + 1)), table.comments, None)


def _are_ends(rows: list[list[str]]) -> bool:
    width, alike = len(rows[0]), likeness(Cells(rows[0]), Cells(rows[1]))
    if len(rows) > 3 or width < 2 * len(rows) or named_ends(rows[0]):
        return False
    if sum(map(is_number, rows[0])) not in (0, width) or is_number(rows[0][0]) != is_number(rows[1][0]):
        return False
    if len(rows) == 3:
        return alike >= 0.3 and all(map(is_number, rows[2]))
    # Two edges with a weight and a time are two such rows too.
    could_be_ends = all(u != v and not re.search("[.,]", u + v) for u, v in zip(*rows, strict=True))
    return width > 6 or (could_be_ends and alike >= 0.5)


def without_margins(table: Table, reading: Reading) -> Table:
    """The sums around a matrix or a pivot table are told by being sums, whatever their names."""
    rows = table.rows
    width = int(rows.width[:10].max())
    if width < 4 or len(rows) < 3 or len(rows) * width > MOST_CELLS or reading.rules.columns:
        return table
    start = int((rows.width[:10] > 2).argmax())  # A pivot table has a line above its header.
    ends = [rows.cells(row) for row in (start, min(start + 1, len(rows) - 1), len(rows) - 1)]
    if not (_numbers(ends[1:], width) >= 0).all() or len(rows) > 20 * width:
        return table
    top, *body = rows[start:].head(len(rows))
    top = [""] * (len(top) < max(map(len, body), default=0)) + top
    numbers, side = _numbers(body, len(top)), [cells[0] for cells in body]
    column, row = _sum_among(numbers), _sum_among(numbers.T)
    names = [own[place] for own, place in ((top[1:], column), (side, row)) if place is not None]
    is_cross = not {*top[1:]}.isdisjoint(side)
    if (len(names) == 1 and names[0] in side and names[0] in top[1:]) or not (names or (start and is_cross)):
        return table
    if start:
        reading.note(f"Skipped {counted(start, reading.line_word)} above the table.")
    if names:
        reading.note(f"Skipped {' and '.join(map(shown, dict.fromkeys(names)))}, the sums of the others.")
    kept = [place for place in range(len(body) + 1) if place - 1 != row]
    cells = [[own for place, own in enumerate([top, *body][at]) if place - 1 != column] for at in kept]
    return table._replace(rows=rows_of(cells, rows.line[start:][kept].tolist()))


def _numbers(rows: list[list[str]], width: int) -> np.ndarray:
    """Roughly, and without each row's label. Words are not numbers."""
    values = {cell: _number(cell) for cell in {cell for cells in rows for cell in cells[1:]}}
    return np.array([[*map(values.get, row[1:width]), *[0] * (width - len(row))] for row in rows], float)


def _number(cell: str) -> float:
    bare = re.sub(r"[^\w.,]|(?<=[0-9]),(?=[0-9]{3}\b)|^NA$|^\.$", "", cell).replace(",", ".")
    return float(bare or 0) if re.fullmatch(r"([0-9]{1,30}\.?[0-9]*)?", bare) else np.nan


def _sum_among(numbers: np.ndarray) -> int | None:
    """The last or first column, if it is the sum of the others but for their rounding."""
    for place in (numbers.shape[1] - 1, 0) if numbers.size and numbers.shape[1] > 2 else ():
        own, others = numbers[:, place], np.delete(numbers, place, axis=1)
        terms = (others > 0).sum(axis=1)
        fits = np.abs(own - others.sum(axis=1)) <= np.minimum(0.5 * terms, 0.01 * own) + 1e-9
        fits[-1] |= not own[-1]  # The corner may be empty.
        if fits.all() and (terms > 0).sum() > 2 and (terms > 1).any():
            return place
    return None
