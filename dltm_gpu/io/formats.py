"""The formats, and telling them apart: by content first and by name second."""

import os
import re
from importlib import import_module

from dltm_gpu.errors import InputError
from dltm_gpu.instance.listing import Listing
from dltm_gpu.io.reading import Reading, shown
from dltm_gpu.io.source import Source, load
from dltm_gpu.io.text import decode, opening_lines

# Each reader's module and function; a module is imported only when its format is met.
READERS = {
    "dltm": "dltm.read_dltm",
    "edges": "edge_list.read_edge_list",
    "adjlist": "adjacency.read_adjacency_list",
    "matrix": "adjacency.read_matrix",
    "mtx": "matrix_market.read_matrix_market",
    "dimacs": "dimacs.read_dimacs",
    "metis": "metis.read_metis",
    "pajek": "pajek.read_pajek",
    "gml": "gml.read_gml",
    "graphml": "graphml.read_graphml",
    "gexf": "gexf.read_gexf",
    "parquet": "edge_list.read_parquet",
    "xlsx": "edge_list.read_workbook",
}
ALIASES = {
    **dict.fromkeys(("edgelist", "csv", "tsv", "txt", "snap", "konect"), "edges"),
    **{"matrixmarket": "mtx", "net": "pajek", "graph": "metis", "excel": "xlsx"},
}
BINARY = ("parquet", "xlsx")
UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls). Save it as .xlsx or CSV",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it first",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with `git lfs pull`",
    rb"(?i)\s*<(!doctype )?html": "a web page. Download the raw file",
    rb"\s*(strict\s+)?(di)?graph(\s+\S+)?\s*\{": "in the DOT language. Save it as GraphML or an edge list",
    rb"(?i)\s*dl[\s,]+n\s*=": "in UCINET's DL format. Save it as Pajek or an edge list",
    rb'\s*(\{\s*"[^"\n]*"\s*:|\[\s*[\[{])': "JSON. Save the network as GraphML or an edge list",
}


def parse_format(format: str | None) -> str | None:
    if format is None or format == "auto":
        return None
    name = re.sub(r"[-_. ]", "", str(format).lower())
    if ALIASES.get(name, name) not in READERS:
        raise InputError(f"There is no format {shown(format)}. Choose one of: {', '.join(READERS)}.")
    return ALIASES.get(name, name)


def list_file(path: str | os.PathLike[str], format: str | None, reading: Reading) -> tuple[Listing, str]:
    """The listing of a file, and the format that it was read in."""
    reading.edges_only = format == "edges"
    source = load(path, reading)
    format = format or binary_format(source)
    if format is None:
        for magic, what in UNREAD.items():
            if re.match(magic, source.data[:1000]):
                raise reading.error(f"it is {what}.")
    if format not in BINARY:
        source = source._replace(data=decode(source.data, reading))
        if not source.data or source.data.isspace():
            raise reading.error("it is empty. Check that it is the right file, and complete.")
    format = format or _text_format(*source, reading)
    module, function = READERS[format].split(".")
    reader = getattr(import_module(f"dltm_gpu.io.{module}"), function)
    # The reader gets the only reference, so that it can free a large text once that is split.
    handed_over = [source.data]
    del source
    return reader(handed_over.pop(), reading), format


def binary_format(source: Source) -> str | None:
    if source.data.startswith(b"PAR1") and b"\0" in source.data:
        return "parquet"
    return "xlsx" if source.suffix == "xlsx" and source.data.startswith(b"PK\3\4") else None


def _text_format(text: bytes, suffix: str, reading: Reading) -> str:
    lines = [line for line in opening_lines(text) if line] or [""]
    body = [line for line in lines if not line.startswith(("#", "%"))] or [""]
    opening = "\n".join(body)
    if re.match(r"<[?!]|<(\w+:)?(graphml|gexf)\b", lines[0]):
        return "gexf" if re.search(r"<(\w+:)?gexf\b", opening) else "graphml"
    if any(re.search(r"%\s*matrixmarket\s", line, re.IGNORECASE) for line in lines[:5]):
        return "mtx"
    if re.match(r"#\s*dltm\s+[0-9]+$", lines[0], re.IGNORECASE) or _is_dltm(body, text):
        return "dltm"
    if re.match(r"\*(vertices|network)\b", body[0], re.IGNORECASE):
        return "pajek"
    if re.match(r'(?:\w++\s++(?:"[^"]*+"|[\d.]++)\s++){0,9}graph\s*\[', opening, re.IGNORECASE):
        return "gml"
    if re.match(r"(?:c\b.*\n)*+p\s+[a-z]+\s+[0-9]+\s+[0-9]+", opening, re.IGNORECASE):
        return "dimacs"
    if suffix == "adjlist" or (len(lines) > 1 and lines[0][0] == "#" and lines[1].startswith("# GMT ")):
        return "adjlist"
    if (
        reading.delimiter is None
        and reading.header is None
        and re.fullmatch(r"[0-9]+(\s+[0-9]+){1,3}", body[0])
    ):
        from dltm_gpu.io.matrix_market import lacks_only_banner
        from dltm_gpu.io.metis import is_metis

        if is_metis(text, body, named=suffix in ("graph", "metis")):
            return "metis"
        if lacks_only_banner(text, body, named=suffix == "mtx"):
            return "mtx"
    return suffix if suffix in ("dltm", "gml", "graphml", "gexf") else "edges"


def _is_dltm(body: list[str], text: bytes) -> bool:
    """An edge list can start with `a b 1` too, so a line of each kind is asked for, or numbered vertices."""
    label = r'(?:"(?:[^"\\\n]|\\.)*+"|[^\s"]++)[ \t]++'
    if not re.match(rf"[ai][ \t]+{label}[^\s,;]", body[0], re.IGNORECASE):
        return False
    if len(body) > 1 and all(re.fullmatch(r"[aA]\s+[0-9]+\s+[0-9.]+", line) for line in body):
        return True
    kinds = (rf"(?m)^[ \t]*[aA][ \t]+{label}\S+[ \t]*(#.*)?$", rf"(?m)^[ \t]*[iI][ \t]+{label}{label}[^\s#]")
    return all(re.search(kind.encode(), text) for kind in kinds)
