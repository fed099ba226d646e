"""From a network's file to its instance."""

import os
from functools import cache, partial

from dltm_gpu.model.instance import Instance
from dltm_gpu.model.rules import Rules, optional_flag
from dltm_gpu.reading.assembly import assemble
from dltm_gpu.reading.context import Reading
from dltm_gpu.reading.formats.catalog import list_file, parse_format
from dltm_gpu.reading.plausibility import check_listing
from dltm_gpu.reading.tables.table import parse_delimiter
from dltm_gpu.reading.text.source import name_of
from dltm_gpu.reading.vertices.table import labels_in


def read_file(
    path: str | os.PathLike[str],
    rules: Rules,
    format: str | None,
    encoding: str | None,
    delimiter: str | None,
    header: bool | None,
) -> Instance:
    header = optional_flag(header, "header")
    reading = Reading(name_of(path), rules, encoding, parse_delimiter(delimiter), header)
    asked, reading.known_labels = parse_format(format), cache(partial(labels_in, rules.nodes, reading))
    listing, found = list_file(path, asked, reading)
    check_listing(listing, found.is_loose, asked is None and rules.columns is None, reading)
    return assemble(listing, found.name, reading)
