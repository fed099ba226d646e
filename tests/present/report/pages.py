"""Every kind of answer that has a page, on villages whose labels and numbers may be awkward."""

import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import networkx as nx
import pandas as pd

import dltm_gpu as dltm

SIZE, VILLAGES = 12, 3
QUICK = {"mutations": 300, "threads": 1, "rng": 1, "backend": "cpu"}
DRAWN = {"uncertainty": "normal:0.1", "spontaneous": 0.05, "take_up": 0.8, "samples": 64}


def villages(label="h{}", village="V{}", worth=1, thresholds=0.45, **reading):
    count = SIZE * VILLAGES
    labels = [label.format(number) for number in range(count)]
    graph = nx.disjoint_union_all(
        nx.connected_watts_strogatz_graph(SIZE, 4, 0.3, seed=n) for n in range(VILLAGES)
    )
    people = pd.DataFrame(
        {
            "vertex": labels,
            "name": [f"Head {own}" for own in labels],
            "caste": ["Secret"] * SIZE + ["Hidden"] * (count - SIZE),
            "village": [village.format(number // SIZE) for number in range(count)],
            "assets": [worth * (1 + number % 5) for number in range(count)],
        }
    )
    edges = [(labels[one], labels[other]) for one, other in graph.edges]
    return dltm.Network.from_edges(edges, nodes=people, thresholds=thresholds, **reading)


def _fit(network):
    network, labels = network.with_(groups="village"), network.labels
    return dltm.fit(network, labels[::6], adopted={*labels[::6], *labels[1::6]}, time=0.3, threads=1, rng=1)


def _protect(network, **keywords):
    shock = {} if {"against", "scenarios"} & keywords.keys() else {"seeds": network.labels[:3]}
    return dltm.protect(network, **shock, **keywords, **QUICK)


IN_EACH = {"k": 2, "each_group": True, "groups": "village"}
KINDS = {
    "solve": lambda network: dltm.solve(network, k=3, substitutes=1, reserves=2, **QUICK),
    "coverage": lambda network: dltm.solve(network, coverage=0.7, costs="assets", **QUICK),
    "field": lambda network: dltm.solve(network, **IN_EACH, reserves=2, deadline=3, **DRAWN, **QUICK),
    "fair": lambda network: dltm.solve(network, k=3, fair="village", already=network.labels[:1], **QUICK),
    "offers": lambda network: dltm.solve(network, coverage=0.7, offers="any", groups="village", **QUICK),
    "menu": lambda network: dltm.solve(network, budget=6, offers="50%:1,100%:3", **QUICK),
    "spread": lambda network: dltm.spread(network, network.labels[:2], thresholds="count:2"),
    "cascade": lambda network: dltm.spread(network, network.labels[:2], uncertainty="full", samples=64),
    "compare": lambda network: dltm.compare(network, **IN_EACH, **DRAWN, **QUICK),
    "protect": lambda network: _protect(network, k=2, groups="village"),
    "reinforce": lambda network: _protect(network, against=1, reinforce=True, budget=3, margin="5%"),
    "cut": lambda network: _protect(network, scenarios={"One": network.labels[:3]}, cut=True, k=2),
    "rare": lambda network: _protect(network, at_most=0.5, spontaneous=0.01, samples=64),
    "curve": lambda network: dltm.sweep(dltm.compare, network, vary={"k": [1, 2, 4]}, **QUICK),
    "fit": _fit,
}


class Page(HTMLParser):
    """`open_text` is what shows with the folds shut, that of the plots included."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.links, self._open, self._is_hidden = set(), [], [], [], False
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self._is_hidden |= tag in ("details", "style")
        for link in (value for name, value in attrs if name in ("src", "href")):
            self.links.append(link)
            texts = _picture(link).iterfind(".//{*}text")
            self._open += [] if self._is_hidden else ["".join(own.itertext()) for own in texts]

    def handle_endtag(self, tag):
        self._is_hidden &= tag not in ("details", "style")

    def handle_data(self, data):
        self.texts.append(data)
        self._open += [] if self._is_hidden else [data]

    @property
    def open_text(self):
        return " ".join(self._open)

    def pictures(self):
        return list(map(_picture, self.links))


def _picture(link):
    return ElementTree.fromstring(
        base64.b64decode(link.removeprefix("data:image/svg+xml;base64,"), validate=True)
    )


def report(answer, folder):
    answer.save(folder / "report.html")
    return Page((folder / "report.html").read_text("utf-8"))
