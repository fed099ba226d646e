"""`read` and `generate`."""

import os
from dataclasses import replace
from typing import Any, Unpack

from dltm_gpu.api.keywords import NamingKeywords, PerEdge, PerVertex, parse_keywords, spellchecked
from dltm_gpu.api.network import Network
from dltm_gpu.base.files import is_study
from dltm_gpu.model import synthetic
from dltm_gpu.model.provenance import provenance_of
from dltm_gpu.model.rules import parse_rules
from dltm_gpu.reading.context import Reading
from dltm_gpu.reading.conversion import assemble, read_file


@spellchecked
def read(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    directed: bool | None = None,
    weights: PerEdge | None = None,
    thresholds: PerVertex | None = None,
    instance_rng: int | None = None,
    **more: Unpack[NamingKeywords],
) -> Network:
    """Read a network from a file, or from standard input if `path` is "-". Its labels are text.

    The path may also be that of a study's .toml file, whose keys stand for the keywords that are not given.

    `format`, `encoding`, `delimiter`, `header` and `directed` override what the file shows or declares.
    `weights` is "file", "unit", "count", "random:1:100", a column's name, one number for each listed edge,
    a mapping from (source, target), or a function of the two.
    `thresholds` is a share (0.8), a range of shares ("0.75:1" or a tuple of two), "majority", "count:2",
    "file", a vertex attribute's name, a table or its path, a mapping from label to threshold, a function
    of the label, or a list in the order of the labels. `shares` takes the same, for each vertex's share of
    its incoming weight. `instance_rng` seeds all random numbers.
    `costs` and `values` take an attribute's name, a table, a mapping, a function or a list too, or "degree"
    or "random:1:100".
    `nodes` is a table of vertices, and `label_column` the column of labels in such tables. `columns` are
    those of source, target and perhaps weight. `relation` picks one of several.
    For surveys: `targets` are several columns of those who are named, `missing` the codes for nobody, and
    `within` the column within which ids are unique. `reverse` turns every arc round, `labels` names numbered
    vertices from a key or an attribute, and `decimal` is the decimal mark.
    `groups` gives each vertex's village, school or kind, as `costs` gives its cost, or is "components".
    `never`, `spontaneous` and `take_up` are the probabilities that a vertex cannot be tipped, starts on
    its own, and accepts to be a seed. Each is one number, or is given like `costs`.
    `model` is a `Fit` or its file. It gives the thresholds, those three and the uncertainty, unless others
    are given.
    `words` ("banks,fail,shocks"), `unit`, `cost_unit` and `title` word the summaries, plots and pages, and
    `show` names the columns of `nodes` that go on pages and lists.
    Whatever was assumed, merged or dropped is in the network's `notices`.
    """
    given: dict[str, Any] = {"format": format, "encoding": encoding, "delimiter": delimiter, "header": header}
    given |= {"directed": directed, "weights": weights, "thresholds": thresholds}
    given |= {"instance_rng": instance_rng, **more}
    files = [path]
    if is_study(path):
        from dltm_gpu.reading.study import read_study

        path, keys = read_study(path, given)
        given |= keys
    text = {name: given.pop(name) for name in ("format", "encoding", "delimiter", "header")}
    first = [given.pop(name) for name in ("directed", "weights", "thresholds")]
    rng = given.pop("instance_rng")
    rules = parse_keywords(first[0], first[1], first[2], 0 if rng is None else rng, given)
    rules = replace(rules, given=provenance_of(text, *files, path).under(rules.given))
    return Network(read_file(path, rules, **text))


def generate(
    model: str = "scale-free",
    *,
    vertices: int,
    degree: float = 10,
    rng: int = 0,
    weights: PerEdge | None = None,
    thresholds: PerVertex | None = None,
    directed: bool | None = False,
    shares: PerVertex | None = None,
    costs: PerVertex | None = None,
    values: PerVertex | None = None,
) -> Network:
    """A random network with the labels "0", "1", … and, on average, `degree` arcs out of each vertex.

    "scale-free" draws the ends of each edge so that degrees follow a power law with exponent 2.5 (Chung
    and Lu). "small-world" is a ring lattice with a tenth of its edges rewired (Watts and Strogatz).
    "random" draws edges uniformly (Erdős and Rényi). "regular" gives every vertex the same degree.
    "lattice" is a torus: square for a degree of 4, and cubic for 6. The keywords from `weights` on are as in
    `read`, and `rng` seeds them too.
    """
    rules = parse_rules(directed, weights, thresholds, rng, shares=shares, costs=costs, values=values)
    reading = Reading(synthetic.NAME, rules)
    listing = synthetic.synthesize(model, vertices, degree, rules, reading.notices)
    return Network(assemble(listing, model, reading))
