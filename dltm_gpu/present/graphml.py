"""A network and its cascade as GraphML, for Gephi. Streamed, as NetworkX would hold an object an arc."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING
from xml.sax.saxutils import escape

from dltm_gpu.base.version import RESULT_VERSION
from dltm_gpu.present.text import listed, printable
from dltm_gpu.present.units import given_measures

if TYPE_CHECKING:
    from dltm_gpu.solving.assessment import Assessment

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_TRUTH = ("false", "true")
_ARCS_A_BLOCK = 2**16


def graphml_lines(spread: "Assessment", losses: bool) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    columns = list(_node_columns(spread, losses))
    keys = [("graph", "format_version", "int"), *(("node", name, kind) for name, kind, _ in columns)]
    for owner, name, kind in (*keys, ("edge", "weight", "double"), ("edge", "tipped", "boolean")):
        yield f'<key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>\n'
    # Directed even for an undirected network, because influence runs one way along an edge.
    yield f'<graph edgedefault="directed">\n{_data(format_version=RESULT_VERSION)}\n'
    names = [name for name, _, _ in columns]
    for vertex, row in enumerate(zip(*(values for _, _, values in columns), strict=True)):
        yield f'<node id="n{vertex}">{_data(**dict(zip(names, row, strict=True)))}</node>\n'
    yield from _edges(spread)
    yield "</graph>\n</graphml>\n"


def _node_columns(spread: "Assessment", losses: bool) -> Iterator[tuple[str, str, Iterable[object]]]:
    """Each attribute's name and type, and its value at each vertex, or None."""
    network, rounds = spread.instance, spread.round.tolist()
    yield "label", "string", (_text(str(label)) for label in network.labels)
    yield "seed", "boolean", (_TRUTH[number == 0] for number in rounds)
    yield "active", "boolean", (_TRUTH[number >= 0] for number in rounds)
    yield "round", "int", (number if number >= 0 else None for number in rounds)
    causes = (_text(listed(spread.causes(v))) if number > 0 else None for v, number in enumerate(rounds))
    yield "activated_by", "string", causes
    if losses:
        loss = dict(zip(spread.chosen.tolist(), spread.losses.tolist(), strict=True))
        yield "loss", "double" if network.has_values else "int", map(loss.get, range(network.vertices))
    yield "threshold", "double", map(_double, network.thresholds.tolist())
    if spread.sampling:
        yield "probability", "double", spread.probability
    for name, amounts in given_measures(network).items():
        yield name, "double", map(_double, amounts)
    if network.blocked is not None:
        yield "blocked", "boolean", (_TRUTH[is_blocked] for is_blocked in network.blocked.tolist())
    if (incentives := spread.incentives) is not None:
        yield "amount", "double", (incentives.get(label, 0) for label in network.labels)


def _double(number: float) -> float | str:
    return "Infinity" if number == math.inf else number  # As Java spells it, for Gephi.


def _edges(spread: "Assessment") -> Iterator[str]:
    graph = spread.instance.graph
    tails = graph.out_tail()
    tipping = spread.tipped(tails, graph.out_head, graph.out_weight)
    columns = tails, graph.out_head, spread.instance.weights, tipping
    for first in range(0, len(tails), _ARCS_A_BLOCK):
        arcs = zip(*(column[first : first + _ARCS_A_BLOCK].tolist() for column in columns), strict=True)
        yield "".join(
            f'<edge source="n{tail}" target="n{head}"><data key="weight">{weight}</data>'
            f'<data key="tipped">{_TRUTH[tipped]}</data></edge>\n'
            for tail, head, weight, tipped in arcs
        )


def _data(**values: object) -> str:
    return "".join(f'<data key="{key}">{value}</data>' for key, value in values.items() if value is not None)


def _text(text: str) -> str:
    return escape(_NOT_XML.sub(lambda match: printable(match[0]), text), {"\r": "&#13;"})
