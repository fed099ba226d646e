"""Telling a title and a header from the rows below them."""

import re
from collections import Counter
from collections.abc import Callable

from dltm_gpu.base.wording import counted, option, plain_name
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.tables.evidence import DATE, counting, is_code
from dltm_gpu.reading.tables.numbers import NUMBER
from dltm_gpu.reading.tables.table import SAMPLE_ROWS, Table, is_number
from dltm_gpu.reading.text.rows import Rows
from dltm_gpu.reading.text.splitting import BLANKS

MOST_TITLE_ROWS = 20
MISSING = re.compile(r"|n/?a|nan|null|none|[-+]?inf(inity)?|#.*[!?]|#n/a|∞|[0-9.,]+\s?%", re.IGNORECASE)
RowTest = Callable[[list[str]], bool]


def take_header(
    table: Table, is_usual: RowTest, reading: Reading, is_likely: RowTest | None = None
) -> tuple[list[str] | None, Rows]:
    """The column names, if there are any, and the rows below.

    `is_usual` knows the usual names, and `is_likely` words that are names unless they recur below.
    """
    rows = table.rows
    if table.named:
        return rows.cells(0), below_header(rows.cells(0), rows[1:], reading)
    sample = rows.head(SAMPLE_ROWS)
    if reading.header is False:
        return None, rows
    header = _usual_header(sample, is_usual, reading)
    is_named = header is not None
    start = title_rows(sample, rows) if header is None else header
    if header is None:
        header = _text_above_numbers(sample, start)
        if header is None and is_likely and _stands_apart(sample[start:], rows[start:], is_likely):
            header = start
        if reading.header:
            header = start if header is None else header
        elif header is not None and _is_title(rows[header:], table.delimiter):
            start = header + 1
            header = None
        elif header is not None:
            place = f"{reading.place(rows.line[header])}, {shown(sample[header])}"
            reading.note(f"Read {place}, as a header ({option('header', False)} changes that).")
    titles = start if header is None else header
    if titles:
        title = shown(" ".join(sample[0]).strip())
        reading.note(f"Skipped {counted(titles, reading.line_word)} above the table, from {title}.")
    if header is None:
        return None, rows[start:]
    names = [""] * _has_row_names(rows[header:], is_named) + sample[header]
    return names, below_header(names, rows[header + 1 :], reading)


def below_header(names: list[str], rows: Rows, reading: Reading) -> Rows:
    for _ in range(2):
        if _is_further_header(names, sample := rows.head(40)):
            reading.note(f"Skipped {reading.place(rows.line[0])}, {shown(sample[0])}, as part of the header.")
            rows = rows[1:]
    return rows


def second_header(table: Table, names: list[str] | None, body: Rows) -> list[str]:
    """The row under the names, if that is no part of the body."""
    above = table.rows[: len(table.rows) - len(body)].head(MOST_TITLE_ROWS + 3)
    second = above[above.index(names) + 1] if names in above[:-1] else []
    return [] if "ImportId" in "".join(second) else second


def _is_further_header(names: list[str], sample: list[list[str]]) -> bool:
    """Survey programs repeat each name in words, and then as an id."""
    if len(sample) < 2 or _filled(cells := sample[0]) < 3 or any(map(_is_figure, cells)):
        return False
    if any("ImportId" in cell for cell in cells):
        return True
    below = [{row[place] for row in sample[2:] if place < len(row)} for place in range(len(cells))]
    is_new = all(cell not in column for cell, column in zip(cells, below, strict=True) if cell)
    figures = [cells[p] for p in _figure_columns(sample[1:]) if p < len(cells)]
    over_figures = sum(not MISSING.fullmatch(cell) and not is_code(cell) for cell in figures)
    asks = any(cell.endswith("?") or "?-" in cell or "? " in cell for cell in cells)
    is_worded = asks or plain_name(cells[0]) == plain_name(names[0])
    is_full = is_new and _filled(cells) >= _filled(names) - 1
    return over_figures > 1 or (is_full and (is_worded or (over_figures > 0 and len(cells) > 3)))


def _is_figure(cell: str) -> bool:
    return is_number(cell) or re.fullmatch(DATE, cell) is not None


def _figure_columns(rows: list[list[str]]) -> list[int]:
    """Those that mostly hold numbers or dates."""
    rows = rows[:: len(rows) // 20 + 1]
    places = range(max(map(len, rows), default=0))
    return [p for p in places if 2 * sum(p < len(row) and _is_figure(row[p]) for row in rows) > len(rows)]


def _stands_apart(sample: list[list[str]], rows: Rows, is_likely: RowTest) -> bool:
    """Whether the first row's words are those of a header or unlike all below, and occur nowhere else."""
    words = [cell for cell in sample[0][:8] if cell] if len(sample) > 1 else []
    if len(words) < 2 or any(map(is_number, words)):
        return False
    shapes = {shape_of(cell) for cells in sample[1:] for cell in cells[:8] if cell}
    unlike = shapes.isdisjoint(map(shape_of, words)) and not re.search("[0-9]{2}", "".join(words))
    is_question = len(words) > 2 and any(word.endswith("?") for word in words)
    below = {cell for cells in sample[1:] for cell in cells if cell}
    is_question |= len(words) > 3 and len(sample) > 10 and below.isdisjoint(sample[0])
    if not (is_likely(sample[0]) or is_question or (unlike and len(sample) > 3)):
        return False
    pattern = "|".join(re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", word) for word in words[:2])
    return not rows[1:].column(*range(len(sample[0][:8]))).matching(pattern).any()


def shape_of(label: str) -> tuple[bool, ...]:
    has_digit = re.search("[0-9]", label) is not None
    cases = label[0].isupper(), label.isupper()
    return label.isdigit(), has_digit, "@" in label, *cases, has_digit and "_" in label


def _is_title(rows: Rows, delimiter: str | None) -> bool:
    """Whether the first row is text that does not line up with the columns below."""
    unlike = rows.width[0] < 0.9 * rows.width[1] or (delimiter == BLANKS and rows.width[0] > rows.width[1])
    return bool(unlike) and not _has_row_names(rows)


def _usual_header(sample: list[list[str]], is_usual: RowTest, reading: Reading) -> int | None:
    for place, cells in enumerate(sample[:MOST_TITLE_ROWS]):
        has_numbers = place and 3 * sum(map(is_number, cells)) > len(cells)
        as_wide_above = sum(_filled(row) == _filled(cells) for row in sample[:place])
        if not is_usual(cells) or has_numbers or as_wide_above > 1:
            continue
        below = sample[place + 1 :]
        if below and _filled(cells) < _filled(below[0]) and is_usual(below[0]):
            continue  # A title over several columns.
        named = any(not str(name).isdigit() for name in reading.rules.columns or ())
        if reading.header or named or any(cell.lower() in ("source", "from") for cell in cells):
            return place
        # Among the vertices u, v and w, or node1, node2 and node3, such a row may well be an edge.
        if _recurs(cells, below):
            way = f"{option('header', True)} skips it"
            reading.note(f"Read {shown(cells)} as data: its labels recur ({way}).")
            return None
        stem = cells[0].rstrip("0123456789")
        if stem and any(row[0].startswith(stem) and row != cells for row in below):
            reading.note(f"Read {shown(cells)} as a header ({option('header', False)} changes that).")
        return place
    return None


def _recurs(cells: list[str], rows: list[list[str]]) -> bool:
    labels = {cell for cell in cells[:2] if cell and not is_number(cell)}
    return any(labels.intersection(row[:2]) for row in rows if row != cells)


def _filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def title_rows(sample: list[list[str]], rows: Rows) -> int:
    """The leading rows that have one cell, or that an empty row and their width set apart."""
    if not sample:
        return 0
    usual = Counter(map(_filled, sample[len(sample) // 2 :])).most_common(1)[0][0]
    start = 0
    while start < min(MOST_TITLE_ROWS, len(sample) - 1):
        cells = sample[start]
        apart = rows.line[start + 1] > rows.line[start] + 1 and _filled(cells) != usual
        if not (_filled(cells) == 1 < usual or (apart and not is_number(cells[0]))):
            break
        start += 1
    return start


def _text_above_numbers(sample: list[list[str]], start: int) -> int | None:
    """The last of the leading rows that have text above every column of numbers."""
    numeric = _figure_columns(sample[max(start + 1, len(sample) // 2) :])
    header = None
    for place in range(start, min(MOST_TITLE_ROWS, len(sample) - 1)):
        cells = sample[place]
        if cells[:3] == ["", "0", "1"]:  # What pandas writes for a frame without column names.
            return place
        above = [cells[column] for column in numeric if column < len(cells)]
        words = [cell for cell in above if not _is_figure(cell) and not MISSING.fullmatch(cell)]
        if not words or (any(map(_is_figure, above)) and len(words) < max(4, 0.7 * len(above))):
            break
        is_data = header is not None and (0 not in numeric or _filled(sample[header]) >= _filled(cells) > 2)
        if is_data or _recurs(cells, sample[place + 1 + (len(cells) > 4) :]):
            break
        header = place
    return header


def _has_row_names(rows: Rows, is_named: bool = False) -> bool:
    """R's write.table opens each row with its number, in quotes, and gives that column no header.

    So does pandas's to_string, without quotes.
    """
    body = rows[1:SAMPLE_ROWS]
    are_one_wider = len(body) > 0 and (body.width == rows.width[0] + 1).all()
    if not are_one_wider or not body.column(0).matching("[0-9]+").all():
        return False
    first, second = body.column(0).texts(), body.column(1).texts()
    if is_named and first == counting(0, len(body)) and second != counting(1, len(body)):
        return len(body) > 2
    unquoted_before_text = not body.column(1, 2).matching(NUMBER).all()
    return len(set(first)) == len(first) and bool(body.starting_with(b'"').all() or unquoted_before_text)
