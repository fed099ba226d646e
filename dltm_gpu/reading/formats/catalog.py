"""The table of formats, and telling them apart: by content first and by name second."""

import os
import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from dltm_gpu.base.errors import InputError
from dltm_gpu.model.listing import Listing
from dltm_gpu.reading.context import Reading, Shape, shown
from dltm_gpu.reading.formats import arrays, dltm
from dltm_gpu.reading.formats.attributed import dot, gml, json_text, lines, markup
from dltm_gpu.reading.formats.numbered import challenges, pajek, ucinet
from dltm_gpu.reading.formats.numbered import matrix_market as mtx
from dltm_gpu.reading.formats.opening import Opening
from dltm_gpu.reading.formats.tabular import adjacency, edge_list
from dltm_gpu.reading.tables.statistical import program_of
from dltm_gpu.reading.tables.table import is_parquet, is_workbook
from dltm_gpu.reading.text.source import Source, decode, load


class Format(NamedTuple):
    name: str
    read: Callable[[bytes, Reading], Listing]
    shows: Callable[[Opening], bool] | None = None
    """Whether a text is in this format."""
    suggests: Callable[[Opening], bool] | None = None
    """A weaker sign, which counts only where no format shows itself."""
    binary: Callable[[Source], bool] | None = None
    """Whether bytes are in this format. Its reader then gets them undecoded."""
    aliases: tuple[str, ...] = ()
    is_loose: bool = False
    """Whether much that is not in this format can be read as if it were."""
    shape: Shape | None = None
    """What asking for it says that a table is, in whichever kind of file."""


def _named(*suffixes: str) -> Callable[[Opening], bool]:
    return lambda opening: opening.suffix in suffixes


def _table_file(name: str, binary: Callable[[Source], bool], *aliases: str, suffix: str = "") -> Format:
    read = partial(edge_list.read_tables, suffix=suffix)
    return Format(name, read, binary=binary, aliases=aliases, is_loose=True)


_LISTS = "edgelist", "csv", "tsv", "txt", "snap", "konect"
EDGES = Format("edges", edge_list.read_edge_list, aliases=_LISTS, is_loose=True, shape="edges")
# Of the formats that fit, the first wins.
FORMATS = (
    Format("gexf", markup.read_gexf, markup.is_gexf, _named("gexf")),
    Format("graphml", markup.read_graphml, markup.is_xml, _named("graphml")),
    Format("mtx", mtx.read_matrix_market, mtx.has_banner, mtx.lacks_only_banner, aliases=("matrixmarket",)),
    Format("dltm", dltm.read_dltm, dltm.is_dltm, _named("dltm")),
    Format("pajek", pajek.read_pajek, pajek.is_pajek, aliases=("net", "paj")),
    Format("gml", gml.read_gml, gml.is_gml, _named("gml")),
    Format("dot", dot.read_dot, dot.is_dot, aliases=("gv", "graphviz")),
    Format("json", json_text.read_json, json_text.is_json, _named("json"), aliases=("nodelink",)),
    Format("dl", ucinet.read_ucinet, ucinet.is_ucinet, aliases=("ucinet",)),
    Format("gdf", lines.read_gdf, lines.is_gdf),
    Format("vna", lines.read_vna, lines.is_vna, aliases=("netdraw",)),
    Format("dimacs", challenges.read_dimacs, challenges.is_dimacs),
    Format("multiline", lines.read_multiline, lines.is_multiline, aliases=("multilineadjlist",)),
    Format("adjlist", adjacency.read_adjacency_list, adjacency.is_adjacency_list, is_loose=True),
    Format("sif", adjacency.read_sif, adjacency.is_sif, is_loose=True),
    Format("lgl", lines.read_lgl, lines.is_lgl),
    Format("tgf", lines.read_tgf, lines.is_tgf),
    Format("ncol", edge_list.read_ncol, suggests=_named("ncol"), is_loose=True),
    Format("metis", challenges.read_metis, challenges.is_metis, aliases=("graph",)),
    Format("arrows", lines.read_arrows, suggests=lines.has_arrows, is_loose=True),
    _table_file("parquet", is_parquet),
    _table_file("xlsx", is_workbook, "excel", "nodexl", suffix="xlsx"),
    _table_file("stata", lambda source: program_of(source) == "Stata", "dta"),
    _table_file("spss", lambda source: program_of(source) == "SPSS", "sav"),
    _table_file("r", lambda source: program_of(source) == "R", "rds", "rda", "rdata"),
    Format("npz", arrays.read_numpy, binary=arrays.is_numpy, aliases=("npy", "numpy")),
    Format("mat", arrays.read_matlab, binary=arrays.is_matlab, aliases=("matlab",)),
    Format("matrix", edge_list.read_edge_list, shape="matrix"),
    Format("incidence", edge_list.read_edge_list, aliases=("twomode", "biadjacency"), shape="incidence"),
    EDGES,
)
_AS_CSV = "Save it as CSV, Parquet or GraphML"
UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls). Save it as .xlsx or CSV",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it first",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with `git lfs pull`",
    rb"(?i)\s*<(!doctype )?html": "a web page. Download the raw file",
    rb"(?i)\s*<table[\s>]": f"a table in HTML. {_AS_CSV}",
    rb"\s*\\(begin\{|documentclass)": f"LaTeX. {_AS_CSV}",
    rb"\x80[\x02-\x05]": f"a Python pickle, which can run code and is never loaded. {_AS_CSV}",
    rb"\x89HDF": f"HDF5. {_AS_CSV}",
    rb"ARROW1\0": f"Feather. {_AS_CSV}",
    rb"ORC[\0-\x08\x0e-\x1f]|ORC\n[\0-\x1f]": f"ORC. {_AS_CSV}",
    rb"SQLite format 3\0": f"a database of SQLite. {_AS_CSV}",
    rb"\xe2\x9b\xbe gt": "in graph-tool's own format. Save it as GraphML",
    rb">>(di|)(graph|sparse)6<<|(?!\w+\|\w|graph|[{[])[:&]?[?-~]{2,}\n?\Z": (
        "one word, or graph6 or sparse6. Save it as an edge list"
    ),
    rb".*\n[ 0-9\r]+\n[RCPI][SUR][AE] +[0-9]+ ": "Harwell-Boeing. Save it as Matrix Market",
    rb"(#.*\n|\s)*LEDA\.GRAPH": "in LEDA's format. Save it as GraphML or an edge list",
    rb"\xe2\x95[\x99\x9f]\xe2\x94\x80|\+-- ": "a drawing in text. Save it as an edge list",
}


def parse_format(format: str | None) -> Format | None:
    if format is None or format == "auto":
        return None
    name = re.sub(r"[-_. ]", "", str(format).lower())
    for row in FORMATS:
        if name in (row.name, *row.aliases):
            return row
    names = ", ".join(sorted(row.name for row in FORMATS))
    raise InputError(f"There is no format {shown(format)}. Choose one of: {names}.")


def list_file(
    path: str | os.PathLike[str], format: Format | None, reading: Reading
) -> tuple[Listing, Format]:
    """The listing of a file, and the format that it was read in."""
    reading.shape = format.shape if format else None
    source = load(path, reading)
    if format is None or reading.shape:
        format = next((row for row in FORMATS if row.binary and row.binary(source)), format)
    if format is None:
        for magic, what in UNREAD.items():
            if re.match(magic, source.data[:1000]):
                raise reading.error(f"it is {what}.")
    if format is None or not format.binary:
        source = source._replace(data=decode(source.data, reading))
        if not source.data or source.data.isspace():
            raise reading.error("it is empty. Check that it is the right file, and complete.")
        format = _text_format(Opening(*source, reading), format)
    # The reader gets the only reference, so that it can free a large text once that is split.
    handed_over = [source.data]
    del source
    return format.read(handed_over.pop(), reading), format


def _text_format(opening: Opening, asked: Format | None) -> Format:
    if asked and asked.shape == "incidence" and mtx.has_banner(opening):
        asked = None
    signs = [(row.shows, row) for row in FORMATS] + [(row.suggests, row) for row in FORMATS]
    return asked or next((row for sign, row in signs if sign and sign(opening)), EDGES)
