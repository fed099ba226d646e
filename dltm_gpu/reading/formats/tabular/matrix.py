"""Adjacency matrices and tables of two modes, as R, pandas, NumPy and spreadsheets write them."""

import re
from typing import NamedTuple

import numpy as np

from dltm_gpu.base.wording import counted, option, plain_name
from dltm_gpu.model.listing import Listing
from dltm_gpu.reading.context import Reading
from dltm_gpu.reading.tables import entries as matrices
from dltm_gpu.reading.tables.columns import has_nominees, named_ends, names_its_rows
from dltm_gpu.reading.tables.entries import ARC, BLANK, ENTRY, NO_ARC, entries_in
from dltm_gpu.reading.tables.evidence import Cells, Sample, counting
from dltm_gpu.reading.tables.headers import title_rows
from dltm_gpu.reading.tables.numbers import NUMBER, ZERO
from dltm_gpu.reading.tables.ranking import CLEAR, ranked_readings
from dltm_gpu.reading.tables.table import SAMPLE_ROWS, Table, is_number
from dltm_gpu.reading.text.rows import Rows
from dltm_gpu.reading.text.splitting import BLANKS

BIT = rf"{NO_ARC}|{ARC}|1(\.0*(e\+00)?)?"
CODE = r"(9+|10|11)(\.0)?"
NUMBERING = "[VvXx]?[0-9]+"
SAMPLE_COLUMNS = 200


class Grid(NamedTuple):
    """A table's entries, and the labels above and beside them."""

    body: Rows
    width: int
    top: list[str] | None
    has_side: bool

    @property
    def side(self) -> list[str] | None:
        return self.body.column(0).texts() if self.has_side else None

    @property
    def is_square(self) -> bool:
        return len(self.body) == self.width

    def sample(self, pattern: str) -> np.ndarray:
        """Which entries of the top left corner match."""
        rows = self.body[:SAMPLE_ROWS]
        places = range(self.has_side, self.has_side + min(self.width, SAMPLE_COLUMNS))
        return rows.column(*places).matching(pattern).reshape(len(rows), -1)

    def nearly_all(self, pattern: str) -> bool:
        """Beside labels, a slip in a few entries is still a matrix's, and is then named as an error."""
        matches = self.sample(pattern)
        is_labelled = self.top and self.has_side and self.width > 2 and len(self.body) > 2
        slips = max(1, matches.size // 50) if is_labelled else 0
        return bool((~matches).sum() <= slips and matches.any(axis=0).all())

    @property
    def has_empty_diagonal(self) -> bool:
        return bool(self.sample(f"{NO_ARC}|[xX]").diagonal().all())


def list_if_matrix(table: Table, reading: Reading) -> Listing | None:
    """The listing of a table that is a matrix, or is said to be. One that is nearly a matrix is refused."""
    rows = table.rows
    if reading.shape is None and (len(rows) < 2 or rows.width[:SAMPLE_ROWS].max() < 3):
        return None
    start = title_rows([cells[:20] for cells in rows.head(50)], rows) if rows.width[0] < 3 else 0
    rows = rows[start:]
    is_transposed = len(rows) <= 6 and names_its_rows(rows.head(6))
    is_roster = len(rows) == rows.width[0] > 4 and rows[1:].column(1, 2, 3, 4).matching("[01]").all()
    if reading.shape is None and not is_roster and (_names_edges(rows.cells(0)) or is_transposed):
        return None
    grid = _grid(rows, table, reading)
    if reading.shape is None and _holds_ids(grid, rows, reading):
        return None
    kind = reading.shape or _kind(grid, reading)
    if kind is None:
        return None
    if start:
        reading.note(f"Skipped {counted(start, reading.line_word)} above the matrix.")
    return _list_grid(grid, kind == "incidence", table.delimiter, reading)


def _holds_ids(grid: Grid, rows: Rows, reading: Reading) -> bool:
    """A survey that is all numbers looks like a table of two modes."""
    if not grid.top or grid.width < 3 or not grid.nearly_all(ENTRY) or grid.nearly_all(BIT):
        return False
    names = rows.cells(0)
    if not {*names}.isdisjoint(grid.side or ()):
        return False
    return any(own.points > CLEAR for own in ranked_readings(Sample(names, len(names), grid.body), reading))


def _names_edges(first: list[str]) -> bool:
    """A long run of names that differ only in a number is that of a matrix's vertices."""
    stems = {re.sub("[0-9]+$", "", name) for name in first[1:]}
    are_vertices = len(stems) == 1 and len(first) > 3 and (not first[0] or first[0].startswith(min(stems)))
    numbered_by_r = sum(bool(re.fullmatch("[VvXx][0-9]+", name)) for name in first) > 2
    are_ends = (named_ends(first) and not numbered_by_r) or has_nominees(first)
    return len(first) < 200 and not are_vertices and bool(are_ends)


def _is_text(cell: str) -> bool:
    return re.fullmatch(ENTRY, cell) is None


def _grid(rows: Rows, table: Table, reading: Reading) -> Grid:
    first, below = rows.cells(0), rows[1:]
    widest, sample = int(rows.width.max()), below[:SAMPLE_ROWS].column(0).texts()
    distinct = len(set(sample)) == len(sample) > 0
    same = distinct and len(first) >= len(below) and first[-len(below) :][: len(sample)] == sample
    # Three or four weighted edges can have that look by chance.
    same = same and not (len(below) <= 3 and first[0] and not _is_text(sample[0]))
    side_is_text = any(map(_is_text, sample))
    counts = len(first) > 2 and len(set(first[1:])) == len(first) - 1 and all(map(str.isdigit, first[1:]))
    has_top = reading.header
    if has_top is None:
        may_number_bits = counts and len(first) > 3
        has_top = table.named or bool(
            same
            or any(map(_is_text, first[1:]))
            or (first[0] == "" and distinct and (len(first) == widest or side_is_text))
            or (_is_text(first[0]) and not side_is_text)
            or (counts and len(first) == len(below) and len(set(first)) == len(first))
            or (may_number_bits and below[:SAMPLE_ROWS].column(*range(1, len(first))).matching(BIT).all())
        )
    if not has_top or not len(below):
        side = [first[0], *sample]
        counts_rows = len(rows) == widest - 1 > 2 and Cells(side).counts_rows
        has_side = any(map(_is_text, side)) or counts_rows
        return Grid(rows, widest - has_side, None, has_side)
    no_corner = first[0] != "" and bool((below.width == len(first) + 1).all())  # R's write.table
    has_side = no_corner or same or side_is_text or first[0] == ""
    has_side |= distinct and len(first) != len(below) and not all(re.fullmatch(BIT, c) for c in sample)
    top = first if no_corner or not has_side else first[1:]
    return Grid(below, len(top), top, has_side)


def _kind(grid: Grid, reading: Reading) -> str | None:
    """What the grid is, if it is no list of edges."""
    if grid.width < 2:
        return None
    n, empty = len(grid.body), grid.sample(NO_ARC)
    side = grid.body[:SAMPLE_ROWS].column(0).texts() if grid.has_side else []
    is_grid = grid.nearly_all(ENTRY) and len(set(side)) == len(side)
    if is_grid and grid.top and side and (two_sided := _labelled_kind(grid, side, empty)):
        return two_sided
    ragged = np.not_equal(*np.nonzero(grid.sample(""))).any()
    # Three or four weighted edges make a square too, but not one with zeros all along its diagonal.
    is_square = is_grid and grid.is_square and n > 2 and not ragged
    if is_square and (grid.has_empty_diagonal or (n > 4 and not grid.has_side)):
        return "matrix"
    zeros = grid.sample(ZERO)
    if grid.width > 4 and n > 4 and abs(n - grid.width) < 3 and zeros.mean() > 0.25:
        raise reading.error(
            "it looks like an adjacency matrix, but is not a square of numbers with one row and column of "
            f"labels at most. Correct it, or use {option('format', 'incidence')} if its rows and columns are "
            f"two kinds of vertex, or {option('format', 'edges')} if it lists edges."
        )
    sparse = grid.width > 3 and min(zeros.mean(), *zeros.mean(axis=0)[:2]) > 0.3
    binary = grid.sample(BIT).all() and n + grid.width > 5 and zeros[:, 2 - grid.has_side :].any()
    if is_grid and grid.width > 2 and (sparse or binary):
        raise reading.error(
            f"it looks like a table of {n:,} × {grid.width:,} entries, not a list of edges. Use "
            f"{option('format', 'incidence')} if its rows and columns are two kinds of vertex, and else "
            f"{option('format', 'edges')}."
        )
    return None


def _labelled_kind(grid: Grid, side: list[str], empty: np.ndarray) -> str | None:
    top = grid.top or []
    if top[: len(side)] == side and grid.is_square and len(side) > 1:
        return "matrix"
    side_is_text = any(map(_is_text, side))
    holes = empty.mean(axis=0)
    sparse = holes[0] > 0 and (
        (grid.width > 3 and empty.mean() >= 0.5)
        or (empty.mean() >= 0.25 and min(holes[:2]) >= 0.2 and (side_is_text or holes.all()))
    )
    binary = grid.nearly_all(BIT) if side_is_text else grid.sample(BIT).all() and grid.width > 2
    binary = binary and len(side) > 1
    if grid.is_square and _name_the_same(side, top):
        diagonal_fits = grid.width > 4 or grid.has_empty_diagonal or binary
        return "matrix" if grid.width > 2 and diagonal_fits else None
    numbers_only = grid.sample(NUMBER).all() and side_is_text and grid.width > 4
    if not (sparse or binary or numbers_only or (side_is_text and set(side) & set(top))):
        return None
    if set(side).isdisjoint(top):
        abbreviated = grid.is_square and grid.width > 2 and grid.has_empty_diagonal
        return "matrix" if abbreviated else "incidence"
    return "matrix"


def _name_the_same(side: list[str], top: list[str]) -> bool:
    """R numbers the columns V1, V2, …, or respells their names."""
    if all(re.fullmatch(NUMBERING, name) for name in top):
        return set(side).isdisjoint(top)
    return all(len({plain_name(own).lstrip("x") for own in two}) == 1 for two in zip(side, top, strict=False))


def _list_grid(grid: Grid, two_modes: bool, delimiter: str | None, reading: Reading) -> Listing:
    body, side, top, n = grid.body, grid.side, grid.top, len(grid.body)
    full = grid.width + grid.has_side
    uneven = body.width != full if delimiter == BLANKS else body.width > full
    body.refuse(uneven, f"does not have {grid.width:,} numbers. Write 0 for no arc.", reading)
    if any(len(set(labels)) < len(labels) for labels in (side or [], top or [])):
        raise reading.error("the matrix repeats a label. Give each row and column its own.")
    if side and "" in side:
        raise reading.error("a row of the matrix has no label. Add it.", int(body.line[side.index("")]))
    entries = _without_codes(entries_in(body, grid.has_side, reading), grid, reading)
    if two_modes:
        side, top = side or counting(1, n), top or counting(1, grid.width)
        return matrices.list_two_modes(side, top, entries, reading)
    in_order = side == top or (side and top and grid.is_square and _name_the_same(side, top))
    if side and top and not in_order and not set(side).isdisjoint(top):
        if reading.shape is None and set(side) != set(top) and not any(map(_is_text, side)):
            raise reading.error(
                "the numbers of its rows and of its columns differ. Use "
                f"{option('format', 'matrix')} if equal numbers are one vertex, and "
                f"{option('format', 'incidence')} if rows and columns are two kinds of vertex."
            )
        return matrices.list_by_label(side, top, entries, reading)
    if not grid.is_square:
        raise reading.error(
            f"the matrix has {n:,} rows and {grid.width:,} columns. Make it square, or use "
            f"{option('format', 'incidence')} if they are two kinds of vertex."
        )
    other = option("format", "incidence" if side and top and side != top else "edges")
    reading.note(f"Read a {n} × {n} adjacency matrix, from row to column ({other} changes that).")
    listing = matrices.list_square(side or top or counting(1, n), entries)
    if listing.directed and _is_one_triangle(grid):
        reading.note("Only one triangle of the matrix is filled in, so it is undirected.")
        listing.directed = False
    return listing


def _without_codes(entries: matrices.Entries, grid: Grid, reading: Reading) -> matrices.Entries:
    """SIENA writes 10 where there can be no tie, and 9 for no answer, among its zeros and ones."""
    codes, reading.used = reading.rules.missing, reading.used | {"missing"}
    may_have_codes = codes is None and grid.sample(f"{BIT}|{CODE}").all() and grid.sample(CODE).any()
    if not (codes or may_have_codes):
        return entries
    rows, columns, values = entries_in(grid.body, grid.has_side, Reading(reading.name))
    if codes is None and values is not None:
        if (values == 1).any():
            found = ",".join(f"{own:g}" for own in np.unique(values[values != 1])[:5])
            way = f"{option('missing', found)} reads it so"
            reading.warn(f"Among 0s and 1s, {found} may mean no tie ({way}).")
        return entries
    numbers = [float(own) for own in codes or () if is_number(own) and "," not in own]
    kept = ~np.isin(np.asarray(values), numbers)
    weights = None if entries.weights is None else entries.weights[kept]
    return matrices.Entries(rows[kept], columns[kept], weights)


def _is_one_triangle(grid: Grid) -> bool:
    blank = grid.sample(BLANK)
    above, below = blank[np.triu_indices(len(blank), 1)], blank[np.tril_indices(len(blank), -1)]
    return bool((above.all() and not below.any()) or (below.all() and not above.any()))
