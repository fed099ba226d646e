"""Edge lists: plain, SNAP, KONECT, NCOL, CSV, TSV and NetworkX's; and in Parquet, data files or workbooks."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import counted, option, plain_name
from dltm_gpu.model.listing import Listing
from dltm_gpu.model.rules import Stored
from dltm_gpu.reading.context import Reading, listed, shown
from dltm_gpu.reading.formats.tabular.matrix import list_if_matrix
from dltm_gpu.reading.formats.tabular.reshaping import untransposed, without_literals, without_margins
from dltm_gpu.reading.formats.tabular.roster import Roster, find_roster, table_of_ties
from dltm_gpu.reading.plausibility import check_all_pairs, found_codes
from dltm_gpu.reading.tables.columns import TOTAL, find_exact, has_nominees, named_ends, names_roles
from dltm_gpu.reading.tables.ends import list_ends
from dltm_gpu.reading.tables.evidence import Sample
from dltm_gpu.reading.tables.headers import second_header, take_header
from dltm_gpu.reading.tables.labels import number_integers
from dltm_gpu.reading.tables.layout import Layout, layout_of
from dltm_gpu.reading.tables.numbered import add_stated_vertices, take_size_line
from dltm_gpu.reading.tables.numbers import NUMBER, parse_weights
from dltm_gpu.reading.tables.relations import of_relation, pick_network, read_types, wanted_relation
from dltm_gpu.reading.tables.table import SAMPLE_ROWS, Table, binary_tables, text_table
from dltm_gpu.reading.text.arrow import strings, to_mask
from dltm_gpu.reading.text.rows import Rows
from dltm_gpu.reading.text.source import Source
from dltm_gpu.reading.text.splitting import BLANKS

IN_SURVEYS = "(ego|alter|respondent|nomin(ator|ee|ated|ation)|(best)?friend|advis[eo]r)(id|name)?"
KONECT_HEADER = re.compile(r"%\s*(sym|asym|bip)\b[\s,;]*(\w*)")
NODEXL_SETTINGS = {"Misc": "Graph Directedness", "Overall Metrics": "Graph Type"}


def read_edge_list(text: bytes, reading: Reading) -> Listing:
    table = text_table(without_literals(text, reading), reading)
    del text
    return list_table(table, reading)


def read_ncol(text: bytes, reading: Reading) -> Listing:
    """Two labels and perhaps a weight on each line, and nothing else to guess."""
    table = text_table(text, reading)
    reading.shape = "edges"
    if reading.rules.weights is None and (table.rows.width == 3).any():
        reading.rules = replace(reading.rules, weights=Stored("3"))
    return list_table(table, reading)


def list_table(table: Table, reading: Reading, may_be_matrix: bool = True) -> Listing:
    if not len(table.rows):
        raise reading.error("it holds no edges. Check that it is the right file, and complete.")
    konect = next(filter(None, map(KONECT_HEADER.match, table.comments)), None)
    stated, rows = (None, table.rows) if konect or table.named else take_size_line(table.rows, reading)
    table = table._replace(rows=rows)
    if reading.shape != "edges" and not konect:
        table = without_margins(table, reading) if may_be_matrix else table
        if roster := find_roster(table, reading):
            return _list_roster(roster, reading)
    if reading.shape in ("matrix", "incidence") or (reading.guesses_shape and may_be_matrix and not konect):
        if (matrix := list_if_matrix(table, reading)) is not None:
            return matrix
        table = untransposed(table, reading)
    names, rows = (None, rows) if stated is not None else _header(table, reading)
    sample, layout, rows = _layout(table, names, rows, konect[2] if konect else None, reading)

    listing, edge_rows = _list_ties(table, rows, sample, layout, konect is None, reading)
    kept = None if layout.relation is None else of_relation(edge_rows.column(layout.relation), reading)
    if kept is not None:
        listing.keep(kept)
        edge_rows = edge_rows[kept]
    if layout.weight is not None:
        listing.weights = parse_weights(edge_rows.column(layout.weight), reading, is_table=True)
        listing.weights_from = f"column {sample.name(layout.weight)}"
    if names and "id" in sample.plain and edge_rows is not rows:  # Neo4j lists its vertices above the edges.
        lone = rows[rows.column(layout.source, layout.targets[0]).matching("").reshape(-1, 2).all(axis=1)]
        ids = filter(None, lone.column(sample.plain.index("id")).texts())
        listing.labels = list(dict.fromkeys([*listing.labels, *ids]))
    if inexact := sorted(reading.inexact & {*listing.roles["source"], *listing.roles["targets"]}):
        reading.warn(
            f"The ids in {listed(inexact)} are floats that have lost digits. Store them as text or as longs."
        )
    if konect is None:
        check_all_pairs(listing, sample, layout, reading)
    listing.directed = konect[1] == "asym" if konect else _direction_in(table.comments)
    if layout.type is not None:
        read_types(listing, edge_rows, layout.type, reading)
    if konect and konect[1] == "bip":
        _separate_sides(listing, reading)
    elif stated is not None:
        add_stated_vertices(listing, stated, reading)
    elif names is None and reading.header is None and not konect and edge_rows is rows:
        _note_odd_first_row(listing, rows, reading)
    return listing


def _list_roster(roster: Roster, reading: Reading) -> Listing:
    table, names = table_of_ties(roster, reading), roster.names
    reading.rules = replace(reading.rules, columns=(1, 2), targets=None, missing=())
    listing = list_table(table, reading, may_be_matrix=False)
    if not listing.groups:
        asked = (own.removesuffix(".0") for own in roster.body.column(roster.source).texts())
        offered = (label for people in roster.questions.values() for label in people.values())
        listing.labels = list(dict.fromkeys([*listing.labels, *filter(None, asked), *offered]))
    listing.nominations = f"from column {shown(names[roster.source])} to those who are ticked"
    listing.roles = {"source": [names[roster.source] or "1"], "targets": [names[p] for p in roster.places]}
    return listing


def _list_ties(
    table: Table, rows: Rows, sample: Sample, layout: Layout, may_have_codes: bool, reading: Reading
) -> tuple[Listing, Rows]:
    """Codes for nobody that are found become the rule `missing`."""
    is_named, said = sample.names is not None, len(reading.notices)
    listing, edge_rows = list_ends(table, rows, layout, is_named, reading)
    _describe(listing, sample, layout)
    if may_have_codes and (codes := found_codes(listing, edge_rows, is_named, reading)):
        del reading.notices[said:]
        reading.rules = replace(reading.rules, missing=tuple(codes))
        reading.note(f"Read {listed(codes)} as nobody ({option('missing', '')} keeps such labels).")
        return _list_ties(table, rows, sample, layout, True, reading)
    return listing, edge_rows


def _describe(listing: Listing, sample: Sample, layout: Layout) -> None:
    names = [str(name or place + 1) for place, name in enumerate(sample.names or [""] * sample.width)]
    roles = {role: [own] if isinstance(own, int) else own for role, own in layout._asdict().items()}
    roles["unused"] = [place for place in range(sample.width) if place not in layout.places]
    listing.roles = {role: [names[place] for place in places] for role, places in roles.items() if places}
    ends = (sample.plain[place] for place in (layout.source, *layout.targets))
    if layout.targets[1:] or any(re.fullmatch(IN_SURVEYS, name) for name in ends):
        listing.nominations = f"from column {sample.name(layout.source)} to {sample.name(layout.targets[0])}"


def _header(table: Table, reading: Reading) -> tuple[list[str] | None, Rows]:
    wanted = [name for name in map(str, reading.rules.columns or ()) if not name.isdigit()]

    def is_usual(cells: list[str]) -> bool:
        if wanted:
            return all(find_exact(cells, name) is not None for name in wanted)
        return bool(named_ends(cells) or has_nominees(cells)) or (reading.rules.within or " ") in cells

    names, rows = take_header(table, is_usual, reading, names_roles)
    if not len(rows):
        raise reading.error(f"it holds a header and no edges. If that is one, use {option('header', False)}.")
    if names is None and table.comments and table.delimiter is not None:  # As in `# source target weight`.
        last = table.comments[-1].lstrip("#% \t").split(table.delimiter.strip(BLANKS) or None)
        if is_usual(last) and len(last) == rows.width[0]:
            names = [name.strip() for name in last]
    return names, rows


def _layout(
    table: Table, names: list[str] | None, rows: Rows, konect: str | None, reading: Reading
) -> tuple[Sample, Layout, Rows]:
    """What the columns hold, and the rows that are edges."""
    width = len(names) if names else _unnamed_width(rows, konect is not None, reading)
    width = int(rows.width.max()) if reading.rules.targets and not names else width
    if konect is None and table.delimiter is not None:
        _refuse_wider(rows, width, table.delimiter, reading)
    sample = Sample(names, width, rows, second_header(table, names, rows))
    layout, rules = layout_of(sample, konect, reading), reading.rules
    last = [*rows.cells(len(rows) - 1), *[""] * width]
    if re.fullmatch(TOTAL, last[0]) and (layout.targets[1:] or layout.source or not last[1]) and rows[1:]:
        reading.note(f"Skipped the last row, {shown(last[0])}, as a sum.")
        rows = rows[:-1]
    if names:
        return sample, layout, _without_repeats_of(names, rows, layout, reading)
    after = max(layout.targets) + 1
    guessed = rules.weights is None and rules.reads_weights and not rules.columns
    is_unread = after < width and after not in layout.places
    if guessed and is_unread and table.delimiter == BLANKS and konect is None:
        rows[:SAMPLE_ROWS].refuse(
            ~rows[:SAMPLE_ROWS].column(after).matching("[0-9].*|"),
            "has a cell after its two ends that is no weight. If labels hold spaces, quote them or name the "
            f"{option('delimiter', ...)}; use {option('format', 'adjlist')} if the cells are further "
            f"targets, or {option('columns', '1,2')} to ignore them.",
            reading,
        )
    return sample, layout, rows


def _unnamed_width(rows: Rows, is_konect: bool, reading: Reading) -> int:
    width = max(2, Counter(rows.width[:SAMPLE_ROWS].tolist()).most_common(1)[0][0])
    if is_konect or rows.width.max() != 3 or rows.width.min() != 2:
        return width
    if reading.rules.weights is not None:
        return 3
    wider = rows[rows.width == 3][:SAMPLE_ROWS]
    if not wider.column(2).matching(NUMBER).all() or (len(wider) == 1 and len(rows) > 10):
        return width
    sample = rows[:SAMPLE_ROWS]
    if len(set(sample.column(0).texts())) == len(sample) and sample.all_cells().matching("[0-9]+").all():
        raise reading.error(
            f"some rows have a third number, and no vertex opens two. Use {option('format', 'adjlist')} if "
            f"it is a further neighbour, or {option('weights', 'file')} if it is a weight.",
            int(wider.line[0]),
        )
    return 3


def _refuse_wider(rows: Rows, width: int, delimiter: str, reading: Reading) -> None:
    holding = "with spaces" if delimiter == BLANKS else "that hold the delimiter"
    rows.refuse(
        rows.width > width,
        f"has more than the {width} cells of other rows. Put labels {holding} in quotes, name the "
        f"{option('delimiter', ...)}, or use {option('format', 'adjlist')} if a row has several targets.",
        reading,
    )


def _without_repeats_of(names: list[str], rows: Rows, layout: Layout, reading: Reading) -> Rows:
    source, target = strings([names[layout.source], names[layout.targets[0]]])
    repeats = rows.column(layout.source).mask(lambda chunk: to_mask(pc.equal(chunk, source)))
    if repeats.any():
        repeats &= rows.column(layout.targets[0]).mask(lambda chunk: to_mask(pc.equal(chunk, target)))
    if repeats.any() and named_ends(names) and not repeats.all():
        reading.note(f"Skipped {counted(int(repeats.sum()), 'repeat')} of the header.")
        return rows.without(repeats)
    return rows


def _direction_in(comments: list[str]) -> bool | None:
    found = (re.match(r"[#%\s]*(un)?directed\b(?! *[:=])", comment, re.IGNORECASE) for comment in comments)
    return next((not match[1] for match in found if match), None)


def _separate_sides(listing: Listing, reading: Reading) -> None:
    """KONECT numbers each side of a bipartite network from 1."""
    sided = np.column_stack([2 * listing.tails, 2 * listing.heads + 1]).ravel()
    distinct, numbers = number_integers(sided)
    listing.labels = [f"{'LR'[key % 2]}{listing.labels[key // 2]}" for key in distinct]
    listing.tails, listing.heads = numbers[0::2], numbers[1::2]
    reading.note("The network is bipartite: its two sides are labelled L1, L2, … and R1, R2, ….")


def _note_odd_first_row(listing: Listing, rows: Rows, reading: Reading) -> None:
    if len(rows) < 2:
        return
    first = f"{reading.line_word} {rows.line[0]}, {shown(rows.cells(0))}, as an edge"
    if min(listing.tails[1:].min(), listing.heads[1:].min()) > listing.heads[0]:
        reading.warn(f"Read {first}, but its labels are nowhere else ({option('header', True)} skips it).")


def read_tables(data: bytes, reading: Reading, suffix: str = "") -> Listing:
    """From a file that is no text, with NodeXL's workbooks among them."""
    if not (tables := binary_tables(Source(data, suffix), reading)):
        raise reading.error("it is empty, or of another format. Give a file with a table of edges.")

    def promise(name: str) -> tuple[bool, bool, bool]:
        rows = tables[name].rows[:20]
        has_ends = any(map(named_ends, rows.head(20)))
        return has_ends, plain_name(name) in ("edges", "links", "arcs"), bool(rows.width.max() > 1)

    directed = _nodexl_direction(tables)
    names = ["Edges"] if directed is not None and "Edges" in tables else list(tables)
    usual = max(names, key=promise)
    if not any(promise(usual)[:2]) and names[1:] and wanted_relation(reading) is None:
        usual = next((name for name in names[:10] if _holds_ties(tables[name], reading)), usual)
    listing = list_table(tables[names[pick_network(names, names.index(usual), "sheet", reading)]], reading)
    if listing.directed is None:
        listing.directed = directed
    return listing


def _holds_ties(table: Table, reading: Reading) -> bool:
    """Whether it can be read, with some vertex at both ends of edges."""
    try:
        listing = list_table(table, replace(reading, notices=[], used=set()))
    except InputError:
        return False
    return not {*listing.tails.tolist()}.isdisjoint(listing.heads.tolist())


def _nodexl_direction(tables: dict[str, Table]) -> bool | None:
    for sheet, setting in NODEXL_SETTINGS.items():
        for cells in tables[sheet].rows.head(100) if sheet in tables else []:
            value = dict(pairwise(cells)).get(setting)
            if value in ("Directed", "Undirected"):
                return value == "Directed"
    return None
