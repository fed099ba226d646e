"""Files in and out: one reader a format over one decoding layer, the .dltm writer, and seed lists."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dltm_gpu.io.dltm import write_dltm
    from dltm_gpu.io.seed_list import label_line, read_labels, spreadsheet_safe
    from dltm_gpu.network import Network

__all__ = ["label_line", "read", "read_labels", "spreadsheet_safe", "write_dltm"]


def read(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    directed: bool | None = None,
    weights: Any = None,
    thresholds: Any = None,
    instance_rng: int = 0,
) -> "Network":
    """Read a network from a file, or from standard input if `path` is "-". Its labels are text.

    `format`, `encoding`, `delimiter`, `header` and `directed` override what the file shows or declares.
    `weights` is "file", "unit", "random:1:100", a column's name, or one number for each listed edge.
    `thresholds` is a share (0.8), a range of shares ("0.75:1" or a tuple of two), "majority", "count:2",
    "file", a vertex attribute's name, the path of a table, a mapping from label to threshold, or a list
    in the order of the labels. `instance_rng` seeds random weights and thresholds.
    Whatever was assumed, merged or dropped is in the network's `notices`.
    """
    from dltm_gpu.instance.rules import optional_flag, parse_rules
    from dltm_gpu.io.assembly import assemble
    from dltm_gpu.io.formats import list_file, parse_format
    from dltm_gpu.io.reading import Reading
    from dltm_gpu.io.source import name_of
    from dltm_gpu.io.tables import parse_delimiter

    rules = parse_rules(directed, weights, thresholds, instance_rng)
    reading = Reading(
        name_of(path), rules, encoding, parse_delimiter(delimiter), optional_flag(header, "header")
    )
    return assemble(*list_file(path, parse_format(format), reading), reading)


def __getattr__(name: str) -> Any:
    # Imported on first use, so that a program that only writes results does not load Arrow at its start.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{'dltm' if name == 'write_dltm' else 'seed_list'}"), name)
