"""Any table as rows of cells: text, a workbook, a Parquet or data file, or a data frame."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from io import BytesIO
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import counted
from dltm_gpu.model.listing import check_size
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.tables.numbers import NUMBER
from dltm_gpu.reading.tables.statistical import frames_in, program_of
from dltm_gpu.reading.text.arrow import strings, texts_of
from dltm_gpu.reading.text.rows import Rows, joined, rows_across, rows_of
from dltm_gpu.reading.text.source import Source, check_expansion, opening_lines
from dltm_gpu.reading.text.splitting import BLANKS, Dialect, split

DELIMITERS = ("\t", ";", ",", "|", BLANKS)
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|"}
DELIMITER_NAMES |= {"space": BLANKS, "whitespace": BLANKS}
SAMPLE_ROWS, ROWS_A_CHUNK = 200, 2**14
PANDAS_INDEX = "__index_level_"
MISSING_WORDS = ("NA", "<NA>", "NaN", "nan", "NULL", "None", "#N/A", "\\N")


class Table(NamedTuple):
    rows: Rows
    """The rows without comments."""
    comments: list[str]
    """The comment lines above the first row."""
    delimiter: str | None
    """None where the cells did not come from text."""
    named: bool = False
    """Whether the first row is known to hold column names."""
    missing: tuple[str, ...] = ()
    """The words that are known to mark a missing value, as all other text is in quotes."""


def is_number(text: str) -> bool:
    return re.fullmatch(NUMBER, text) is not None


def parse_delimiter(delimiter: str | None) -> str | None:
    if delimiter is None:
        return None
    mark = DELIMITER_NAMES.get(str(delimiter).lower(), str(delimiter))
    if len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
        raise InputError(
            f"Cannot use {shown(delimiter)} as the delimiter. Give one ASCII character, or tab, space, "
            "comma, semicolon or pipe."
        )
    return mark


def text_table(text: bytes, reading: Reading) -> Table:
    hint = re.match(rb'"?sep=([!#-~\t])"?[,;\t ]*(?=\n)', text, re.IGNORECASE)  # Excel's first line.
    if hint:
        text = text[hint.end() :]
    lines = [line for line in opening_lines(text) if line]
    delimiter = reading.delimiter or (hint[1].decode() if hint else _detect_delimiter(lines))
    reading.separator = delimiter
    missing: tuple[str, ...] = ()
    if _quotes_all_text(lines, delimiter):
        text, missing = _mark_missing(text, delimiter)
    rows = split(text, Dialect(delimiter, "csv", 2 if delimiter == BLANKS else None), reading)
    is_comment = _comment_rows(rows, delimiter, reading)
    leading = len(rows) if is_comment.all() else int(is_comment.argmin())
    comments = [line for line in lines[:leading] if line[0] in "#%"]
    return Table(rows.without(is_comment), comments, delimiter, missing=missing)


def _quotes_all_text(lines: list[str], delimiter: str) -> bool:
    sample = "\n".join([line for line in lines if line[0] not in "#%"][1:SAMPLE_ROWS])
    if '"' not in sample:
        return False
    bare = re.sub(r'"[^"]*"', "", sample).replace(delimiter, " ").split()
    return all(is_number(cell) or cell in (*MISSING_WORDS, "TRUE", "FALSE") for cell in bare)


def _mark_missing(text: bytes, delimiter: str) -> tuple[bytes, tuple[str, ...]]:
    """Keep a bare NA apart from the label "NA", as both lose their quotes."""
    if b'"NA"' in text:
        gap = re.escape(delimiter.encode()) + rb"\s"
        bare = rb'("[^"]*+")|(?<![^%b])NA(?![^%b])' % (gap, gap)
        text = re.sub(bare, lambda match: match[1] or b"<NA>", text)
    return text, tuple(word for word in MISSING_WORDS if f'"{word}"'.encode() not in text)


def _detect_delimiter(lines: list[str]) -> str:
    """The delimiter that gives the most rows one width."""
    sample = ([line for line in lines if line[0] not in "#%"] or lines)[:SAMPLE_ROWS]
    sample = [re.sub(r'"[^"]*"', "x", line) for line in sample]
    below_title = sample[min(len(sample) // 2, 3) :]
    body = [line.partition(" # ")[0].split() for line in below_title]
    if all(map(_is_blank_separated, body)) and not _needs_tabs(sample):
        return BLANKS

    def agreement(delimiter: str) -> int:
        cut = (line.split(None if delimiter == BLANKS else delimiter) for line in sample)
        widths = Counter(len(cells) for cells in cut if len(cells) > 1)
        all_are_wide = min(widths, default=0) > 4 and widths.total() == len(sample) and delimiter != BLANKS
        return max(widths.values(), default=0) + widths.total() + len(sample) * all_are_wide

    # Labels hold spaces far more often than the other marks, so those win unless they do clearly worse.
    best = max(DELIMITERS[:-1], key=agreement)
    return best if agreement(best) > 0.6 * agreement(BLANKS) else BLANKS


def _is_blank_separated(words: list[str]) -> bool:
    """Two vertex numbers, between which tabs and spaces may mix, or two words and a decimal comma."""
    if len(words) < 2 or not all(map(is_number, words[2:])):
        return False
    if words[0].isdigit() and words[1].isdigit():
        return True
    return len(words) == 3 and not re.search("[,;|\t]", words[0] + words[1])


def _needs_tabs(sample: list[str]) -> bool:
    """Whether taking tabs for blanks would split a label or a column's name, or could hide an empty cell."""
    tabbed = [line.partition("#")[0] for line in sample if "\t" in line]
    if any(re.search(r"[^\W\d] \S", line) or ("\t\t" in line and line.count("\t") > 5) for line in tabbed):
        return True
    widths = {line.count("\t") + 1 for line in tabbed}
    is_regular = len(tabbed) >= len(sample) - 1 and len(widths) == 1 and widths != {2}
    return is_regular and (min(widths) > 3 or " " not in "".join(tabbed))


def _comment_rows(rows: Rows, delimiter: str, reading: Reading) -> np.ndarray:
    """Rows that open with # or %, except those that are edges from labels such as #topic."""
    marked = rows.starting_with(b"#%")
    if not marked.any():
        return marked
    others = rows.without(marked)[:SAMPLE_ROWS]
    if delimiter != BLANKS and len(others):  # A wide table's first column may be called #.
        marked[:3] &= rows.width[:3] < max(others.width.max(), 7 - 4 * (rows.cells(0)[0] == "#"))
    candidates = rows[marked]
    fits = candidates.column(0).matching(r"[#%][^\s#%].*") & (candidates.width >= 2)
    if len(others):
        fits &= candidates.width == others.width[-1]
    if not fits.any():
        return marked
    numbered = len(others) > 0 and others[len(others) // 2 :].column(0, 1).matching(NUMBER).all()
    tagged = rows.column(1).matching(r"[#%][^\s#%].*").any()
    count = counted(int(fits.sum()), "line")
    if tagged or (delimiter != BLANKS and not numbered):
        marked[marked] = ~fits
    elif len(others) and (candidates.line[fits] > others.line[0]).any():
        reading.note(f"Skipped {count} opening with # or % as comments; put a label that opens so in quotes.")
    return marked


def is_workbook(source: Source) -> bool:
    return source.suffix == "xlsx" and source.data.startswith(b"PK\3\4")


def _workbook_tables(data: bytes, reading: Reading, percent: bool) -> dict[str, Table]:
    """The sheets that are not empty, by name. With `percent`, a cell that shows 50% is not 0.5."""
    import openpyxl

    reading.line_word = "row"
    as_text = _shown_text if percent else _cell_text
    message = "cannot read the workbook ({shown}). Save it again."
    # openpyxl lets through whatever its parsers raise.
    with reading.refusing(message, Exception), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=True)
        sheets = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs state a wrong size.
            lines = enumerate(islice(sheet.iter_rows(values_only=not percent), 2**20), 1)
            sheets[sheet.title] = {number: list(map(as_text, row)) for number, row in lines if row}
            _fill_merged(sheets[sheet.title], sheet._get_source().read())
    tables = {name: Table(rows_of([*rows.values()], [*rows]), [], None) for name, rows in sheets.items()}
    return {name: table for name, table in tables.items() if len(table.rows)}


def _fill_merged(rows: dict[int, list[str]], xml: bytes) -> None:
    """A merged cell holds for each of its rows. openpyxl tells of none in its quick mode."""
    from openpyxl.utils import column_index_from_string

    for letters, first, last in re.findall(rb'mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):\1([0-9]{1,7})"', xml):
        place, top = column_index_from_string(letters.decode()) - 1, rows.get(int(first), [])
        end = min(int(last), int(first) + len(rows)) + 1
        for number in range(int(first) + 1, end) if top[place:] else ():
            if cells := rows.get(number):
                cells += [""] * (place + 1 - len(cells))
                cells[place] = top[place]


def _shown_text(cell: Any) -> str:
    # In quotes or after a backslash, a number format's % is a mere letter.
    if type(cell.value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{Decimal(repr(cell.value)) * 100:f}%"
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return f"{cell.value:0{len(cell.number_format)}}"
    return _cell_text(cell.value)


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else str(value).strip()


def table_of(names: Sequence[Any], columns: Sequence[Any], reading: Reading, first_line: int = 0) -> Table:
    """From the columns of a data frame."""
    reading.line_word, count = "row", len(columns[0]) if len(columns) else 0
    parts = [rows_of([list(map(str, names))], [0])]
    for start in range(0, count, ROWS_A_CHUNK):
        cells = [texts_of(column[start : start + ROWS_A_CHUNK]) for column in columns]
        parts.append(rows_across(cells, first_line + start))
    return Table(joined(parts), [], None, named=True)


def binary_tables(source: Source, reading: Reading, is_beside: bool = False) -> dict[str, Table] | None:
    """The tables of a file that is no text, by name."""
    if is_workbook(source):
        return _workbook_tables(source.data, reading, percent=is_beside)
    if is_parquet(source):
        return {"data": _parquet_table(source.data, reading, with_index=is_beside)}
    if not program_of(source):
        return None
    tables = {}
    for name, frame in frames_in(source, reading).items():
        index = [frame.index] * (not all(map(str.isdigit, map(str, frame.index[:100]))))
        columns = [np.asarray(column) for column in (*index, *(own for _, own in frame.items()))]
        reading.inexact |= {str(key) for key, own in frame.items() if _has_lost_digits(np.asarray(own))}
        tables[name] = table_of([""] * len(index) + list(frame.columns), columns, reading, 1)
    return tables


def _has_lost_digits(column: np.ndarray) -> bool:
    """Whether it holds floats beyond those that tell all whole numbers apart."""
    return column.dtype.kind == "f" and bool((np.abs(column) > 2 / np.finfo(column.dtype).eps).any())


def is_parquet(source: Source) -> bool:
    return source.data.startswith(b"PAR1") and b"\0" in source.data


def _parquet_table(data: bytes, reading: Reading, with_index: bool) -> Table:
    import pyarrow.parquet as pq

    reading.line_word = "row"
    message = "cannot read it as Parquet ({shown}). Write it again."
    with reading.refusing(message, pa.ArrowException, OSError, ValueError):
        file = pq.ParquetFile(pa.BufferReader(data))
        check_size(reading.name, 0, file.metadata.num_rows)
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        check_expansion(sum(group.total_byte_size for group in groups), len(data), reading)
        names = [name for name in file.schema_arrow.names if with_index or not name.startswith(PANDAS_INDEX)]
        header = ["key" if name.startswith(PANDAS_INDEX) else name for name in names]
        parts, done, size = [rows_of([header], [0])], 0, 0
        for batch in file.iter_batches(ROWS_A_CHUNK, columns=names):
            parts.append(rows_across(list(map(_as_text, batch.columns)), done + 1))
            done, size = done + len(batch), size + parts[-1].chunks[0].nbytes
            check_expansion(size, len(data), reading)
    return Table(joined(parts), [], None, named=True)


def _as_text(column: pa.Array) -> pa.Array:
    with suppress(pa.ArrowNotImplementedError):
        text = pc.cast(column, pa.string())
        text.validate(full=True)
        return pc.coalesce(text, strings([""])[0])
    return strings([""] * len(column))  # Lists and structures are of no use here.
